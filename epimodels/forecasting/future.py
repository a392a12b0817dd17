"""The one future: a few numbers from which the same paths are drawn for every page, command and brief."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np
from scipy import special

from epimodels.cases.series import MONTH, Time
from epimodels.export import Array
from epimodels.fitting.constants import DAYS_A_WEEK, LARGEST_POPULATION
from epimodels.forecasting.renewal import generation_weights, project, with_transmission
from epimodels.forecasting.trend import DEGREES, YEAR
from epimodels.intervals import TAILS, Estimate, Forecast
from epimodels.language import significant

# The days on which a future's curves are given. Between them curves are exponential, and after them level.
KNOTS = np.arange(0, 99, DAYS_A_WEEK)
# Enough draws to place the 1% quantile. Tuned.
DRAWS = 1000
# Errors follow a random walk that began this many periods before day 0. Tuned.
_HEAD_START = 2.0
# The gamma distributions of the time from report to death and of a hospital stay have these shapes. Tuned.
_DEATH_SHAPE, _STAY_SHAPE = 3.0, 2.0
# They are followed to so many times their mean.
_TAIL = 6
# A measure's delay varies evenly by up to this share of its mean. Tuned.
_DELAY_SPREAD = 0.4
# Anscombe's constant: the root of a Poisson count plus this has a standard deviation of a half.
_ANSCOMBE = 3 / 8
Z95 = float(special.ndtri(TAILS[1]))
_TINY, _DIGITS = 1e-12, 5

BurdenKind = Literal["deaths", "beds"]


def period_of(spacing: int) -> float:
    """The days over which reports are totalled: a week, or the reports' own spacing if that is longer."""
    return YEAR / 12 if spacing == MONTH else float(max(spacing, DAYS_A_WEEK))


def delay_weights(kind: BurdenKind, days: float) -> Array:
    """For each day from a report: the share of its deaths that fall then, or of its patients still in bed."""
    edges = np.arange(int(_TAIL * days) + 2)
    if kind == "deaths":
        return np.asarray(np.diff(special.gammainc(_DEATH_SHAPE, edges * _DEATH_SHAPE / max(days, _TINY))))
    return np.asarray(special.gammaincc(_STAY_SHAPE, (edges + 0.5) * _STAY_SHAPE / days))


def _stratified(sample: Array, quantiles: Array) -> Array:
    """Exact quantiles in the sample's rank order (Iman and Conover 1982), after a 0 for the central path."""
    ranked = quantiles[sample.argsort(axis=-1).argsort(axis=-1)]
    return np.concatenate([np.zeros((*ranked.shape[:-1], 1)), ranked], axis=-1)


_LEVELS = (np.arange(DRAWS) + 0.5) / DRAWS


@lru_cache(maxsize=8)
def _standard_normal(stream: int) -> Array:
    """One value a member. NumPy has frozen its legacy generator, so saved futures draw the same for ever."""
    return _stratified(np.random.RandomState(stream).random_sample(DRAWS), special.ndtri(_LEVELS))


def draws_of(estimate: Estimate, stream: int = 1) -> Array:
    """Its value, then draws that are log-normal on each side of it and have its 95% range."""
    errors = _standard_normal(stream) / Z95
    reach = np.where(errors < 0, estimate.value / estimate.lower, estimate.upper / estimate.value)
    return np.asarray(estimate.value * reach**errors)


@lru_cache(maxsize=4)
def _errors(days: int, period: float) -> Array:
    """(days, members): Student's t on each day. A longer horizon leaves the earlier days as they were."""
    random = np.random.RandomState(0)
    scale = np.sqrt(random.chisquare(DEGREES, DRAWS))
    first = np.sqrt(_HEAD_START * period) * random.standard_normal(DRAWS)
    walks = first + np.cumsum(random.standard_normal((days, DRAWS)), axis=0)
    return _stratified(walks / scale, special.stdtrit(DEGREES, _LEVELS))


def shortened(values: Iterable[float]) -> tuple[float, ...]:
    """In so few digits that a link can hold them."""
    return tuple(significant(value, _DIGITS) if abs(value) > _TINY else 0.0 for value in values)


def _between_knots(values: tuple[float, ...], days: int) -> Array:
    logs = np.interp(np.arange(days) + 0.5, KNOTS, np.log(np.array(values) + _TINY))
    return np.asarray(np.maximum(np.exp(logs) - _TINY, 0.0))


def highest(load: Array) -> Array:
    """Each draw's peak, after their median. Draws peak on different days, so the central path's is lower."""
    peaks = load.max(axis=0)
    return np.append(np.median(peaks[1:]), peaks[1:])


def with_chance(totals: Array) -> Array:
    """Expected totals by member, with the scatter of Poisson counts."""
    roots = np.sqrt(totals + _ANSCOMBE) + _standard_normal(0)[: totals.shape[-1]] / 2
    return np.asarray(np.maximum(np.maximum(roots, 0) ** 2 - _ANSCOMBE, 0))


