"""The endemic channel: the mean of the same season in earlier years, and two standard deviations each way.

That is the usual rule for dengue (Badurdeen et al. 2013). As in the historical limits method (Stroup et al.
1989), each year also lends the neighbouring periods, since three to five counts give a poor deviation.
"""

from dataclasses import dataclass

import numpy as np

from epimodels.cases.series import day_number
from epimodels.export import Array
from epimodels.fitting.constants import DAYS_A_WEEK
from epimodels.forecasting.diseases import Disease
from epimodels.forecasting.regional.history import History
from epimodels.forecasting.trend import YEAR

FEWEST_YEARS, MOST_YEARS = 3, 5
DEVIATIONS = 2
# The neighbours on each side. The weeks are our choice.
_WEEKS_AROUND, _MONTHS_AROUND = 2, 1
# An alert needs so many cases, or one case after years of none would raise it. Farrington et al. (1996) ask
# for five in four weeks.
_FEWEST_CASES = 5
# Our assumption: where vaccination can stop an outbreak, two cases are already worth a look.
_FEWEST_CASES_OF = {"measles": 2, "diphtheria": 2, "mpox": 2}
# The share of ordinary counts that pass the limit, where years are alike and where they differ.
# Measured by benchmarks/alerts.py.
FALSE_ALERTS = (0.04, 0.12)


@dataclass(frozen=True)
class Channel:
    """The endemic channel for a history's last counts, from so many earlier `years`. NaN where unknown.

    A count above `upper` raises an alert.
    """

    lower: tuple[float, ...]
    usual: tuple[float, ...]
    upper: tuple[float, ...]
    years: int


def _earlier_counts(history: History) -> Array:
    """(period of the last year, earlier year, neighbour). Matched by date, so a 53rd week shifts nothing."""
    starts, ends = (np.fromiter(map(day_number, times), int) for times in (history.starts, history.ends))
    period, reach = (YEAR / 12, _MONTHS_AROUND) if history.monthly else (DAYS_A_WEEK, _WEEKS_AROUND)
    last_year = slice(-round(YEAR / period), None)
    middles = (starts + ends + 1)[last_year, None, None] / 2
    days = middles - YEAR * np.arange(1, MOST_YEARS + 1)[:, None] + period * np.arange(-reach, reach + 1)
    found = np.searchsorted(starts, days, side="right") - 1
    counts = np.where(found >= 0, np.array(history.counts)[found], np.nan)
    # Weeks that are numbered from 1 January end the year with a longer or a shorter one.
    lengths = np.ones(len(starts)) if history.monthly else ends + 1 - starts
    return np.asarray(counts * lengths[last_year, None, None] / lengths[found])


def endemic_channel(history: History, disease: Disease) -> Channel | None:
    """For the history's last year. None unless enough earlier years cover the season of its last count."""
    counts = _earlier_counts(history)
    # A year counts if most of its periods were reported.
    covered = np.isfinite(counts).mean(axis=2) > 0.5
    years = covered.sum(axis=1)
    if years[-1] < FEWEST_YEARS:
        return None
    known = years >= FEWEST_YEARS
    baseline = np.where(covered[..., None], counts, np.nan)[known]
    mean, reach = np.full((2, len(counts)), np.nan)
    mean[known] = np.nanmean(baseline, axis=(1, 2))
    reach[known] = DEVIATIONS * np.nanstd(baseline, axis=(1, 2), ddof=1)
    lower = np.maximum(mean - reach, 0)
    upper = np.maximum(mean + reach, _FEWEST_CASES_OF.get(disease.id, _FEWEST_CASES) - 1)
    return Channel(tuple(lower.tolist()), tuple(mean.tolist()), tuple(upper.tolist()), int(years[-1]))
