"""Outbreaks with a known truth, from equations that share no code with the product."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
from scipy.integrate import solve_ivp

from epimodels.cases import CaseSeries


def sir(days, beta=0.3, gamma=0.1, population=1e6, infected=20):
    """S, I and R on days 0 to `days`. `beta` may be a function of time."""

    def slope(t, state):
        new = (beta(t) if callable(beta) else beta) * state[0] * state[1] / population
        return [-new, new - gamma * state[1], gamma * state[1]]

    start = [population - infected, infected, 0]
    return solve_ivp(slope, (0, days), start, t_eval=range(days + 1), rtol=1e-10, atol=1e-8, max_step=1).y


def new_cases(days, **values):
    return -np.diff(sir(days, **values)[0])


def reported(means, k=30, seed=0, **series):
    """With negative-binomial noise."""
    counts = np.random.default_rng(seed).negative_binomial(k, k / (k + np.asarray(means)))
    return CaseSeries.from_values(counts, **series)


def dated(values, step=1):
    times = [date(2024, 1, 1) + timedelta(step * row) for row in range(len(values))]
    return CaseSeries.from_values(values, times=times)


def exponential(rate, first=100, days=84, step=1):
    """Cases a day that start at `first` and grow by `rate` a day, in totals over `step` days."""
    return dated((first * np.exp(rate * np.arange(days))).reshape(-1, step).sum(axis=1).round(), step)


def with_deaths(cases, share):
    """That share of daily cases dies ten days later."""
    earlier = np.append(np.full(10, cases.values[0]), cases.values[:-10])
    return replace(cases, deaths=dated((share * earlier).round()))


def measles():
    """Ten weeks of daily cases in a million, with R0 15 and 88% immune, by a generation time of 11.7 days."""
    growth = (1.8 ** (2.05 / 11.7) ** 2 - 1) * 11.7 / 2.05**2
    return exponential(growth, first=2, days=70)
