"""Whether a roll-out suits a plan. On a plan that runs its model, it makes some immune each day."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from epimodels.fitting.immunity import immune_compartments
from epimodels.forecasting.assessment import Assessment
from epimodels.language import Finding, InputError, Severity, message, significant
from epimodels.model import Array, Model
from epimodels.model.countries import AGES, country_groups
from epimodels.model.population import populations, same_size
from epimodels.simulation.timeline import Transfers
from epimodels.vaccination import Rollout
from epimodels.vaccination.effects import effects
from epimodels.vaccination.outbreak import Members, check_disease, outbreak_of


def _bands(model: Model) -> Array | None:
    """The roll-out's age group that holds each of the model's. None if the model's are not such."""
    groups = model.declaration.groups
    if groups is None or not groups.country or not set(AGES) <= set(groups.ages):
        return None
    if not np.allclose(groups.shares, country_groups(groups.country, groups.ages)[0]):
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


def hosts(model: Model, people: float) -> float:
    """Of the model's `people`, those whom a roll-out can reach. Its mosquitoes get no doses."""
    system = model.system
    if model.declaration.units == "shares" or len(populations(system)) == 1 or system.vectors.any():
        return people
    species = system.species[[source for source, _target in protected_moves(model)]]
    return float(model.start[np.isin(system.species, species) & system.living].sum())


def check_rollout(rollout: Rollout, model: Model, outlook: Assessment | None) -> None:
    if outlook is None:
        protected_moves(model)  # Refuses a model with no immunity.
    else:
        check_disease(rollout.community, outlook)


def transfers(model: Model, rollout: Rollout, days: int) -> Transfers:
    bands, groups = _bands(model), model.declaration.groups
    if groups and bands is not None:
        # The doses go to the model's people, whose groups may have other sizes.
        rollout = replace(rollout, community=replace(rollout.community, country=groups.country))
    left, community = effects(rollout, days).susceptible, rollout.community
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


def model_warnings(model: Model, rollout: Rollout, name: str) -> Iterator[Finding]:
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


def population_warnings(people: float, rollout: Rollout, name: str) -> Iterator[Finding]:
    if not same_size(rollout.community.population, people):
        text = message(
            "“{name}” was planned for {planned:.0f} people, but the base has {people:.0f}. It reaches the "
            "same share of them.",
            name=name,
            planned=rollout.community.population,
            people=people,
        )
        yield Finding("other-population", text, Severity.SERIOUS)


def depletion_warnings(outlook: Assessment, cases: float, rollout: Rollout, name: str) -> Iterator[Finding]:
    """An outlook knows only the immunity that it was given, and a roll-out may assume more."""
    community = rollout.community
    reported = outbreak_of(outlook, community.profile).reported
    left = float(Members(rollout, outlook.r, basic=False).today[0] @ community.people)
    if cases / reported > left:
        text = message(
            "“{name}” assumes that {left} people can still be infected, and that {reported:%} of infections "
            "are reported. “No change” has more cases than that allows, so what is averted here is "
            "overstated. Go by the Vaccination page, or give the shares reported and immune on Fit.",
            name=name,
            left=significant(left, 2),
            reported=reported,
        )
        yield Finding("more-than-susceptible", text, Severity.SERIOUS)
