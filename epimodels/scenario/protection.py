"""A roll-out on a plan that runs its own model: each day, some of the susceptible become immune."""

from collections.abc import Iterator

import numpy as np

from epimodels.fitting.immunity import immune_compartments
from epimodels.language import Finding, InputError, Severity, message
from epimodels.model import Array, Model
from epimodels.model.countries import AGES
from epimodels.model.population import same_size
from epimodels.simulation.timeline import Transfers
from epimodels.vaccination import Rollout
from epimodels.vaccination.effects import effects


def _bands(model: Model) -> Array | None:
    """The roll-out's age group that holds each of the model's. None if the model's are not such."""
    groups = model.declaration.groups
    if groups is None or not set(AGES) <= set(groups.ages):
        return None
    return np.searchsorted(AGES, groups.ages, side="right") - 1


def protected_moves(model: Model) -> list[tuple[int, int]]:
    """Each susceptible compartment, and where its protected go."""
    system, moves = model.system, []
    immune = (
        immune_compartments(model) | model.declaration.compartments_with("vaccinated")
    ) & ~system.susceptible
    for source in np.flatnonzero(system.susceptible).tolist():
        own = (
            immune & (system.species == system.species[source]) & (system.group_of == system.group_of[source])
        )
        moves += [(source, target) for target in np.flatnonzero(own).tolist()[:1]]
    if not moves:
        raise InputError(
            message("A roll-out needs a compartment for the immune, and this model has none. Choose another.")
        )
    return moves


def transfers(model: Model, rollout: Rollout, days: int) -> Transfers:
    left, bands, community = effects(rollout, days).susceptible, _bands(model), rollout.community
    if bands is None:
        weights = community.people * np.subtract(1, community.immune)
        weights *= 1 - rollout.vaccine.effectiveness * np.array(community.covered)
        left, bands = (left @ weights / weights.sum())[:, None], np.zeros(len(model.start), dtype=int)
    # Each day's step is taken at its start, to the level of its middle.
    with np.errstate(all="ignore"):
        moved = np.nan_to_num(1 - left / np.vstack([np.ones(left.shape[1]), left[:-1]]))
    moves, band = protected_moves(model), bands[model.system.group_of]
    return {
        float(day): [(source, target, moved[day, band[source]]) for source, target in moves]
        for day in np.flatnonzero(moved.any(axis=1))
    }


def rollout_warnings(model: Model, people: float, rollout: Rollout, name: str) -> Iterator[Finding]:
    if _bands(model) is None and rollout.order_id != "everyone":
        text = message(
            "In “{name}”, the order has no effect, because this model lacks the roll-out's age groups. The "
            "Vaccination page compares orders.",
            name=name,
        )
        yield Finding("order-ignored", text, Severity.SERIOUS)
    if rollout.vaccine.against_death > rollout.vaccine.effectiveness:
        text = message(
            "In “{name}”, the vaccine only prevents infection. This model has no milder illness for the "
            "vaccinated, so fewer deaths are averted than it could.",
            name=name,
        )
        yield Finding("no-milder-illness", text)
    if not same_size(rollout.community.population, people):
        text = message(
            "“{name}” was planned for {planned:.0f} people, but the model has {people:.0f}. It reaches the "
            "same share of them.",
            name=name,
            planned=rollout.community.population,
            people=people,
        )
        yield Finding("other-population", text)
