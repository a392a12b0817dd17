"""What it takes for vaccination alone to bring R under 1. Infections from now on are not counted on."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from epimodels.export import Array
from epimodels.intervals import Estimate
from epimodels.model.groups import leading_eigenvalue
from epimodels.vaccination.outbreak import Members, member_estimate
from epimodels.vaccination.rollout import Rollout

_BISECTIONS = 44
# An R of exactly 1 comes out of the eigenvalues a little to either side.
_ONE = 1 + 1e-9


@dataclass(frozen=True)
class Threshold:
    """The even `coverage` that brings R under 1, the further `doses` that it takes, and the `day` by which
    they work at the roll-out's pace. Each is infinite where no coverage does. `r_now` is R before any of
    them, `r_least` is R with everyone vaccinated, and `chance` the share of draws in which that is under 1.
    """

    coverage: Estimate
    doses: Estimate
    day: Estimate
    r_now: Estimate
    r_least: float
    chance: float

    @property
    def possible(self) -> bool:
        return math.isfinite(self.coverage.value)


def _least(r_at: Callable[[Array], Array], most: Array) -> Array:
    """The least amounts, up to the `most`, at which R is 1 or under."""
    low, high = np.zeros_like(most), most
    for _bisection in range(_BISECTIONS):
        middle = (low + high) / 2
        enough = r_at(middle) <= 1
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)
    return np.where(r_at(0 * most) <= _ONE, 0.0, np.where(r_at(most) < 1, high, np.inf))


def threshold(members: Members) -> Threshold:
    rollout, r_now = members.rollout, members.r_with(members.today)
    covered = np.array(rollout.community.covered)
    # A group that is past the mark stays there. If R is under 1 already, the mark is for all groups alike.
    kept = covered * (r_now > _ONE)[:, None]

    def r_at(coverage: Array) -> Array:
        return members.r_with(members.unprotected(np.maximum(coverage[:, None], kept)))

    coverage, r_least = _least(r_at, np.ones(len(r_now))), r_at(np.ones(len(r_now)))
    people = np.where(
        r_now > _ONE, np.maximum(coverage[:, None] - covered, 0) @ rollout.community.people, 0.0
    )
    days = [rollout.day_protected(count) if 0 < count < math.inf else count for count in people]
    return Threshold(
        member_estimate(coverage),
        member_estimate(people * rollout.vaccine.doses),
        member_estimate(np.array(days)),
        member_estimate(r_now) if members.basic else members.r,
        float(r_least[0]),
        float(np.mean(r_least[1:] < 1)),
    )


def pace_for(rollout: Rollout, doses: float, day: float) -> float:
    """The doses a day with which so many work by that day. Infinite if the day is too soon for any pace."""
    vaccine = rollout.vaccine
    usable = float(rollout.first_dose_days(np.array(day - rollout.start - vaccine.course - vaccine.delay)))
    return doses / vaccine.doses / usable if usable else math.inf


def people_needed(members: Members, rollout: Rollout) -> float:
    """In this roll-out's order, at the best values. Infinite if its supply or uptake falls short."""

    def r_at(people: Array) -> Array:
        left = members.unprotected(np.add(rollout.community.covered, rollout.reached(people)))
        return leading_eigenvalue(left[:1, :, None] * members.kernel[:1])

    return float(_least(r_at, np.array([rollout.courses]))[0])
