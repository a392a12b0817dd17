"""Many runs of one model, solved together a chunk at a time so that memory stays flat."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass

import numpy as np

from epimodels.export import Frame, Record, frame, record
from epimodels.language import InputError, message
from epimodels.model import Array, Model
from epimodels.model.model import requirements_met
from epimodels.model.population import cases_in
from epimodels.progress import Progress, report
from epimodels.simulation.peaks import Crests, find_peak, solved_crests
from epimodels.simulation.solver import solve_many
from epimodels.simulation.trajectory import chart_times, check_days

# 36 MB of output. Below about 500 members a chunk, Python's overhead costs more than the arithmetic.
_CHUNK_VALUES = 4_500_000
_CHUNK_MEMBERS = 1_000


@dataclass(frozen=True, eq=False)
class Ensemble:
    """One value for each member: the most infected at once, its day, and all infections by the horizon."""

    peak: Array
    peak_day: Array
    infections: Array

    def to_frame(self) -> Frame:
        """A row for each member."""
        return frame(asdict(self)).rename_axis("member")

    def to_dict(self) -> Record:
        return record(**asdict(self))


def allowed(model: Model, changes: Mapping[str, Array]) -> Array:
    """Which members keep every bound and requirement of the model."""
    start, parameters = model.varied(changes)
    low, high = np.array([quantity.bounds for quantity in model.declaration.quantities.values()]).T[..., None]
    table = np.concatenate([start, parameters])
    within = ((low <= table) & (table <= high)).all(axis=0) & (start.sum(axis=0) > 0)
    if model.declaration.requirements:
        within &= requirements_met(model.declaration, start, parameters).all(axis=0)
    return np.asarray(within)


def check_members(model: Model, changes: Mapping[str, Array]) -> None:
    """Refuse the first member that the model does not allow, as a single run would."""
    if len({np.shape(column) for column in changes.values()}) > 1 or any(
        np.ndim(column) != 1 or not len(column) for column in changes.values()
    ):
        raise InputError(message("Give every varied quantity a list of values of the same length."))
    for member in np.flatnonzero(~allowed(model, changes))[:1]:
        model.with_values({name: float(column[member]) for name, column in changes.items()})


def solve_in_chunks(
    model: Model, changes: Mapping[str, Array], times: Array
) -> Iterator[tuple[slice, Array]]:
    """Each chunk's members, and their (times, compartments + running total of infections, members)."""
    check_members(model, changes)
    start, parameters = model.varied(changes)
    members, tallies = start.shape[1], (model.system.case_flows,)
    most = max(1, min(_CHUNK_MEMBERS, _CHUNK_VALUES // (len(times) * (len(start) + 1))))
    for chunk in np.array_split(np.arange(members), -(-members // most)):
        part = slice(chunk[0], chunk[-1] + 1)
        yield part, solve_many(model, times, start[:, part], parameters[:, part], tallies=tallies)


def simulate_ensemble(
    model: Model,
    changes: Mapping[str, Array],
    days: int = 365,
    *,
    progress: Progress = None,
) -> Ensemble:
    """Run many variants of a model at once. The outcomes are in the model's own units.

    Args:
        model: Gives every value that is not varied.
        changes: Parameters or starting values as equally long arrays, with one value for each member.
        days: The horizon, in the model's time unit.
        progress: Called with the share of the work that is done.

    Example:
        >>> import epimodels, numpy as np
        >>> from epimodels.simulation.ensemble import simulate_ensemble
        >>> ensemble = simulate_ensemble(epimodels.load_model("seir"), {"beta": np.linspace(0.3, 0.6, 100)})
        >>> ensemble.to_frame().shape
        (100, 3)
    """
    check_days(days, model.time_unit)
    check_members(model, changes)
    times, parameters = chart_times(days, model), model.varied(changes)[1]
    outcomes = np.empty((3, parameters.shape[1]))
    for part, solution in solve_in_chunks(model, changes, times):
        outcomes[:2, part] = _peaks(model, times, solution[:, :-1], parameters[:, part])
        outcomes[2, part] = solution[-1, -1]
        del solution  # or two chunks would be held at once
        report(progress, part.stop / parameters.shape[1])
    return Ensemble(*outcomes)


def _peaks(model: Model, times: Array, states: Array, parameters: Array) -> Crests:
    infected = cases_in(model.system)
    # Summed one at a time, so that no copy of the chunk is made.
    values = np.asarray(sum(states[:, index] for index in np.flatnonzero(infected)))
    crests = solved_crests(model, infected, times, states, parameters, values.argmax(axis=0))
    return find_peak(times, values, crests)
