"""An outbreak by age under several roll-outs, by the renewal equation that the outlook uses too.

Infection and doses reach people independently. So the share of a group that is susceptible is the share that
has escaped the force of infection, times the share that is unprotected, and neither can fall below zero.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from epimodels.export import Array
from epimodels.forecasting.diseases import Outcome
from epimodels.forecasting.renewal import generation_weights, growth_rate
from epimodels.vaccination.outbreak import (
    INCIDENCE_DOUBT,
    Members,
    Outbreak,
    age_pattern,
    member_draws,
    times_or_over,
)
from epimodels.vaccination.rollout import Rollout

# Before day 0, infections rose or fell by at most this much a day. Tuned.
_STEEPEST_PAST = (-0.02, 2.0)


@dataclass(frozen=True, eq=False)
class Projection:
    """`daily` holds "infections", and "admissions" and "deaths" if their risks are known. Each is
    (days, roll-outs, members), dated by the day of infection. `by_age` is (roll-outs, groups), at the best
    values. `incidence` is each member's infections a day at the start.
    """

    daily: dict[str, Array]
    by_age: Array
    incidence: Array


def _past(members: Members, outbreak: Outbreak, incidence: Array, days: int) -> Array:
    """(days, members, groups): infections a person before day 0, oldest first."""
    pattern = age_pattern(members.today[..., None] * members.kernel)
    level = pattern * (incidence / (pattern @ members.rollout.community.people))[:, None]
    growth = growth_rate(members.r_with(members.today), outbreak.generation_time, outbreak.generation_sd)
    return np.asarray(
        np.exp(np.outer(np.arange(-days, 0), np.clip(growth, *_STEEPEST_PAST)))[..., None] * level
    )


def _risks(members: Members, outbreak: Outbreak) -> dict[str, tuple[Array, float | None]]:
    """What one unvaccinated case adds to each count, and the vaccine's effectiveness against that."""
    community, vaccine = members.rollout.community, members.rollout.vaccine
    found: dict[str, tuple[Array, float | None]] = {"infections": (np.ones(1), None)}
    outcomes: dict[str, tuple[Outcome, float]] = {
        "admissions": ("admitted", vaccine.against_admission),
        "deaths": ("fatality", vaccine.against_death),
    }
    for name, (outcome, against) in outcomes.items():
        if risk := community.risk(outcome, outbreak.reported):
            found[name] = np.minimum(np.outer(member_draws(risk[1], 2), risk[0]), 1.0), against
    return found


def project(members: Members, outbreak: Outbreak, rollouts: Sequence[Rollout], days: int) -> Projection:
    """The roll-outs share the members' community and vaccine."""
    people = members.rollout.community.people
    backwards = generation_weights(outbreak.generation_time, outbreak.generation_sd)[::-1]
    incidence = member_draws(times_or_over(outbreak.incidence, INCIDENCE_DOUBT), 4)
    # The latest days' infections a person, as a ring: (days, roll-outs, members, groups).
    ring = np.repeat(_past(members, outbreak, incidence, len(backwards))[:, None], len(rollouts), axis=1)
    shares = np.array([rollout.protected(np.arange(days) + 0.5) for rollout in rollouts])
    risks, escaped, by_age = (
        _risks(members, outbreak),
        np.ones(ring.shape[1:]),
        np.zeros(shares[:, 0, 0].shape),
    )
    daily = {name: np.empty((days, *ring.shape[1:3])) for name in risks}
    for day in range(days):
        infectivity = np.tensordot(np.roll(backwards, day), ring, 1)
        exposed = -escaped * np.expm1(-np.einsum("mij,smj->smi", members.kernel, infectivity))
        escaped -= exposed
        full, part = shares[:, :, day, None].swapaxes(0, 1)
        ring[day % len(ring)] = exposed * members.unprotected(full, part)
        by_age += ring[day % len(ring), :, 0] * people
        for name, (risk, against) in risks.items():
            daily[name][day] = (exposed * risk * members.unprotected(full, part, against)) @ people
    return Projection(daily, by_age, incidence)
