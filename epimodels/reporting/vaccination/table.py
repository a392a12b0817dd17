"""The orders of priority side by side, as text and as rows to download."""

import math
from collections.abc import Iterator

from epimodels.intervals import Estimate, about, count_texts, with_range
from epimodels.language import _, duration
from epimodels.language.formats import share_text
from epimodels.reporting.csv_export import Table as PlainTable
from epimodels.reporting.rollouts import day_text, order_names, order_text, rounded_up
from epimodels.reporting.scenario.table import COLOURS, Cell, Row, Table
from epimodels.reporting.vaccination.sentences import (
    assumptions,
    notice,
)
from epimodels.vaccination.strategies import Strategy, Vaccination


def measure_names() -> dict[str, str]:
    return {"infections": _("Infections"), "admissions": _("Admissions"), "deaths": _("Deaths")}


def _measure(strategy: Strategy, name: str) -> Cell:
    value = count_texts(strategy.values[name])
    if strategy.rollout is None:
        return Cell(*value)
    number, span = count_texts(strategy.averted[name])
    share = share_text(max(strategy.reduction[name].value, 0.0))
    return Cell(*value, f"{share}: {_('{number} averted', number=number)}", span)


def _per_death(strategy: Strategy) -> Cell:
    estimate = strategy.doses_per_death
    if estimate is None or strategy.averted["deaths"].value < 1:
        return Cell("–", "")
    if math.isfinite(estimate.upper):
        return Cell(*count_texts(estimate))
    value, lower = (count_texts(Estimate(n, 0, 2 * n))[0] for n in (estimate.value, estimate.lower))
    return Cell(value, _("{lower} or more", lower=lower))


def _under_one(result: Vaccination, strategy: Strategy) -> Cell:
    if not strategy.doses_needed:
        return Cell(_("already"), "")
    if math.isinf(strategy.doses_needed):
        return Cell(_("not reached"), "")
    doses = _("{doses} doses", doses=rounded_up(strategy.doses_needed))
    return Cell(day_text(result.outbreak.today, strategy.day_under_one), doses)


def orders_table(result: Vaccination) -> Table:
    measures = {name: label for name, label in measure_names().items() if name in result.baseline.values}
    deaths = [_("Doses for each death averted")] * ("deaths" in measures)
    rows = (
        Row(
            order_names()[strategy.id],
            colour,
            (
                *(_measure(strategy, name) for name in measures),
                *[_per_death(strategy)] * len(deaths),
                _under_one(result, strategy),
            ),
        )
        for strategy, colour in zip((result.baseline, *result.strategies), COLOURS, strict=False)
    )
    note = _(
        "Each order gives {doses} doses in {period}, with those that go to people who are immune already. "
        "The last column counts on vaccination alone. Brackets hold 95% ranges.",
        doses=about(result.strategies[0].doses),
        period=duration(result.days),
    )
    return Table((_("Order"), *measures.values(), *deaths, _("R under 1 by")), tuple(rows), note)


def order_meanings(result: Vaccination) -> tuple[tuple[str, str], ...]:
    ordered = (strategy for strategy in result.strategies if strategy.id != "everyone")
    return tuple((order_names()[s.id], order_text(s.rollout)) for s in ordered if s.rollout)


def plain_table(result: Vaccination) -> PlainTable:
    """For a terminal, with what is averted on a line of its own."""
    table, rows = orders_table(result), []
    for row in table.rows:
        rows.append([row.name, *(with_range(cell.value, cell.span) for cell in row.cells)])
        if any(cell.change for cell in row.cells):
            rows.append(["", *(cell.change for cell in row.cells)])
    return table.header, rows


def order_rows(result: Vaccination) -> Iterator[list[object]]:
    """The assumptions on lines that start with #, then a row for each order, unrounded."""
    for line in (notice(), *assumptions(result)):
        yield [f"# {line}"]
    names = list(result.baseline.estimates())
    ends = [f"{name}{end}" for name in names for end in ("", "_lower", "_upper")]
    yield ["order", "groups", "doses", *ends, "doses_needed", "date_under_one"]
    for strategy in (result.baseline, *result.strategies):
        numbers = [n for e in strategy.estimates().values() for n in (e.numbers if e else (math.nan,) * 3)]
        yield [
            order_names()[strategy.id],
            order_text(strategy.rollout) if strategy.rollout else "",
            *(n if math.isfinite(n) else "" for n in (strategy.doses, *numbers, strategy.doses_needed)),
            result.time(strategy.day_under_one) or "",
        ]
