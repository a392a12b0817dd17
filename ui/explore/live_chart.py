"""Sliders and a chart that moves during the drag. The browser's side is in static/live.js."""

import math
from base64 import b64encode
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import streamlit as st

from epimodels.analysis import Analysis
from epimodels.language import InputError, _, current_language, parse_number
from epimodels.model import Array, Model
from epimodels.reporting.analysis.caveats import preset_sentence, serious_warnings, sound_preset
from epimodels.reporting.analysis.verdict import verdict_sentence
from epimodels.reporting.overview import overview
from ui.components import mount_live
from ui.explore.live_frame import live_frame
from ui.jobs.crowd import overview_of
from ui.state import View

# The browser looks at a period too few times for rates that need more steps than this. Tuned.
_PREVIEW_STEPS = 128


def packed(values: Array) -> str:
    """Single precision is plenty for a picture, and a third the size of JSON."""
    with np.errstate(over="ignore"):
        return b64encode(np.asarray(values, dtype="<f4").tobytes()).decode()


def edited(key: str, model: Model, days: int, only: tuple[str, ...] | None = None) -> Model:
    """The model with the visitor's latest edit. One that cannot be run is refused, and the chart says why."""
    edit = st.session_state.get(f"{key}.edit")
    if not edit or edit["serial"] == st.session_state.get(f"{key}.answered"):
        st.session_state.pop(f"{key}.problem", None)
        return model
    problem = None
    if edit["key"] == live_frame(model.declaration, only, current_language())["key"]:
        try:
            base = model.with_preset(str(edit["preset"])) if edit.get("preset") else model
            changed = base.with_values({name: _typed(value) for name, value in edit["changes"].items()})
            overview_of(changed, days)
            model = changed
        except InputError as error:
            problem = error.text
    st.session_state[f"{key}.problem"] = problem
    return model


def _typed(value: Any) -> Any:
    """Text that is no number goes on as it is, for the model to refuse by name."""
    try:
        return parse_number(value) if isinstance(value, str) else float(value)
    except ValueError:
        return value


def _r0_note(analysis: Analysis) -> str | None:
    """In place of what the number alone would imply, where that would mislead."""
    if analysis.time_dependence == "aperiodic":
        return _("does not apply")
    if analysis.r0_average is not None and analysis.course != "unsettled":
        return _("seasonal; {r0:.3g} if averaged", r0=analysis.r0_average)
    if analysis.r0_susceptible is not None:
        return _("{r0:.3g} if all were susceptible", r0=analysis.r0_susceptible)
    return _("not confirmed") if analysis.course == "unsettled" and not np.isnan(analysis.r0) else None


def _caveats(model: Model) -> dict[str, Any]:
    preset = sound_preset(model)
    offer = preset and {
        "preset": preset.preset,
        "text": preset_sentence(preset),
        "label": _("Use this preset"),
    }
    return {"warnings": [warning.message for warning in serious_warnings(model)], "offer": offer}


def live_chart(
    key: str,
    model: Model,
    view: View,
    *,
    only: tuple[str, ...] | None = None,
    baseline: Model | None = None,
    backdrop: Sequence[Mapping[str, Any]] = (),
    spoilers: bool = True,
    by_group: bool = False,
) -> None:
    """Call `edited` first, and store its model.

    `only` picks the sliders, and `backdrop` holds curves that stay still. Without `spoilers` the
    thresholds, the verdict and its caveats are left for a student to find.
    """
    shown, frame = overview(model, view.days), live_frame(model.declaration, only, current_language())
    analysis, preset = shown.analysis, (baseline or model.with_preset(model.preset)).values
    sliders: dict[str, dict[str, Any]] = {
        name: {"value": value, "span": model.span(name), "preset": preset[name]}
        for name, value in model.values.items()
    }
    for name, threshold in analysis.thresholds.items() if spoilers else ():
        if name not in analysis.unsearched:
            sliders[name]["threshold"] = threshold
    by_group = by_group and model.declaration.groups is not None
    curves = frame["byGroup" if by_group else "curves"]
    counted = _("number") if model.system.vectors.any() else _("people")
    unit = counted if view.people else _("share")
    problem = st.session_state.get(f"{key}.problem")
    edit = st.session_state.get(f"{key}.edit", {"serial": 0, "key": None})
    answered = edit["serial"]
    data = {
        # A browser that has sent an edit already has the rest.
        "frame": {"key": frame["key"]} if edit["key"] == frame["key"] else frame,
        "answered": answered,
        "problem": _("{problem} The last good result stays on screen.", problem=problem) if problem else None,
        "values": model.numbers,
        "following": list(model.following),
        "hasR0": analysis.time_dependence != "aperiodic",
        "previewsR0": analysis.time_dependence != "periodic" or (shown.steps or math.inf) <= _PREVIEW_STEPS,
        "preset": model.preset,
        "sliders": sliders,
        "view": vars(view)
        | {
            "split": by_group,
            "within": _("in {span}", span=model.time_unit.span(view.days)),
            "titles": {
                "x": str(model.time_unit.axis),
                "upper": _("Infected ({unit})", unit=unit),
                "lower": _("Susceptible ({unit})", unit=unit)
                if by_group
                else _("Others ({unit})", unit=unit),
            },
        },
        "times": packed(shown.run.times),
        "backdrop": backdrop,
        "caveats": _caveats(model) if spoilers else {"warnings": []},
        "result": {
            # As text, because JSON has no NaN or infinity.
            "r0": repr(float(analysis.r0)).replace("inf", "Infinity"),
            "r0Note": _r0_note(analysis),
            "effective": repr(float(analysis.r_effective)).replace("inf", "Infinity"),
            "peak": {"value": shown.peak.value, "day": shown.peak.day, "rising": shown.peak.still_rising},
            "infections": float(shown.run.infections[-1]),
            "columns": [packed(shown.run.states[:, curve["members"]].sum(axis=1)) for curve in curves],
            "sentence": verdict_sentence(model) if spoilers else "",
        },
    }

    def keep_edit() -> None:
        if edit := st.session_state[key].edit:
            st.session_state[f"{key}.edit"] = edit

    mount_live(key, data, keep_edit)
    st.session_state[f"{key}.answered"] = answered
