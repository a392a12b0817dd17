import click

from epimodels.analysis import Analysis, analyse
from epimodels.cli.model_options import value_options
from epimodels.cli.output import json_option, print_json, print_notes
from epimodels.language import _
from epimodels.model import Model
from epimodels.reporting.analysis.caveats import (
    lesser_warnings,
    preset_sentence,
    serious_warnings,
    sound_preset,
)
from epimodels.reporting.analysis.verdict import equilibrium_title, verdict_sentence


@click.command("analyse")
@click.argument("model")
@value_options
@json_option
def command(model: Model, as_json: bool) -> None:
    """Print R0, equilibria, sensitivity and thresholds of MODEL, a built-in id or a model file."""
    analysis = analyse(model)
    if as_json:
        print_json(analysis.to_dict())
    else:
        click.echo("\n".join(_report(model, analysis)))
        print_notes(lesser_warnings(model))


def _report(model: Model, analysis: Analysis) -> list[str]:
    # What undermines the verdict stays with it, even when the notes go elsewhere.
    lines = [verdict_sentence(model)]
    lines += [_("Check this first: {warning}", warning=found.text) for found in serious_warnings(model)]
    if preset := sound_preset(model):
        lines.append(f"{preset_sentence(preset)} (--preset {preset.preset})")
    lines += [
        "",
        f"R0 = {analysis.r0:.8g}",
        _("Effective R on day 0 = {r:.8g}", r=analysis.r_effective),
    ]
    for equilibrium in analysis.equilibria:
        eigenvalues = [f"{value if value.imag else value.real:.6g}" for value in equilibrium.eigenvalues]
        lines += [
            "",
            equilibrium_title(equilibrium),
            "  " + ", ".join(f"{name} = {value:.8g}" for name, value in equilibrium.state.items()),
            "  " + _("Eigenvalues: {values}", values=", ".join(eigenvalues)),
        ]
    if analysis.final_state:
        state = ", ".join(f"{name} = {value:.7g}" for name, value in analysis.final_state.items())
        lines += ["", _("End of the outbreak"), f"  {state}"]
    lines += ["", f"{_('Parameter'):<14}{_('Value'):>14}{_('Sensitivity'):>14}  {_('R0 = 1 at')}"]
    for name, index in analysis.sensitivity.items():
        threshold = analysis.thresholds[name]
        low, high = model.span(name)
        where = (
            _("no value from {low} to {high}", low=low, high=high)
            if threshold is None
            else f"{threshold:.7g}"
        )
        lines.append(f"{name:<14}{model.values[name]:>14.7g}{index:>+14.5f}  {where}")
    return lines
