"""A plan's days, as dates or day numbers."""

from dataclasses import astuple
from datetime import date

from epimodels.intervals import Estimate, between
from epimodels.language import _, format_date, time_label
from epimodels.model.time_units import DAY
from epimodels.scenario import Plan


def day_text(plan: Plan, day: float) -> str:
    """Without dates, a model that counts in years says the year too."""
    time, unit = plan.time(day), plan.model.declaration.declared_unit
    if isinstance(time, date) or unit == DAY or time < unit.days:
        return str(time_label(time))
    return f"{time_label(time)} ({unit.span(time / unit.days)})"


def day_texts(plan: Plan, days: Estimate, last: float) -> tuple[str, str]:
    """A peak's date and its range. A curve that is highest on its `last` day peaks then or later."""
    value, lower, upper = (day_text(plan, day) for day in astuple(days))
    if days.value >= last:
        value = _("{time} or later", time=value)
    if lower == upper:
        return value, ""
    first, final = plan.time(days.lower), plan.time(days.upper)
    if isinstance(first, date) and isinstance(final, date) and first.year == final.year:
        lower = format_date(first, year=False)
    return value, between(lower, _("{time} or later", time=upper) if days.upper >= last else upper)
