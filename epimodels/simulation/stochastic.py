"""Stochastic runs of a model's flows, with whole people."""

from dataclasses import dataclass

import numpy as np

from epimodels.language import InputError, message
from epimodels.model import Array, Model, limits
from epimodels.model.population import people_in
from epimodels.progress import Progress, report
from epimodels.simulation.solver import longest_step
from epimodels.simulation.trajectory import check_days

EXACT_UP_TO = 1000
_HOLDS_A_STEP = 4
MAX_RUNS = 10_000
# An outbreak "dies out" if it ends before infecting this share of the population.
TAKE_OFF = 0.1
# In a larger population, events that touch so few people are still taken one at a time.
_FEW = 20
# A leap moves at most this share of any compartment.
_LEAP = 0.1
_MAX_STEPS = 100_000
# Limits, all tuned: the people, the intervals kept, the rate that stands for infinity, and a negative rate
# that is only rounding, as a share of the largest.
_MOST_PEOPLE, _MOST_INTERVALS, _HUGE_RATE, _ROUNDING = 1e12, 365, 1e30, 1e-9


@dataclass(frozen=True, eq=False)
class ChanceRuns:
    """`states` is (times, compartments, runs) and `infections` each run's total, both in people."""

    times: Array
    states: Array
    infections: Array
    died_out: float
    exact: bool


def simulate_chance(
    model: Model,
    days: int = 365,
    *,
    runs: int = 200,
    population: float | None = None,
    seed: int = 0,
    progress: Progress = None,
) -> ChanceRuns:
    """Gillespie's exact method up to 1,000 people, and midpoint tau-leaping above.

    A model in shares needs a `population`, unless it declares one.
    """
    check_days(days, model.time_unit)
    if not 1 <= runs <= MAX_RUNS:
        raise InputError(message("Ask for 1 to {most} runs.", most=MAX_RUNS))
    people = 1.0 if model.declaration.units == "people" else population or model.declaration.population
    if people is None or not 1 <= people <= _MOST_PEOPLE:
        raise InputError(
            message("Chance needs whole people, and this model is in shares. Give a population.")
        )
    start = np.round(model.start * people)
    if not start[model.system.infected].any():
        raise InputError(
            message(
                "In whole people, nobody is infected at the start. "
                "Raise the starting infected or the population."
            )
        )
    times = np.linspace(0, days, min(round(days * model.time_unit.days), _MOST_INTERVALS) + 1)
    exact = bool(start.sum() <= EXACT_UP_TO)
    with np.errstate(all="ignore"):
        states, infections = _follow(
            model, start, people, times, runs, exact, np.random.default_rng(seed), progress
        )
    over = states[-1, model.system.infected].sum(axis=0) == 0
    minor = infections < TAKE_OFF * start[people_in(model.system)].sum()
    return ChanceRuns(times, states, infections, float(np.mean(over & minor)), exact)


def _follow(
    model: Model,
    start: Array,
    people: float,
    times: Array,
    runs: int,
    exact: bool,
    random: np.random.Generator,
    progress: Progress,
) -> tuple[Array, Array]:
    system, parameters = model.system, model.parameters[:, None]
    change = system.stoichiometry
    enters, leaves = np.maximum(change, 0), np.maximum(-change, 0)
    # How many people arrive among the infected matters as much as how many are left to leave.
    watched = leaves + enters * system.infected[:, None]

    # Rates that use time are held for so long at most, at their value midway.
    held = longest_step(model) / _HOLDS_A_STEP or np.inf

    def propensities(x: Array, time: Array) -> Array:
        rates = people * system.rates(x / people, system.parameters_at(parameters, time))
        return np.asarray(np.where(leaves.T @ (x <= 0) > 0, 0.0, np.nan_to_num(rates, posinf=_HUGE_RATE)))

    states, infections = np.empty((len(times), len(start), runs)), np.zeros(runs)
    states[0] = start[:, None]
    x, now, due, run = states[0].copy(), np.zeros(runs), np.ones(runs, dtype=int), np.arange(runs)
    for step in range(_MAX_STEPS):
        remaining = times[due] - now
        most = np.minimum(remaining, held)
        rates = propensities(x, now + most / 2)
        if rates.min() < -_ROUNDING * rates.max() or x.max() > limits.MAX_VALUE:
            raise InputError(
                message("Chance needs rates that stay positive and finite. Check the model's flows.")
            )
        rates = np.maximum(rates, 0.0)
        single = np.ones_like(rates, dtype=bool) if exact else watched.T @ (x < _FEW) > 0
        slow, fast = rates * single, rates * ~single
        leap = np.min(_LEAP * np.maximum(x, _FEW) / np.maximum(enters @ fast, leaves @ fast), axis=0)
        cumulative = slow.cumsum(axis=0)
        wait = random.exponential(size=len(run)) / cumulative[-1]
        tau = np.minimum(np.minimum(wait, leap), most)

        events = np.zeros_like(rates)
        if not exact:
            midpoint = np.maximum(propensities(x + change @ fast * tau / 2, now + tau / 2), 0.0)
            events += random.poisson(midpoint * ~single * tau)
        fires = np.flatnonzero(wait <= tau)
        chosen = (cumulative[:, fires] <= random.random(len(fires)) * cumulative[-1, fires]).sum(axis=0)
        events[chosen, fires] += 1
        # A leap that would overdraw a compartment is drawn again.
        moved = x + change @ events
        valid = (moved >= 0).all(axis=0)
        x = np.where(valid, moved, x)
        infections[run] += events[list(system.case_flows)].sum(axis=0) * valid
        arrived = valid & (tau == remaining)
        now = np.where(arrived, times[due], now + tau * valid)
        states[due[arrived], :, run[arrived]] = x[:, arrived].T
        due += arrived

        going = due < len(times)
        if not going.any():
            return states, infections
        x, now, due, run = x[:, going], now[going], due[going], run[going]
        if step % 100 == 0:
            report(progress, float(now.min() / times[-1]))
    raise InputError(
        message("The stochastic runs need too many steps. Shorten the horizon, or lower the fastest rates.")
    )
