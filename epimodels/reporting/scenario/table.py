"""The table of scenarios against the baseline, as text and as rows to download."""

from collections.abc import Collection, Iterator
from dataclasses import astuple, dataclass
from datetime import date

from epimodels.forecasting.sentences import chance_text
from epimodels.intervals import Estimate, count_texts, rounded
from epimodels.language import _, duration
from epimodels.language.formats import share_text
from epimodels.reporting.scenario.dates import day_texts
from epimodels.reporting.scenario.sentences import curve_label, shown_scale, unsupported
from epimodels.reporting.style import BLUE, GREEN, GREY, ORANGE, PINK, PURPLE, VERMILION
from epimodels.scenario import Comparison, Plan
from epimodels.scenario.comparison import Outcome

# The baseline's colour, then each scenario's.
COLOURS = (GREY, BLUE, VERMILION, GREEN, ORANGE, PURPLE, PINK)


@dataclass(frozen=True)
class Cell:
    """A value and how it differs from the baseline's, each with its range."""

    value: str
    span: str
    change: str = ""
    change_span: str = ""


@dataclass(frozen=True)
class Row:
    name: str
    colour: str
    cells: tuple[Cell, ...]


@dataclass(frozen=True)
class Table:
    header: tuple[str, ...]
    rows: tuple[Row, ...]
    note: str


def measure_labels(comparison: Comparison) -> dict[str, str]:
    plan = comparison.plan
    labels = {
        "peak": _("Peak {what}", what=curve_label(plan, plan.main).lower())
        if plan.fit
        else _("Peak infected at once"),
        "peak_day": _("Date of the peak") if isinstance(plan.start, date) else _("Day of the peak"),
        "cases": _("Cases"),
        "infections": _("Infections") if plan.knows_infections else _("Cases"),
        "deaths": _("Deaths"),
        "hospital": _("Peak in hospital"),
        "days_above": _("Days above capacity"),
    }
    shown = comparison.baseline.values.keys() - unsupported(plan)
    return {name: label for name, label in labels.items() if name in shown}


def shown_value(plan: Plan, measure: str, estimate: Estimate) -> Estimate:
    """A peak of weekly or monthly reports is given for a week or a month."""
    return estimate.times(shown_scale(plan, plan.main)) if measure == "peak" else estimate


def _opposite(estimate: Estimate) -> Estimate:
    return Estimate(-estimate.value, -estimate.upper, -estimate.lower)


def _count_cell(plan: Plan, outcome: Outcome, measure: str) -> Cell:
    days = measure == "days_above"
    shown = count_texts(shown_value(plan, measure, outcome.values[measure]), days=days)
    if outcome.scenario is None:
        return Cell(*shown)
    averted = shown_value(plan, measure, outcome.averted[measure])
    number, span = count_texts(averted if averted.value >= 0 else _opposite(averted), days=days)
    change = _("{number} averted", number=number) if averted.value >= 0 else _("{number} more", number=number)
    if averted.value and measure in outcome.reduction and not days:
        change = f"{share_text(abs(outcome.reduction[measure].value))}: {change}"
    return Cell(*shown, change, span)


def _date_cell(comparison: Comparison, outcome: Outcome) -> Cell:
    plan = comparison.plan
    last = float(outcome.curves[plan.main].times[-1])
    day, before = outcome.values["peak_day"], comparison.baseline.values["peak_day"]
    shown = day_texts(plan, day, last)
    if day.value == 0 < last:
        return Cell(*shown, _("highest at the start"))
    if outcome.scenario is None or max(day.value, before.value) >= last:
        return Cell(*shown)
    earlier = round(outcome.averted["peak_day"].value)
    changes = {
        0: _("same day"),
        1: _("1 day earlier"),
        -1: _("1 day later"),
    }
    many = _("{days} days earlier", days=earlier) if earlier > 0 else _("{days} days later", days=-earlier)
    return Cell(*shown, changes.get(earlier, many))


def comparison_table(comparison: Comparison, without: Collection[str] = ()) -> Table:
    plan = comparison.plan
    labels = {name: label for name, label in measure_labels(comparison).items() if name not in without}

    def cells(outcome: Outcome) -> Iterator[Cell]:
        for measure in labels:
            yield (
                _date_cell(comparison, outcome)
                if measure == "peak_day"
                else _count_cell(plan, outcome, measure)
            )
        if outcome.passing:
            yield Cell(chance_text(outcome.passing.chance), "")

    outcomes = zip((comparison.baseline, *comparison.outcomes), COLOURS, strict=False)
    rows = tuple(Row(outcome.name, colour, tuple(cells(outcome))) for outcome, colour in outcomes)
    chance = [_("Chance of passing capacity")] if comparison.baseline.passing else []
    notes = [_("Totals cover {period}. Each number is rounded by itself.", period=duration(plan.days))]
    if comparison.uncertain:
        notes.append(_("Brackets hold 95% ranges."))
    if plan.outlook and {"deaths", "hospital"} & labels.keys():
        notes.append(_("Deaths and beds follow cases with a delay, so an option moves them later."))
    if plan.capacity:
        what = curve_label(plan, plan.limited, daily=True)
        notes.append(_("Capacity: {capacity:.6g} ({what}).", capacity=plan.capacity, what=what.lower()))
    return Table((_("Scenario"), *labels.values(), *chance), rows, " ".join(notes))


def table_rows(comparison: Comparison) -> Iterator[list[object]]:
    """The numbers as the table shows them, then the best estimates unrounded."""
    plan = comparison.plan
    yield [
        *("scenario", "measure", "value", "lower", "upper"),
        *(
            "averted",
            "averted lower",
            "averted upper",
            "unrounded value",
            "unrounded averted",
            "share averted",
        ),
    ]
    for outcome in (comparison.baseline, *comparison.outcomes):
        for measure, label in measure_labels(comparison).items():
            value, averted = (
                shown_value(plan, measure, e[measure]) for e in (outcome.values, outcome.averted)
            )
            days = measure in ("peak_day", "days_above")
            shown, exact = astuple(rounded(value, days=days)), value.value
            if measure == "peak_day":
                shown = tuple(map(plan.time, astuple(value)))
                exact += 0 if isinstance(plan.start, date) else plan.start
            yield [
                outcome.name,
                label,
                *shown,
                *astuple(rounded(averted, days=days)),
                exact,
                averted.value,
                outcome.reduction[measure].value if measure in outcome.reduction else "",
            ]


def curve_rows(comparison: Comparison) -> Iterator[list[object]]:
    """Every curve of every scenario, day by day."""
    plan: Plan = comparison.plan
    yield ["scenario", "curve", "date" if isinstance(plan.start, date) else "day", "value", "lower", "upper"]
    for outcome in (comparison.baseline, *comparison.outcomes):
        for curve, band in outcome.curves.items():
            if curve in unsupported(plan):
                continue
            names = [outcome.name, curve_label(plan, curve, daily=True)]
            for day, *numbers in zip(band.times, band.value, band.lower, band.upper, strict=True):
                if day % 1 == 0:
                    yield [*names, plan.time(day), *map(float, numbers)]
