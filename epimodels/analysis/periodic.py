"""Rates that use time: whether they repeat, and the cycle that the uninfected then follow."""

from collections.abc import Iterable
from functools import lru_cache
from itertools import compress
from typing import Literal

import numpy as np
import sympy

from epimodels.analysis.disease_free import disease_free_state, solve_each
from epimodels.analysis.tolerances import RATE_ROUNDING
from epimodels.model import Array, Model
from epimodels.model.expression import Expr
from epimodels.model.functions import cos, simplified, sin
from epimodels.model.system import System, differentiate
from epimodels.model.values import TIME
from epimodels.simulation.solver import SolverError, solve_many

TimeDependence = Literal["none", "periodic", "aperiodic"]

# Rates repeat if, at so many times, they come back to within this share of their swing. That forgives 3.14
# for π, and 365 for 365.25. Tuned.
_LOOKS, _SAME_AGAIN = 37, 0.01
# The rest are tuned. The cycle is first guessed from the states at rest at so many times of the year.
_SEASONS = 8
# Newton's method on the state after one period: its rounds, the relative move for a finite difference, the
# damping that keeps conserved totals, and the relative change at which it stops.
_ROUNDS, _DIFFERENCE, _DAMPING, _SETTLED = 25, 1e-4, 1e-4, 1e-7
_ROUNDS_TOGETHER, _RTOL = 3, 1e-10


def uses_time(rates: Iterable[Expr], zero: Iterable[Expr]) -> bool:
    """Whether any still holds time, with these symbols at 0."""
    values = dict.fromkeys(zero, sympy.S.Zero)
    return any(simplified(rate, values).has(TIME) for rate in rates if rate.has(TIME))


@lru_cache(maxsize=256)
def _form(system: System, zero: tuple[bool, ...]) -> TimeDependence:
    """By the formulas alone, since no sample of times is sure to catch a short campaign."""
    values = {p: sympy.S.Zero for p in compress(system.p, zero) if p != TIME}
    rates = [simplified(rate, values) for rate in system.rate_expressions if rate.has(TIME)]
    if not any(rate.has(TIME) for rate in rates):
        return "none"
    waves = {
        wave: sympy.Dummy()
        for rate in rates
        for wave in rate.atoms(sin, cos)
        if not differentiate(wave.args[0], TIME).has(TIME, *system.x)
    }
    return "aperiodic" if any(rate.xreplace(waves).has(TIME) for rate in rates) else "periodic"


def time_dependence_many(model: Model, parameters: Array, periods: Array | None) -> Array:
    """For each member. `periods` are those that the file's `period` gives, if it has one."""
    system = model.system
    patterns, which = np.unique(parameters == 0, axis=1, return_inverse=True)
    forms = np.array([_form(system, tuple(zero)) for zero in patterns.T.tolist()], dtype="U9")[which]
    repeats = np.zeros(len(forms), dtype=bool)
    if periods is not None:
        state = np.linspace(0.5, 1.5, len(model.start))[:, None, None] * model.start.mean()
        times = np.arange(_LOOKS)[:, None] / _LOOKS * periods
        now, later = (
            system.rates(state, system.parameters_at(parameters, times + k * periods)) for k in (0, 1)
        )
        with np.errstate(all="ignore"):
            allowed = _SAME_AGAIN * np.ptp(now, axis=1) + RATE_ROUNDING * np.abs(now).max(axis=1)
            same = np.abs(later - now).max(axis=1) <= allowed
        repeats = same.all(axis=0) & (periods > 0)
    return np.where((forms == "periodic") & ~repeats, "aperiodic", forms)


@lru_cache(maxsize=128)
def time_dependence(model: Model) -> TimeDependence:
    """At the model's own values. Rates are "periodic" only if they repeat after the file's `period`."""
    if model.system.clock is None:
        return "none"
    periods = None if model.period is None else np.array([model.period])
    found: TimeDependence = time_dependence_many(model, model.parameters[:, None], periods)[0].item()
    return found


