"""The brief's chart, as shapes on a unit square for Typst to draw."""

import math
from dataclasses import dataclass, field
from datetime import date
from typing import TypeAlias

import numpy as np

from epimodels.cases.series import Time
from epimodels.language import _, format_date, format_number
from epimodels.model import Array
from epimodels.reporting.scenario.chart import ceiling, drawn, is_shaded, past, shown_band, shown_capacity
from epimodels.reporting.scenario.sentences import curve_label, report_days, tested_days
from epimodels.reporting.scenario.table import COLOURS
from epimodels.scenario import Comparison

Points: TypeAlias = list[list[float]]
Ticks: TypeAlias = list[tuple[float, str]]
_MOST_POINTS = 400
# The axis turns logarithmic once it is this many times higher than the data. Tuned.
_LOG_RATIO = 15


@dataclass(frozen=True)
class Line:
    name: str
    colour: str
    points: Points
    band: Points


@dataclass(frozen=True)
class Chart:
    """The data end at `now`, and the forecast at `what_if`. `capacity` is the height of its line."""

    title: str
    caption: str
    x_ticks: Ticks
    y_ticks: Ticks
    lines: list[Line]
    data: Points = field(default_factory=list)
    set_aside: Points = field(default_factory=list)
    fitted: Points = field(default_factory=list)
    now: float | None = None
    what_if: float | None = None
    capacity: float | None = None
    words: dict[str, str] = field(default_factory=dict)


def round_steps(low: float, high: float, most: int, least: float = 0.0) -> Array:
    decade = 10.0 ** math.floor(math.log10((high - low) / most))
    step = max(next(f * decade for f in (1, 2, 5, 10) if (high - low) / (f * decade) <= most), least)
    return np.arange(math.ceil(low / step), math.floor(high / step) + 1) * step


def time_ticks(start: Time, first: float, last: int) -> Ticks:
    """For the days from `first` to `last`, counted from `start`."""
    if not isinstance(start, date):
        return [(day - start, format_number(day)) for day in round_steps(start + first, start + last, 9, 1)]
    dates = [start.fromordinal(start.toordinal() + d) for d in range(math.ceil(first), last + 1)]
    rules = [
        *([d for d in dates if (d - start).days % step == 0] for step in (1, 2, 7, 14)),
        *(
            [d for d in dates if d.day == 1 and (12 * d.year + d.month - 1) % step == 0]
            for step in (1, 2, 3, 6, 12, 24, 60)
        ),
    ]
    chosen = next(ticks for ticks in rules if len(ticks) <= 8)
    return [
        ((day - start).days, format_date(day, year=index == 0 or day.year != chosen[index - 1].year))
        for index, day in enumerate(chosen)
    ]


def brief_chart(comparison: Comparison) -> Chart:
    plan, curve = comparison.plan, comparison.plan.main
    data = past(plan)
    days, counts, aside = data.days, data.counts, data.set_aside
    first, top = float(days.min(initial=0.0)), ceiling(comparison, curve)
    width = plan.days - first
    # Steep growth would flatten the data into the axis.
    log = 0 < _LOG_RATIO * counts.max(initial=0.0) < top
    floor = 10.0 ** math.floor(math.log10(counts[counts > 0].min())) if log else 0.0

    def height(values: Array | float) -> Array:
        if log:
            return np.asarray(np.log(np.maximum(values, floor) / floor) / math.log(2 * top / floor))
        return np.asarray(np.minimum(values / top, 10.0))

    def points(times: Array, values: Array, most: int = _MOST_POINTS) -> Points:
        if not len(values):
            return []
        kept = np.union1d(np.linspace(0, len(times) - 1, most).astype(int), [values.argmax()])
        square = np.column_stack([(times - first) / width, height(values)])
        return list(square[kept].round(4).tolist())

    lines = []
    for outcome, colour in zip((comparison.baseline, *comparison.outcomes), COLOURS, strict=False):
        band = drawn(shown_band(plan, outcome, curve))
        # On paper, more than three bands hide one another.
        shaded = len(comparison.outcomes) < 3 or outcome in (comparison.baseline, comparison.best)
        edges = points(band.times, band.upper) + points(band.times, band.lower)[::-1]
        edges = edges if shaded and is_shaded(comparison, outcome) else []
        lines.append(Line(outcome.name, colour, points(band.times, band.value), edges))

    captions = []
    if comparison.uncertain and all(line.band for line in lines):
        captions.append(_("Shading shows 95% ranges."))
    elif plan.outlook:
        captions.append(_("Shading shows the 95% range without any option."))
    elif comparison.uncertain:
        captions.append(_("Shading shows 95% ranges for no change and the best option."))
    if log:
        captions.append(_("Each step up the axis is ten times as many."))
    if (
        len(days) > 1
        and np.median(np.diff(days)) > 1 == report_days(plan)
        and plan.fit
        and plan.fit.kind == "new"
    ):
        captions.append(_("Each report is shown as its daily average."))
    levels = floor * 10.0 ** np.arange(math.log10(2 * top / floor)) if log else round_steps(0, top, 6)
    title = curve_label(plan, curve)
    limit = float(height(capacity)) if (capacity := shown_capacity(plan, curve)) else math.inf
    tested = tested_days(plan)
    return Chart(
        title if isinstance(plan.start, date) else _("{what}, by day", what=title),
        " ".join(captions),
        [(float(day - first) / width, label) for day, label in time_ticks(plan.start, first, plan.days)],
        [(float(height(level)), format_number(level)) for level in levels],
        lines,
        points(days[~aside], counts[~aside], 4 * _MOST_POINTS),
        points(days[aside], counts[aside]),
        points(days, data.fitted),
        -first / width if len(days) else None,
        (tested - first) / width if 0 < tested < plan.days else None,
        limit if limit <= 1 else None,
        {
            "data": _("Reported"),
            "set_aside": _("Incomplete, set aside"),
            "what_if": _("What-if"),
            "fit": _("Fit"),
            "capacity": _("Capacity"),
            "now": _("End of the data"),
        },
    )
