"""A fit's uncertainty, carried to a run whose parameters may have been changed since."""

import numpy as np

from epimodels.fitting.result import FittedState
from epimodels.fitting.uncertainty import REFITS
from epimodels.intervals import TAILS
from epimodels.model import Array, Model
from epimodels.model.loading import in_days
from epimodels.model.population import cases_in
from epimodels.simulation.solver import solve_many

# The solver's relative tolerance: enough for a band on a chart. Tuned.
BAND_TOLERANCE = 1e-5


def infected_range(state: FittedState, model: Model, times: Array) -> Array:
    """(2, times): the 95% range of all infected. A changed value takes its draws along in proportion."""
    # The fit counted days, and so do its draws of the clock.
    draws, model, times = {}, in_days(model), times * model.time_unit.days
    for name, value in model.values.items():
        if name in state.draws and (fitted := state.model.values[name]):
            draws[name] = np.clip(state.draws[name][:REFITS] * value / fitted, *model.quantity(name).bounds)
    run = solve_many(model, times, *model.varied(draws), rtol=BAND_TOLERANCE)
    return np.asarray(np.quantile(run[:, cases_in(model.system)].sum(axis=1), TAILS, axis=1))
