"""The first day's values of the compartments that are neither given nor estimated.

Both functions change `start`, which is (compartments, members), in place.
"""

import math

import numpy as np

from epimodels.fitting.constants import TINY
from epimodels.model import Array, Model
from epimodels.model.population import unlisted_infections

# Added to the growth rate a day, so that a compartment with no way out still has a balance. Tuned.
LEAST_GROWTH = 1e-3
# The most of the population that one derived compartment may start with. Tuned.
LARGEST_SHARE = 0.25
# A negative value within this share of the population is rounding error.
ROUNDING = 1e-12


def balance_infected(
    model: Model,
    start: Array,
    parameters: Array,
    *,
    derived: Array,
    people: Array,
    seed: str,
    growth: float,
    total: float,
) -> None:
    """Set the `derived` infected compartments as in an outbreak that is already growing at `growth` a day.

    They then grow as fast as the other infected: growth · derived = Jacobian · infected.
    """
    system = model.system
    known = system.infected & ~derived
    disease_free = np.where(system.infected[:, None], 0.0, start)
    jacobian = np.nan_to_num(system.jacobian(disease_free, parameters))
    rows = jacobian[derived].transpose(2, 0, 1)  # (members, derived, compartments)
    outflow = (growth + LEAST_GROWTH) * np.eye(derived.sum()) - rows[:, :, derived]
    inflow = rows[:, :, known] @ start[known].T[:, :, None]
    balanced = (np.linalg.pinv(outflow) @ inflow)[:, :, 0].T

    # Groups that sustain an outbreak by themselves have no such balance, and start in proportion.
    has_balance = (balanced >= -ROUNDING * total).all(axis=0) & balanced.any(axis=0)
    ratios_to_seed = model.start[derived, None] / (model.values[seed] or math.inf)
    proportional = ratios_to_seed * start[model.compartment_names.index(seed)]
    chosen = np.where(has_balance, np.maximum(balanced, 0.0), proportional)
    most = np.where(people[derived, None], LARGEST_SHARE * total, np.inf)
    start[derived] = np.minimum(chosen, most)


def fill_population(
    model: Model, start: Array, *, people: Array, estimated: Array, given: Array, total: float
) -> None:
    """Make the `people` add up to `total`. The remainder is susceptible if it can be, or else recovered."""
    system = model.system
    if unlisted_infections(system):
        # The susceptible are whoever is not listed.
        return
    adjustable = people & ~system.infected & ~estimated & ~given
    recovered = model.declaration.compartments_with("recovered")
    preferred = (adjustable & system.susceptible, adjustable & recovered)
    pool = next((choice for choice in preferred if choice.any()), adjustable)
    remainder = total - start[people & ~pool].sum(axis=0)
    if pool.any():
        weights = model.start[pool] if model.start[pool].any() else np.ones(pool.sum())
        start[pool] = np.outer(weights / weights.sum(), np.maximum(remainder, 0.0))

    # A negative remainder comes out of the estimated compartments that are not infected.
    shrinking = estimated & ~system.infected
    if shrinking.any():
        change = remainder / (start[shrinking].sum(axis=0) + TINY)
        start[shrinking] *= np.clip(1 + change, 0.0, 1.0)
