"""The observation model: which of the model's numbers each report counts."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse, special

from epimodels.cases import CaseSeries, Observations
from epimodels.cases.series import day_number
from epimodels.fitting.constants import DAYS_A_WEEK
from epimodels.fitting.options import COMPANION_ROLES, REPORTING, FitOptions, check_cases
from epimodels.language import InputError, message, unknown_name
from epimodels.model import Array, Model

CASES = "cases"
# The limits of a series, in reports and in days. Tuned.
FEWEST_POINTS, LONGEST_SPAN = 5, 7_500
# A model's count never quite reaches zero, so that one stray case does not rule out a whole fit. Tuned.
FLOOR = 1e-3

# The weekday factors average 1, so one follows from the rest.
FREE_WEEKDAYS = DAYS_A_WEEK - 1
# A pattern needs so many of each weekday, and a p-value below this. No factor falls below the last. Tuned.
FEWEST_OF_A_WEEKDAY, PATTERN_P_VALUE, LEAST_FACTOR = 2, 0.01, 0.01
# Beyond about this many cases a day, a larger count is no more precise in relative terms. Tuned.
HALF_WEIGHT_CASES = 20
# Floors on the variance within weekdays (relative) and between them, for counts with no noise. Tuned.
LEAST_WITHIN, LEAST_BETWEEN = 1e-4, 1e-12


@dataclass(frozen=True, eq=False)
class Stream:
    """One series of reports. It counts `flows` over each period, or `compartments` on each day.

    `weekday` holds reporting factors from Monday, or for day numbers from day 1.
    """

    name: str
    data: Observations
    flows: tuple[int, ...] = ()
    compartments: tuple[int, ...] = ()
    weekday: Array | None = None

    @cached_property
    def _sums(self) -> Any:
        """(reports, days + 1): the rows of a daily run that make up each report."""
        data = self.data
        lengths = np.maximum(data.ends - data.starts, 1)
        reports = np.repeat(np.arange(len(lengths)), lengths)
        days_before = np.cumsum(lengths) - lengths
        days = data.starts[reports] + np.arange(len(reports)) - days_before[reports]
        factors = np.ones(len(days)) if self.weekday is None else self.weekday[_weekdays(data, days)]
        return sparse.csr_array((factors, (reports, days + (data.kind == "new"))))

    def expected(self, run: Array, tally: int) -> Array:
        """(reports, members) in the model's units, from a daily run that has this stream's `tally`."""
        days = run[: self._sums.shape[1]]
        daily = days[:, tally] if self.flows else days[:, list(self.compartments)].sum(axis=1)
        return np.asarray(self._sums @ daily)

    def over(self, origin: int, starts: Array, ends: Array, counts: Array | None = None) -> "Stream":
        """The same kind of report for other periods, with days counted from day `origin`."""
        counts = np.zeros(len(starts)) if counts is None else counts
        data = Observations(self.data.kind, self.data.time(origin), starts - origin, ends - origin, counts)
        return replace(self, data=data)


def _weekdays(data: Observations, days: Array) -> Array:
    return np.asarray((day_number(data.origin) + days - 1) % DAYS_A_WEEK)


def weekday_factors(data: Observations, wanted: bool | None) -> Array | None:
    """Each weekday's count over the mean of the week around it. By default, only for a clear pattern."""
    if wanted is False:
        return None
    single = (data.ends - data.starts == 1) & (data.kind == "new")
    daily = np.full(max(data.ends.max(), DAYS_A_WEEK), np.nan)
    daily[data.starts[single]] = data.counts[single]
    moving_mean = np.convolve(daily, np.full(DAYS_A_WEEK, 1 / DAYS_A_WEEK), "valid")
    usable = np.flatnonzero(moving_mean > 0)
    level, days = moving_mean[usable], usable + DAYS_A_WEEK // 2
    group = _weekdays(data, days)
    if np.bincount(group, minlength=DAYS_A_WEEK).min() < FEWEST_OF_A_WEEKDAY:
        if wanted:
            raise InputError(
                message(
                    "A weekday pattern needs three weeks of daily new cases. Turn it off for this series."
                )
            )
        return None

    # A weighted analysis of variance, of the ratios by weekday.
    ratios, weights = daily[days] / level, level / (level + HALF_WEIGHT_CASES)
    totals = np.bincount(group, weights)
    means, overall = np.bincount(group, weights * ratios) / totals, np.average(ratios, weights=weights)
    if not overall:
        return None
    spare_days = len(days) - DAYS_A_WEEK
    between = totals @ (means - overall) ** 2 / FREE_WEEKDAYS
    within = weights @ (ratios - means[group]) ** 2 / spare_days + LEAST_WITHIN * overall**2
    if not (wanted or special.fdtrc(FREE_WEEKDAYS, spare_days, between / within) < PATTERN_P_VALUE):
        return None

    # James–Stein shrinkage, since each factor rests on few weeks.
    shrinkage = (FREE_WEEKDAYS - 2) / FREE_WEEKDAYS * within / max(between, LEAST_BETWEEN)
    factors = np.maximum(1 + max(1 - shrinkage, 0.0) * (means / overall - 1), LEAST_FACTOR)
    return np.asarray(factors / factors.mean())


