"""From an optimum and its draws to the result that a reader sees."""

from dataclasses import replace

import numpy as np

from epimodels.analysis.plausibility import rate_warnings
from epimodels.analysis.reproduction import effective_r, r0_many
from epimodels.cases import CaseSeries, Observations
from epimodels.fitting.constants import DAYS_A_WEEK
from epimodels.fitting.diagnostics import assumptions_of, estimates_of, warnings_of
from epimodels.fitting.losses import deviance_residuals, mape, negbin_quantile
from epimodels.fitting.options import REPORTING, FitOptions
from epimodels.fitting.point_estimate import Optimum
from epimodels.fitting.problem import FitProblem
from epimodels.fitting.result import Fit, Fitted, FittedState, Scores, Search, Times
from epimodels.fitting.uncertainty import REFITS, ParameterDraws, interval, lasting_drift
from epimodels.intervals import TAILS, Band, Estimate
from epimodels.model import Array, Model

# The cap on the variance of a log mean, beyond which a band would say nothing. Tuned.
LARGEST_VARIANCE = 3.0
# An outbreak is past its start once it has had so many cases. Tuned.
EARLY_CASES = 100
# The joint draws that a fitted state keeps: a multiple of the refits, so that each counts equally.
KEPT_DRAWS = 2 * REFITS


def _fitted(optimum: Optimum, draws: ParameterDraws, index: int) -> Fitted:
    data, part = optimum.problem.streams[index].data, optimum.problem.parts[index]
    means, k = optimum.means[part], optimum.dispersions[index]
    # Doubt about the mean acts on a report as more dispersion.
    wider = 1 / (1 / k + np.minimum(draws.variance[part], LARGEST_VARIANCE) * (1 + 1 / k))
    lower, upper = (negbin_quantile(tail, means, wider) for tail in TAILS)
    return Fitted(
        tuple(map(data.time, data.starts)),
        data.ends - data.starts,
        means,
        np.minimum(lower, means),
        np.maximum(upper, means),
        data.counts,
        deviance_residuals(data.counts, means, k),
    )


