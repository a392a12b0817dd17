"""What must be said beside a verdict: the warnings that undermine it, and a preset that is free of them."""

from functools import lru_cache

from epimodels.analysis import analyse
from epimodels.language import Finding, Severity, _, at_least, translate
from epimodels.model import Model
from epimodels.model.model import valid_presets
from epimodels.reporting.analysis.verdict import verdict_sentence

# Each costs an analysis. Tuned.
_MOST_PRESETS = 5


def serious_warnings(model: Model) -> list[Finding]:
    """The worst first."""
    return sorted(at_least(Severity.SERIOUS, analyse(model).warnings), key=lambda found: -found.severity)


def lesser_warnings(model: Model) -> list[Finding]:
    return [found for found in analyse(model).warnings if found.severity < Severity.SERIOUS]


def sound_preset(model: Model) -> Model | None:
    """If the model has serious warnings, the preset most like its own that has none."""
    return _nearest_sound(model.with_preset(model.preset)) if serious_warnings(model) else None


@lru_cache(maxsize=32)
def _nearest_sound(own: Model) -> Model | None:
    """It does not depend on the values in use, so no move of a slider repeats the search."""
    presets = list(valid_presets(own))
    presets.sort(key=lambda preset: sum(a != b for a, b in zip(preset.numbers, own.numbers, strict=True)))
    return next((preset for preset in presets[:_MOST_PRESETS] if not serious_warnings(preset)), None)


def preset_sentence(preset: Model) -> str:
    label = translate(preset.declaration.presets[preset.preset].label)
    return _("With the preset “{preset}”: {verdict}", preset=label, verdict=verdict_sentence(preset))