def could_repeat(model: Model) -> bool:
    """Whether time appears only in sines and cosines, so that the right `period` may be all that lacks."""
    return _form(model.system, tuple((model.parameters == 0).tolist())) == "periodic"


@lru_cache(maxsize=64)
def has_seasonal_demography(system: System) -> bool:
    return system.clock is not None and uses_time(
        system.rate_expressions, compress(system.x, system.infected)
    )


def disease_free_cycle(model: Model, start: Array, parameters: Array, periods: Array, at: Array) -> Array:
    """(compartments, at, members), at these shares of each period. NaN where no such cycle is stable."""
    system = model.system
    with np.errstate(all="ignore"):
        seasons = np.arange(_SEASONS)[:, None] / _SEASONS * periods
        frozen = system.parameters_at(parameters, seasons).reshape(len(parameters), -1)
        rests = disease_free_state(system, np.tile(start, _SEASONS), frozen).reshape(len(start), _SEASONS, -1)
        guess = np.nansum(rests, axis=1) / np.isfinite(rests).sum(axis=1)
        cycle = np.full((len(start), len(at), len(periods)), np.nan)
        pending = [np.flatnonzero(np.isfinite(guess).all(axis=0) & guess.any(axis=0))]
        while pending:
            members = pending.pop()
            try:
                if members.size:
                    cycle[..., members] = _cycle(
                        model, guess[:, members], parameters[:, members], periods[members], at
                    )
            except SolverError:
                # Halving finds the member at fault.
                pending += np.array_split(members, 2) if members.size > 1 else []
    return cycle


def _cycle(model: Model, guess: Array, parameters: Array, periods: Array, at: Array) -> Array:
    # A first period lets what is fast, such as mosquitoes, fall in with the seasons.
    state = solve_many(model, [0, 1], guess, parameters, pace=periods)[-1]
    least, pending = _DIFFERENCE * guess.sum(axis=0), np.arange(len(periods))
    cycle = np.full((len(guess), len(at), len(periods)), np.nan)
    for number in range(_ROUNDS):
        own = state[:, pending]
        sizes = np.maximum(own, least[pending])
        run, change, sound = _newton_step(model, own, sizes, parameters[:, pending], periods[pending], at)
        settled = (np.abs(change) <= _SETTLED * sizes).all(axis=0)
        cycle[..., pending] = np.where(settled & sound, run, np.nan)
        state[:, pending] = np.maximum(own + change, 0.0)
        # Members that stay together share the solver's error, which then cancels in a sensitivity index.
        if settled.all() or number >= _ROUNDS_TOGETHER:
            pending = pending[~settled]
        if not pending.size:
            break
    return cycle


def _newton_step(
    model: Model, state: Array, sizes: Array, parameters: Array, periods: Array, at: Array
) -> tuple[Array, Array, Array]:
    """The run from `state`, the change that would close it, and whether it is stable and free of disease."""
    system = model.system
    free = np.flatnonzero(~system.infected & ~system.counters)
    moves, trials = _DIFFERENCE * sizes[free], np.repeat(state[:, None], len(free) + 1, axis=1)
    trials[free, np.arange(len(free)) + 1] += moves
    each, pace = np.tile(parameters, len(free) + 1), np.tile(periods, len(free) + 1)
    run = solve_many(model, [0, *at, 1], trials.reshape(len(state), -1), each, pace=pace, rtol=_RTOL)
    run = run.reshape(len(at) + 2, *trials.shape)
    ends, change = run[-1, free], np.zeros_like(state)
    slopes = ((ends[:, 1:] - ends[:, :1]) / moves).transpose(2, 0, 1)
    gap = (ends[:, 0] - state[free]).T[:, :, None]
    change[free] = np.nan_to_num(solve_each((1 + _DAMPING) * np.eye(len(free)) - slopes, gap)[:, :, 0].T)
    stable = np.abs(np.linalg.eigvals(slopes)).max(axis=1) <= 1 + _DAMPING
    imported = run[:, system.infected, 0].any(axis=(0, 1))
    return run[1:-1, :, 0].transpose(1, 0, 2), change, stable & ~imported