def _weekly_mape(data: Observations, means: Array) -> float:
    """Over whole weeks from the first day. Reports of a week or more stand as they are."""
    if np.median(data.ends - data.starts) >= DAYS_A_WEEK:
        return mape(data.counts, means)
    weeks = data.starts // DAYS_A_WEEK
    whole = max(int(np.maximum(data.ends, data.starts + 1).max()) // DAYS_A_WEEK, 1)
    return mape(np.bincount(weeks, data.counts)[:whole], np.bincount(weeks, means)[:whole])


def _in_own_units(problem: FitProblem, search: Search) -> Search:
    """With the loss as people know it: a deviance, a sum of squares, or MAPE in percent."""
    factor = problem.loss_scales[0] * (100 / (problem.counts > 0).sum() if problem.loss == "mape" else 1)
    return replace(search, losses=search.losses * factor)


def _scores(optimum: Optimum, search: Search) -> Scores:
    data, means = optimum.problem.streams[0].data, optimum.means[optimum.problem.parts[0]]
    return Scores(
        mape=mape(data.counts, means),
        weekly_mape=_weekly_mape(data, means),
        rmse=float(np.sqrt(np.mean((data.counts - means) ** 2))),
        aic=optimum.aic(optimum.problem.loss),
        loss=search.loss,
        points=len(optimum.means),
        parameters=float(optimum.leverage.sum()),
        dispersion=optimum.dispersions[0],
    )


def _named(model: Model, start: Array, parameters: Array) -> dict[str, Array]:
    rows = np.vstack([start, parameters])
    return {
        name: np.clip(row, *model.quantity(name).bounds) for name, row in zip(model.values, rows, strict=True)
    }


def _by_period(optimum: Optimum, estimates: list[Estimate]) -> Band[Times]:
    edges = np.array(optimum.problem.unknowns.edges)
    times = tuple(map(optimum.problem.streams[0].data.time, edges[:-1]))
    return Band(times, np.diff(edges), *np.array([(e.value, e.lower, e.upper) for e in estimates]).T)


def _paths(
    optimum: Optimum, draws: ParameterDraws, estimates: dict[str, Estimate]
) -> tuple[Band[Times], Band[Times]]:
    """Transmission in each period, and the effective reproduction number in its middle."""
    unknowns, values = optimum.problem.unknowns, draws.values
    periods = range(unknowns.periods)
    system, middles = unknowns.model.system, np.add(unknowns.edges[:-1], unknowns.edges[1:]) / 2
    reproduction = [
        interval(effective_r(system, draws.states[k], system.parameters_at(values.during(k), middles[k])))
        for k in periods
    ]
    rates = [estimates[unknowns.transmission[0]] if unknowns.transmission else interval(np.array([np.nan]))]
    rates *= len(periods)
    if unknowns.weekly:
        row = unknowns.model.parameter_names.index(unknowns.transmission[0])
        rates[:-1] = [interval(values.during(k)[row]) for k in periods[:-1]]
    return _by_period(optimum, rates), _by_period(optimum, reproduction)


def _is_late(series: CaseSeries, data: Observations) -> bool:
    """Whether many cases came before the window, or it opens at a high level."""
    past = (series.whole or series).observations(origin=data.origin)
    earlier = past.counts[past.starts < 0]
    before = earlier.sum() if data.kind == "new" else earlier.max(initial=0.0)
    return bool(max(before, data.counts[0]) > EARLY_CASES)


def build_result(
    optimum: Optimum, draws: ParameterDraws, series: CaseSeries, population: float, options: FitOptions
) -> Fit:
    """With no forecast, which `forecasting` adds."""
    problem, unknowns = optimum.problem, optimum.problem.unknowns
    model, cases = unknowns.model, problem.streams[0]
    values, estimates = draws.values, estimates_of(optimum, draws)
    first = _named(model, values.start, values.during(0))
    latest = model.system.parameters_at(values.parameters, unknowns.edges[-1])
    last = _named(model, draws.states[-1], latest)
    r0 = interval(r0_many(model, _named(model, values.start, values.parameters)))

    finite = np.isfinite(np.vstack([*first.values(), *last.values()]).sum(axis=0))
    # Member 0 is the optimum, which stands in only if no draw can be run.
    usable = np.flatnonzero(finite[1:]) + 1
    chosen = np.resize(usable if usable.size else [0], KEPT_DRAWS)
    samples = {
        name: row[chosen]
        for name, row in last.items()
        if name in model.compartment_names or np.ptp(row[chosen])
    }
    if np.ptp(values.reporting):
        samples[REPORTING] = values.reporting[chosen]

    end = unknowns.edges[-1]
    start_model = model.with_values({name: float(row[0]) for name, row in first.items()})
    state = FittedState(
        model=model.with_values({name: float(row[0]) for name, row in last.items()}),
        time=cases.data.time(end),
        population=float(population),
        people_per_unit=problem.people_per_unit,
        reporting=float(values.reporting[0]),
        flows=model.declaration.typed_as(cases.flows),
        compartments=tuple(model.compartment_names[index] for index in cases.compartments),
        transmission=unknowns.transmission,
        drift=lasting_drift(optimum, options),
        draws=samples,
        estimates=estimates,
        r0=r0,
        r_effective=interval(effective_r(model.system, draws.states[-1], latest)),
        assumptions=tuple(assumptions_of(optimum, draws, series, population, options)),
        # A study's odd rates come along with its model, and shape R0 however well the cases are matched.
        warnings=(*warnings_of(optimum, draws, estimates, options), *rate_warnings(start_model)),
        first=cases.data.origin,
        last=cases.data.time(end - bool(cases.flows)),
        description=series.description,
        source=series.source,
        track_record=None,
    )
    transmission, reproduction = _paths(optimum, draws, estimates)
    search = _in_own_units(problem, optimum.search)
    return Fit(
        options=options,
        state=state,
        start_model=start_model,
        weekly=unknowns.weekly,
        r0_at_start=interval(r0_many(model, first)) if unknowns.weekly else r0,
        label=series.label if series.kind != "cumulative" else replace(series, kind="new").label,
        fitted=_fitted(optimum, draws, 0),
        companions={s.name: _fitted(optimum, draws, i) for i, s in enumerate(problem.streams) if i},
        transmission=transmission,
        reproduction=reproduction,
        weekday_factors=None if cases.weekday is None else tuple(cases.weekday.tolist()),
        scores=_scores(optimum, search),
        search=search,
        spacing=series.spacing,
        late=_is_late(series, cases.data) or options.immune > 0,
    )