def _check(data: Observations, population: float, reporting: float) -> None:
    if len(data.counts) < FEWEST_POINTS:
        raise InputError(
            message(
                "There are too few points to fit: {count}. Give at least {fewest}, or widen the window.",
                count=len(data.counts),
                fewest=FEWEST_POINTS,
            )
        )
    if not data.counts.any():
        raise InputError(
            message("Every count is zero, so there is nothing to fit. Choose a window with cases.")
        )
    if data.ends.max() > LONGEST_SPAN:
        raise InputError(
            message("A fit can span up to {most} days. Choose a shorter window.", most=LONGEST_SPAN)
        )
    cases = data.counts.sum() if data.kind == "new" else data.counts.max()
    check_cases(cases, population)
    if cases > population * reporting:
        raise InputError(
            message(
                "With {share:%} of cases reported, there would be more cases ({cases}) than people "
                "({population}). Raise the reporting share or the population.",
                share=reporting,
                cases=cases / reporting,
                population=population,
            )
        )


def _cases(data: Observations, model: Model, options: FitOptions) -> Stream:
    weekday = weekday_factors(data, options.weekday)
    if data.kind == "active":
        if options.flows:
            raise InputError(message("Active cases count compartments, not flows. Choose compartments."))
        chosen = options.compartments or model.declaration.infected
        names = dict.fromkeys(member for name in chosen for member in model.declaration.members(name))
        for name in names:
            if name not in model.compartment_names:
                raise InputError(unknown_name(name, model.compartment_names))
        return Stream(CASES, data, compartments=tuple(map(model.compartment_names.index, names)))
    if options.compartments:
        raise InputError(
            message(
                "New cases count flows, not compartments. Choose a flow, or read the counts as active cases."
            )
        )
    typed = [model.declaration.flow_position(flow) for flow in options.flows]
    flows = model.declaration.parts_of(typed) or model.system.case_flows
    if not flows:
        raise InputError(
            message("No flow is marked as infection. Mark one, or choose the flow that cases count.")
        )
    return Stream(CASES, data, flows, weekday=weekday)


def _companion(name: str, series: CaseSeries, cases: Observations, model: Model) -> Stream:
    source: CaseSeries | None = getattr(series, name)
    data = source.observations(origin=cases.origin) if source else None
    inside = None if data is None else (data.starts >= 0) & (data.ends <= cases.ends.max())
    if data is None or data.kind != "new" or not data.counts[inside].any():
        raise InputError(
            message("The data hold no deaths to fit in this window. Fit the cases alone.")
            if name == "deaths"
            else message("The data hold no recoveries to fit in this window. Fit the cases alone.")
        )
    # In a model with no death flow, deaths are a share of those who stop being ill.
    flows = model.declaration.flows_with(COMPANION_ROLES[name]) or model.declaration.flows_with("recovery")
    if not flows:
        raise InputError(message("No flow of this model is a recovery. Give one the role “recovery”."))
    stream = Stream(name, data, flows)
    return stream.over(0, data.starts[inside], data.ends[inside], data.counts[inside])


def streams_of(
    series: CaseSeries, model: Model, population: float, options: FitOptions
) -> tuple[Stream, ...]:
    """Cases first, then whatever is fitted alongside."""
    data = series.observations()
    _check(data, population, 1.0 if REPORTING in (options.free or ()) else options.reporting)
    others = (_companion(name, series, data, model) for name in dict.fromkeys(options.alongside))
    return (_cases(data, model, options), *others)
