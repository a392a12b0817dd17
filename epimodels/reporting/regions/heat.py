"""What the heat map shows, for the page and the report alike."""

import math
import re
from dataclasses import dataclass
from datetime import date
from itertools import pairwise

import numpy as np

from epimodels.cases.series import Time, add_days, day_number
from epimodels.export import Array
from epimodels.fitting.constants import DAYS_A_WEEK
from epimodels.forecasting.regional.result import PER_PEOPLE, History, Region, Regions
from epimodels.language import _, format_number, significant
from epimodels.reporting.regions.table import usual_period
from epimodels.reporting.style import GREY, VERMILION, translucent

_WEEKS, _MONTHS = 52, 24
# Tuned: the shades that can be told apart, and the share of the smallest counts that need none of their own.
_MOST_SHADES, _LOW_SHARE = 6, 0.1
# One hue that grows more opaque stands out further from a light page and from a dark one alike.
_FAINTEST, _ZERO_OPACITY = 0.14, 0.2
# Round steps within each tenfold, from the finest. Beyond those, tenfolds are skipped.
_LADDERS = ((1, 2, 5), (1, 3), (1,))


@dataclass(frozen=True, eq=False)
class Heat:
    """`values[region, period]`, with NaN for no report. The periods are dated by their `ends`.

    `shades` hold the least value that each is for, its label and its colour. The first is for no cases.
    """

    title: str
    regions: tuple[Region, ...]
    ends: tuple[Time, ...]
    monthly: bool
    values: Array
    shades: tuple[tuple[float, str, str], ...]


def short_name(name: str, most: int) -> str:
    """Without the middle of a long name, since neighbours' names often differ only at the end."""
    name = re.sub(r"(?i)^(kab)upaten ", r"\1. ", name)
    return name if len(name) <= most else f"{name[: most // 2].rstrip()}…{name[1 - most // 2 :].lstrip()}"


def _ends(last: Time, now: Time, monthly: bool) -> list[Time]:
    """Periods in step with one that ends on `last`, up to `now`."""
    if monthly and isinstance(next_day := add_days(last, 1), date) and next_day.day == 1:
        after = np.datetime64(add_days(now, 1), "M") - np.arange(_MONTHS)[::-1]
        return list((after.astype("datetime64[D]") - 1).tolist())
    count, step = (_MONTHS, 365.25 / 12) if monthly else (_WEEKS, DAYS_A_WEEK)
    later = math.floor((day_number(now) - day_number(last)) / step + 0.5)
    return [add_days(last, round(step * period)) for period in range(later + 1 - count, later + 1)]


def _counts_on(history: History, days: Array) -> Array:
    starts, ends = (np.fromiter(map(day_number, times), int) for times in (history.starts, history.ends))
    found = np.searchsorted(starts, days, side="right") - 1
    return np.where((found >= 0) & (days <= ends[found]), np.array(history.counts)[found], np.nan)


def _steps(values: Array) -> list[float]:
    """Round numbers that part the values into shades, each a few times the last."""
    if not len(values):
        return []
    low, high = float(np.quantile(values, _LOW_SHARE)), float(values.max())
    powers = range(math.floor(math.log10(low)), math.floor(math.log10(high)) + 1)
    for ladder in _LADDERS:
        steps = [significant(rung * 10.0**power, 1) for power in powers for rung in ladder]
        steps = [step for step in steps if low < step <= high]
        if len(steps) < _MOST_SHADES:
            break
    return steps[1 - _MOST_SHADES :]


def _shades(values: Array) -> tuple[tuple[float, str, str], ...]:
    positive = values[values > 0]
    zero = (0.0, "0", translucent(GREY, _ZERO_OPACITY))
    if not len(positive):
        return (zero,)
    steps = _steps(positive)
    texts = [format_number(step) for step in steps]
    labels = [f"<{texts[0]}", *map("–".join, pairwise(texts)), f"≥{texts[-1]}"] if steps else [">0"]
    opacities = np.linspace(_FAINTEST, 1, len(labels)) if steps else [0.5]
    colours = [translucent(VERMILION, round(float(opacity), 2)) for opacity in opacities]
    return (zero, *zip([float(positive.min()), *steps], labels, colours, strict=True))


def heat(result: Regions, most: int) -> Heat | None:
    """The first regions that have a history, over the last year of weeks or two of months."""
    known = [region for region in result.regions or result.totals if region.history]
    # Weeks and months cannot share a scale.
    monthly = 2 * sum(region.monthly for region in known) > len(known)
    known = [region for region in known if region.monthly == monthly]
    if not (period := usual_period(known)):
        return None
    regions, ends = known[:most], _ends(period[1], result.as_of or period[1], monthly)
    middles = (
        np.array([day_number(end) for end in ends]) - (day_number(period[1]) - day_number(period[0])) // 2
    )
    values = np.array([_counts_on(region.history, middles) for region in regions if region.history])
    people = [region.population.people for region in regions if region.population]
    if rates := len(people) == len(regions):
        values = np.vectorize(significant)(PER_PEOPLE * values / np.array(people)[:, None], 3)
    if not len(filled := np.flatnonzero(np.isfinite(values).any(axis=0))):
        return None
    kept = slice(filled[0], filled[-1] + 1)
    what = _("Cases a month") if monthly else _("Cases a week")
    title = _("{what} per {people}", what=what, people=PER_PEOPLE) if rates else what
    values = values[:, kept] if rates else values[:, kept].round(1)
    return Heat(title, tuple(regions), tuple(ends[kept]), monthly, values, _shades(values))
