"""A study's figures beside their recomputed values, and its curves redrawn."""

import sys
from collections import Counter
from collections.abc import Sequence

import numpy as np

from epimodels.language import _, format_number, translate
from epimodels.reporting.csv_export import Table
from epimodels.reporting.style import BLUE, GREY, SERIES, Figure, chart_text, compartment_colours, new_figure
from epimodels.reporting.units import own_units
from epimodels.simulation import Run
from epimodels.studies import Check, Study
from epimodels.studies.catalog import StudyFigure
from epimodels.studies.curves import Curve
from epimodels.studies.procedures import RunningR0


def tally_sentence(checks: Sequence[Check]) -> str:
    printed = Counter(check.status for check in checks if check.figure.origin != "independent")
    references = [check.status for check in checks if check.figure.origin == "independent"]
    if printed["pending"]:
        return _("The fits and the optimal control are being run again.")
    return _(
        "Of the printed figures on record, reproduced: {same}; right but cut off, not rounded: {cut}; "
        "different: {different}; not checkable: {unknown}. Below them, {held} of {count} values match an "
        "independent solution.",
        same=printed["reproduced"],
        cut=printed["cut off"],
        different=printed["different"],
        unknown=printed["not checkable"],
        held=references.count("reproduced"),
        count=len(references),
    )


def _setting(study: Study, figure: StudyFigure) -> str:
    model = study.model()
    parts = [model.quantity(name).short for name in figure.of]
    parts += [
        _("{name} = {value:.6g}", name=model.quantity(name).short, value=value)
        for name, value in figure.values.items()
    ]
    if figure.preset and not figure.values:
        parts.append(translate(model.declaration.presets[figure.preset].label))
    return "; ".join(parts)


def _numbers(check: Check) -> list[str]:
    """The figure with the digits that it was written with, and the recomputed one with at least as many."""
    figure, unit = check.figure, "%" if check.figure.percent else ""
    digits, places = len(figure.digits.as_tuple().digits), figure.digits.as_tuple().exponent
    written = "–"
    if isinstance(places, int):
        decimals = -places if abs(figure.digits) >= 1e-4 else None
        written = format_number(float(figure.digits), digits, decimals=decimals) + unit
    if check.recomputed is None:
        return [written, "…" if figure.measure else "–"]
    if check.status == "cut off":  # show what was dropped, as far as a float can
        digits = min(digits + 2, sys.float_info.dig)
    return [written, format_number(check.recomputed * (100 if unit else 1), max(digits, 4)) + unit]


def reasons(checks: Sequence[Check]) -> list[str]:
    """Each once, in the order of the numbers that the table gives them."""
    explained = (check for check in checks if check.status in ("different", "not checkable"))
    return list(dict.fromkeys(check.figure.reason for check in explained if check.figure.reason))


def checks_table(study: Study, checks: Sequence[Check], source: str) -> Table:
    """`source` heads the column of the values compared with."""
    marks = {
        "reproduced": "✓ " + _("Reproduced"),
        "cut off": "✓ " + _("Cut off, not rounded"),
        "different": "≠ " + _("Different"),
        "not checkable": "? " + _("Not checkable"),
        "pending": _("Working…"),
    }
    notes = {reason: f" ({number})" for number, reason in enumerate(reasons(checks), 1)}
    rows: list[list[object]] = []
    for check in checks:
        figure = check.figure
        label = translate(figure.label)
        mark = marks[check.status] + ("" if check.status == "reproduced" else notes.get(figure.reason, ""))
        rows.append(
            [label, _setting(study, figure), *_numbers(check), mark.replace(" ", "\N{NO-BREAK SPACE}")]
        )
    return [_("Figure"), _("For"), source, _("Recomputed"), _("Result")], rows


def curves_chart(run: Run, names: Sequence[str]) -> Figure:
    model = run.model
    units, colours = own_units(model), compartment_colours(model.declaration)
    figure = new_figure(_("Day"), units.title(_("Population")), height=360)
    for name in names:
        title = chart_text(model.quantity(name).title)
        figure.add_scatter(x=run.times, y=run[name] * units.on_chart, name=title, line_color=colours[name])
    return figure.update_layout(showlegend=True, yaxis_rangemode="tozero")


def _printed_running_r0(study: Study) -> Figure:
    figure = new_figure(_("Rows after the first 11 (H)"), _("R₀ from the rows so far"), height=360)
    days = np.arange(len(study.running_r0))
    return figure.add_scatter(
        x=days, y=study.running_r0, name=_("Printed"), mode="markers", marker_color=GREY
    )


def running_chart(study: Study, running: RunningR0) -> Figure:
    return _printed_running_r0(study).add_scatter(
        x=running.h, y=running.r0, name=_("Recomputed"), line_color=BLUE
    )


def families_chart(study: Study, curves: Sequence[Curve]) -> Figure:
    figure = _printed_running_r0(study)
    for curve, colour, dash in zip(curves, SERIES, ("solid", "dash", "dot", "dashdot"), strict=False):
        figure.add_scatter(y=curve.values, name=str(curve.label), line={"color": colour, "dash": dash})
    return figure