@dataclass(frozen=True)
class Passing:
    """The chance of passing a capacity, and the middle day on which the draws that do so first pass it."""

    capacity: float
    chance: float
    day: int | None

    @classmethod
    def of(cls, load: Array, capacity: float) -> "Passing":
        """From (days, members)."""
        above = load[:, 1:] > capacity
        days = above.argmax(axis=0)[above.any(axis=0)]
        return cls(capacity, len(days) / above.shape[1], int(np.median(days)) if len(days) else None)


@dataclass(frozen=True)
class Burden:
    """Deaths or beds, as a `share` of reported cases.

    `days` is the mean delay to death, or the mean stay. `pending` is what earlier cases add on each day,
    before the share is taken. An `assumed` share comes from the disease's profile, not from the file.
    """

    kind: BurdenKind
    share: Estimate
    days: float
    pending: tuple[float, ...]
    assumed: bool

    def of(self, cases: Array) -> Array:
        """(days, members): expected deaths on each day, or beds in use."""
        days, members = cases.shape
        delayed = np.zeros((days, members))
        delayed[: len(self.pending)] = np.array(self.pending[:days])[:, None]
        for lag, weight in enumerate(delay_weights(self.kind, self.days)[:days]):
            delayed[lag:] += weight * cases[: days - lag]
        return np.asarray(delayed * np.minimum(draws_of(self.share, stream=2)[:members], 1.0))


@dataclass(frozen=True, kw_only=True)
class Future:
    """Reported cases from `start` on. Member 0 of every array is the central path, and the rest are draws.

    `rates` are cases a day, and `spreads` the scale of their log error, at the `KNOTS`. `growth` is the
    present rate a day. A measure shows in reports after `delay` days. `susceptible` and `ceiling` are
    how many more cases can be reported, at the best guess and at most. `reporting` is the share of
    infections that is, if known.
    """

    start: Time
    spacing: int
    rates: tuple[float, ...]
    spreads: tuple[float, ...]
    growth: float
    generation_time: float
    generation_sd: float
    delay: float
    susceptible: float | None = None
    ceiling: float | None = None
    reporting: Estimate | None = None
    deaths: Burden | None = None
    beds: Burden | None = None

    def _held(self, days: int) -> Array:
        """Cases a day if R stayed as it is, but for the susceptible being used up."""
        weights = generation_weights(self.generation_time, self.generation_sd)
        yesterday = self.rates[0] * np.exp(-self.growth / 2)
        return project(
            yesterday, self.growth, weights, np.ones(days + 1), 1, self.susceptible or LARGEST_POPULATION
        )

    def cases(
        self, days: int, factors: Array | None = None, *, draws: bool = True, stress: bool = False
    ) -> Array:
        """(days, members). `factors` multiply each day's transmission. Under `stress`, R never fades."""
        period = period_of(self.spacing)
        errors = _errors(days, period) if draws else np.zeros((days, 1))
        # Errors act on a period's count plus one, so that cases can follow a count of zero.
        rates = (self._held(days) if stress else _between_knots(self.rates, days))[:, None]
        spreads = _between_knots(self.spreads, days)[:, None]
        paths = np.maximum(rates + (rates + 1 / period) * np.expm1(spreads * errors), 0.0)
        if self.ceiling:
            paths = np.diff(np.minimum(np.cumsum(paths, axis=0), self.ceiling), axis=0, prepend=0.0)
        if factors is None:
            return np.asarray(paths)
        weights = generation_weights(self.generation_time, self.generation_sd)
        return with_transmission(paths, self.delayed(factors)[:days], self.growth, weights, self.ceiling)

    def delayed(self, factors: Array) -> Array:
        """As they show in reports. Delays differ from case to case, so a measure shows gradually."""
        lags = np.arange(round(self.delay * (1 - _DELAY_SPREAD)), round(self.delay * (1 + _DELAY_SPREAD)) + 1)
        return np.asarray(1 + np.convolve(factors - 1, np.bincount(lags) / len(lags))[: len(factors)])

    def total(self, begin: int, end: int) -> tuple[Forecast, Forecast | None]:
        """Cases and deaths, from day `begin` up to day `end`."""
        cases = self.cases(end)
        deaths = with_chance(self.deaths.of(cases)[begin:].sum(axis=0)) if self.deaths else None
        return Forecast.among(cases[begin:].sum(axis=0)), None if deaths is None else Forecast.among(deaths)

    def busiest(self, days: int, capacity: float | None) -> tuple[Forecast, Passing | None] | None:
        """The most beds in use on one of the next `days`, and whether they pass the `capacity`."""
        if self.beds is None:
            return None
        beds = self.beds.of(self.cases(days))
        return Forecast.among(highest(beds)), Passing.of(beds, capacity) if capacity else None

    def infections(self, cases: Array) -> Array:
        """The infections behind these reports. With no share reported, every one counts as reported."""
        if self.reporting is None:
            return cases
        return np.asarray(cases / np.minimum(draws_of(self.reporting)[: cases.shape[1]], 1.0))
