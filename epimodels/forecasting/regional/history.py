"""A series' reported cases by week or month."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from epimodels.cases import CaseSeries
from epimodels.cases.series import Time, add_days
from epimodels.export import Array
from epimodels.fitting.constants import DAYS_A_WEEK
from epimodels.forecasting.assessment import is_monthly
from epimodels.forecasting.future import period_of
from epimodels.forecasting.reports import Reports, day_after

# Running sums leave errors far below this many decimals.
_DECIMALS = 6


@dataclass(frozen=True)
class History:
    """Cases by week, or by month for monthly reports, oldest first. NaN where there was no report.

    Count `i` runs from `starts[i]` to `ends[i]`, both included. Incomplete last reports are left out.
    """

    starts: tuple[Time, ...]
    ends: tuple[Time, ...]
    counts: tuple[float, ...]
    monthly: bool


def _edges(reports: Reports, spacing: int) -> Array:
    if spacing != DAYS_A_WEEK and not is_monthly(spacing):
        return np.arange(reports.ends[-1], reports.starts[0] - 1, -DAYS_A_WEEK)[::-1]
    # The file's own weeks or months are kept, since they differ in length. Gaps and batches are divided.
    own, period = np.union1d(reports.starts, reports.ends).tolist(), period_of(spacing)
    edges = own[:1]
    for start, end in pairwise(own):
        parts = max(round((end - start) / period), 1)
        edges += [start + round((end - start) * part / parts) for part in range(1, parts + 1)]
    return np.array(edges)


def history_of(series: CaseSeries) -> History | None:
    """Up to the last report. A batch is shared among its days, but no count is made up for a missing day."""
    origin = day_after(series)
    reports = Reports.of(series, origin)
    if not len(reports.counts) or len(edges := _edges(reports, series.spacing)) < 2:
        return None

    def totals(amounts: Array) -> Array:
        running = np.cumsum(amounts)
        days, sums = np.c_[reports.starts, reports.ends].ravel(), np.c_[running - amounts, running].ravel()
        return np.asarray(np.diff(np.interp(edges, days, sums)).round(_DECIMALS))

    counts = np.where(totals(reports.ends - reports.starts) > 0, totals(reports.counts), np.nan)
    return History(
        tuple(add_days(origin, day) for day in edges[:-1].tolist()),
        tuple(add_days(origin, day - 1) for day in edges[1:].tolist()),
        tuple(counts.tolist()),
        is_monthly(series.spacing),
    )
