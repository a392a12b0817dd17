"""What a roll-out does to a forecast that has no ages: by what factor it changes R, and a case's risks."""

from dataclasses import dataclass

import numpy as np

from epimodels.export import Array
from epimodels.forecasting.diseases import Outcome
from epimodels.intervals import Estimate
from epimodels.model.groups import leading_eigenvalue
from epimodels.vaccination.outbreak import Members, age_pattern
from epimodels.vaccination.rollout import Rollout


@dataclass(frozen=True, eq=False)
class Effects:
    """Factors in the middle of each day, at the best values. `susceptible` is (days, groups)."""

    r: Array
    beds: Array
    deaths: Array
    susceptible: Array


def effects(rollout: Rollout, days: int) -> Effects:
    members = Members(rollout, Estimate(1.0, 1.0, 1.0), basic=False)
    community, vaccine = rollout.community, rollout.vaccine
    # The first row is before any dose.
    full, part = (shares[:, None] for shares in rollout.protected(np.arange(-1, days) + 0.5))
    left = members.unprotected(full, part)[:, 0]
    generation = left[..., None] * members.kernel[0]
    force = age_pattern(generation) @ members.kernel[0].T * community.people

    def over_first(values: Array) -> Array:
        return np.asarray(np.nan_to_num(values[1:] / values[0], nan=1.0))

    def severity(outcome: Outcome, against: float) -> Array:
        risk = community.risk(outcome)
        at_risk = members.unprotected(full, part, against)[:, 0] * (risk[0] if risk else 1.0)
        return over_first((force * at_risk).sum(axis=1) / (force * left).sum(axis=1))

    with np.errstate(all="ignore"):
        return Effects(
            over_first(leading_eigenvalue(generation)),
            severity("admitted", vaccine.against_admission),
            severity("fatality", vaccine.against_death),
            over_first(left),
        )
