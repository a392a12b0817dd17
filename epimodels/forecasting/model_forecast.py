"""A fitted model's own forecast, where there is no outlook, as for active cases or constant transmission."""

from dataclasses import replace

import numpy as np

from epimodels.cases import CaseSeries
from epimodels.cases.series import Time, add_days, day_number
from epimodels.fitting.constants import DAYS_A_WEEK
from epimodels.fitting.losses import sample_negbin
from epimodels.fitting.model_selection import estimate
from epimodels.fitting.options import FitOptions
from epimodels.fitting.point_estimate import Optimum
from epimodels.fitting.result import Backtest, Times
from epimodels.fitting.uncertainty import ParameterDraws, lasting_drift, parameter_draws
from epimodels.forecasting.assessment import NEAR_DAYS, is_monthly
from epimodels.forecasting.backtesting import SEEN, Outcomes, replay, score_forecasts
from epimodels.intervals import Band, Estimate, limits
from epimodels.language import InputError, Message, message
from epimodels.model import Array, Model
from epimodels.progress import Progress
from epimodels.simulation.fixed_step import STEPS, solve_fixed_step

# At least this many series of reports are simulated for the range. Tuned.
PATHS = 2000
# So many step sizes are tried, until nearly all the draws can be run. Too few give no forecast. Tuned.
STEP_TRIES, NEARLY_ALL, TOO_FEW = 3, 0.99, 0.5
# The rule of three: the 95% upper limit of a Poisson mean, after a count of zero.
LIMIT_AFTER_ZERO = 3.0


def forecast_assumption(optimum: Optimum, options: FitOptions) -> Message:
    if lasting_drift(optimum, options):
        return message(
            "The forecast carries transmission forward, and its range allows transmission to change. "
            "It knows nothing of new measures or variants."
        )
    return message(
        "The forecast takes it that transmission will not change. If it does, the range is too narrow."
    )


def _changes(members: int, weeks: int, drift: float, random: np.random.Generator) -> Array:
    """(weeks, members): factors on the latest transmission. Member 0, the optimum, keeps it."""
    shocks = random.standard_normal((weeks, members))
    shocks[:, 0] = 0.0
    return np.asarray(np.exp(np.cumsum(drift * shocks, axis=0)))


def forecast_of(
    optimum: Optimum,
    draws: ParameterDraws,
    days: int,
    options: FitOptions,
    random: np.random.Generator,
    gap: int = 0,
) -> tuple[Band[Times], Estimate]:
    """Values and ranges for `days` days of reports, from `gap` days after the data, and their total."""
    problem = optimum.problem
    cases, last = problem.streams[0], problem.unknowns.edges[-1]
    if cases.flows:
        starts = np.arange(0, days, int(np.median(cases.data.ends - cases.data.starts)))
        ends = np.append(starts[1:], days)
    else:
        starts = ends = np.arange(1, days + 1)
    starts, ends, days = starts + gap, ends + gap, days + gap
    future = replace(problem, streams=(cases.over(last, last + starts, last + ends),))
    edges = [*range(0, days, DAYS_A_WEEK), days]
    changes = _changes(draws.states[-1].shape[1], len(edges) - 1, lasting_drift(optimum, options), random)
    latest = problem.unknowns.model.system.parameters_at(draws.values.parameters, last)
    values = replace(draws.values, changes=changes, parameters=latest)
    # Draws stray from the optimum, and the fastest may need shorter steps than it did.
    for steps in STEPS[STEPS.index(problem.steps_per_day) :][:STEP_TRIES]:
        run = solve_fixed_step(
            problem.unknowns.model, draws.states[-1], values.timeline(edges), future.tallies, steps
        )
        means = future.expected(run, values)
        usable = np.asarray(np.isfinite(means).all(axis=0))
        if usable.mean() > NEARLY_ALL:
            break
    if usable.mean() < TOO_FEW or not usable[0]:
        raise InputError(message("The fitted model cannot be run forward. Estimate fewer quantities."))
    means = means[:, usable]
    reports = sample_negbin(np.tile(means, PATHS // means.shape[1] + 1), optimum.dispersions[0], random)
    middle = means[:, 0]
    times = tuple(cases.data.time(last + start) for start in starts.tolist())
    band = Band(times, ends - starts, middle, *limits(middle, reports))
    return band, Estimate.of(middle.sum(), reports.sum(axis=0))


def model_record(
    series: CaseSeries,
    model: Model,
    population: float,
    options: FitOptions,
    latest: int | None,
    progress: Progress,
) -> Backtest:
    """Each past forecast is fitted to the days just before its origin."""
    if is_monthly(series.spacing):
        raise InputError(message("Testing past forecasts needs daily or weekly counts."))
    # The number infected on the series' first day says nothing of a later window's.
    infected = {*model.declaration.infected, *model.declaration.template.infected}
    fixed = {name: value for name, value in options.fixed.items() if name not in infected}
    options = replace(options, fixed=fixed)

    def forecast(origin: Time) -> Estimate:
        past = series.window(add_days(origin, -SEEN), add_days(origin, -1))
        if not (data := past.observations()).counts.any():
            # With no case to fit there is no outbreak to carry on.
            return Estimate(0.0, 0.0, LIMIT_AFTER_ZERO)
        optimum = estimate(past, model, population, options)
        random = np.random.default_rng(options.seed)
        draws = parameter_draws(optimum, random)
        # The last reports may be missing, so that the fit ends before the origin.
        gap = day_number(origin) - day_number(data.origin) - int(data.ends.max()) - (data.kind == "active")
        return forecast_of(optimum, draws, NEAR_DAYS, options, random, gap)[1]

    made, notes = replay(series, forecast, latest, progress)
    rows = (Outcomes.of(series).row(origin, NEAR_DAYS, total) for origin, total in made.items())
    return score_forecasts(tuple(filter(None, rows)), notes)
