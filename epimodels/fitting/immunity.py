"""Those who are already immune on a fit's first day."""

from collections.abc import Collection

import numpy as np

from epimodels.fitting.observation_model import Stream
from epimodels.language import InputError, message
from epimodels.model import Array, Model
from epimodels.model.population import people_in, subpopulations


def immune_compartments(model: Model) -> Array:
    """Those with the role "recovered", or else those that recovery leads to and infection never leaves."""
    declaration, system = model.declaration, model.system
    recovered = declaration.compartments_with("recovered")
    if not recovered.any():
        recoveries = system.stoichiometry[:, list(declaration.flows_with("recovery"))]
        recovered = (recoveries > 0).any(axis=1) & ~system.susceptible
    return np.asarray(recovered & people_in(system) & ~system.infected)


def with_immune(model: Model, share: float, total: float, chosen: Collection[str]) -> tuple[Model, float]:
    """The model with `share` of its people recovered, or its own share if that is more, and that share.

    The share is 0 if the model has no place for them, or if the `chosen` starting values already settle it.
    """
    system, names, start = model.system, model.compartment_names, model.start.copy()
    people, recovered, held = people_in(system), immune_compartments(model), np.isin(names, list(chosen))
    main_susceptible = np.argmax(np.where(system.susceptible, start, -1.0))
    if not (share and recovered.any()) or held[recovered].any() or held[main_susceptible]:
        return model, 0.0
    moved = 0.0
    # Each species and group is treated alone, so that mosquitoes never become people.
    for group in subpopulations(system):
        # A recovery may be written as an exit and an entry, which leaves the recovered in no group.
        places = recovered & group if len(subpopulations(system)) > 1 else recovered
        donors = system.susceptible & group & ~places & ~held
        if not (places.any() and start[donors].any()):
            continue
        size = total * model.start[group | places].sum() / model.start[people].sum()
        extra = max(share * size - start[places].sum(), 0.0)
        if extra >= start[donors].sum():
            raise InputError(
                message(
                    "With {share:%} already immune, nobody is left to infect. "
                    "Lower that share, or the other starting values.",
                    share=share,
                )
            )
        weights = start[places] if start[places].any() else np.arange(places.sum()) == 0
        start[places] += extra * weights / weights.sum()
        start[donors] *= 1 - extra / start[donors].sum()
        moved += start[places].sum()
    return model.with_values(dict(zip(names, start.tolist(), strict=True))), float(moved / total)


def check_room(model: Model, cases: Stream, people: float, immune: float, reporting: float) -> None:
    """The cases must fit among those who are not immune, unless immunity wanes."""
    system, counts = model.system, cases.data.counts
    from_immune = (system.stoichiometry[immune_compartments(model)] < 0).any(axis=0)
    wanes = (system.stoichiometry[system.living][:, from_immune] > 0).any()
    infections = (counts.sum() if cases.flows else counts.max()) / reporting
    if immune and not wanes and infections > (1 - immune) * people:
        raise InputError(
            message(
                "With {share:%} already immune, only {left} people can be infected, but the reports imply "
                "{cases} cases. Lower the share immune, or raise the population or the reporting share.",
                share=immune,
                left=round((1 - immune) * people),
                cases=round(infections),
            )
        )
