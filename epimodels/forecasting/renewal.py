"""The outlook's model, the renewal equation: each day's cases are R times the infectivity of earlier ones."""

from functools import lru_cache

import numpy as np

from epimodels.export import Array
from epimodels.fitting.rt import serial_interval

# The generation time is followed to so many standard deviations past its mean. Tuned.
_TAIL = 6
# Susceptibles never run out entirely, since a population is not closed. Tuned.
_LEAST_SUSCEPTIBLE = 0.02
# Counts can fall faster than any R explains, by chance or by reporting. R is then nearly 0. Tuned.
_LEAST_BASE = 0.01
# Cases a day, added so that a path that touches zero still has an infectivity.
_TRACE = 1e-9


@lru_cache(maxsize=32)
def generation_weights(mean: float, sd: float) -> Array:
    """The share of a case's infections that it causes 1, 2, 3 and more days on."""
    weights = serial_interval(np.arange(1, mean + _TAIL * sd + 1), mean, sd)
    return np.asarray(weights / weights.sum())


def reproduction_number(growth: Array, mean: float, sd: float) -> Array:
    """From growth rates a day, for a gamma generation time (Wallinga and Lipsitch 2007)."""
    return np.asarray(np.maximum(1 + growth * sd**2 / mean, _LEAST_BASE) ** (mean / sd) ** 2)


def growth_rate(r: Array, mean: float, sd: float) -> Array:
    """The reverse."""
    return np.asarray((r ** (sd / mean) ** 2 - 1) * mean / sd**2)


def _lead_in(growth: float, weights: Array) -> Array:
    """The days before a day with one case, oldest first."""
    return np.asarray(np.exp(-growth * np.arange(len(weights), 0, -1)))


def _left(used: Array, susceptible: float | None) -> Array:
    return np.maximum(1 - used / susceptible, _LEAST_SUSCEPTIBLE) if susceptible else np.ones_like(used)


def project(
    total: float, growth: float, weights: Array, fade: Array, seen: int, susceptible: float | None
) -> Array:
    """Daily cases after a period of `seen` days that held `total` cases and grew by `growth` a day.

    `fade` is the share of log R that is kept on each day, from that period's first. R also falls as the
    `susceptible` are used up.
    """
    size, backwards, lead_in = len(weights), weights[::-1], _lead_in(growth, weights)
    cases = np.append(
        lead_in * (total + _TRACE) / np.exp(growth * np.arange(seen)).sum(), np.zeros(len(fade))
    )
    people, used = susceptible and susceptible + total, 0.0
    # By the Euler–Lotka equation, this R continues the growth of the days before.
    for day, r in enumerate((1 / (backwards @ lead_in)) ** fade):
        if day == seen:
            cases, used = cases * total / cases[size : size + seen].sum(), total
        left = max(1 - used / people, _LEAST_SUSCEPTIBLE) if people else 1.0
        cases[size + day] = r * left * (backwards @ cases[day : size + day])
        used += cases[size + day]
    return cases[size + seen :]


def with_transmission(
    cases: Array, factors: Array, growth: float, weights: Array, susceptible: float | None
) -> Array:
    """(days, members): the same paths, had R been multiplied by each day's factor.

    Each path implies its own R on each day. Those whom the change spares stay susceptible.
    """
    size, backwards = len(weights), weights[::-1]
    before = np.vstack([np.outer(_lead_in(growth, weights), cases[0]), cases]) + _TRACE
    after, used = before.copy(), np.zeros((2, cases.shape[1]))
    for day, factor in enumerate(factors):
        earlier, today = slice(day, size + day), size + day
        left_before, left_after = _left(used, susceptible)
        infectivity = (backwards @ after[earlier]) / (backwards @ before[earlier])
        after[today] *= factor * infectivity * left_after / left_before
        if susceptible:
            after[today] = np.minimum(after[today], np.maximum(susceptible - used[1], 0) + _TRACE)
        used += before[today], after[today]
    return np.asarray(cases * (after[size:] / before[size:]))
