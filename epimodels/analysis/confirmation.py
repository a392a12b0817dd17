"""What runs say of an analysis: a nudge from each equilibrium, and a long run from the start."""

from dataclasses import dataclass

import numpy as np

from epimodels.analysis.disease_free import active_infected, breeding_groups
from epimodels.analysis.equilibria import Equilibrium
from epimodels.model import Array, Model
from epimodels.model.population import cases_in, people_in, populations, starting_total
from epimodels.simulation.solver import follow

# All are tuned. A nudge takes a share from each compartment, puts a share of everyone in each empty one, and
# is followed for so many time constants. The later ones are for rates that bend or round at the first's size.
_NUDGES = ((1e-6, 1e-12, 6), (1e-8, 1e-9, 16), (0.0, 1e-20, 16))
# The solver's error is kept to this share of the nudge.
_SAMPLES, _STEPS_A_SAMPLE, _NUDGE_ERROR = 12, 400, 1e-3
# A nudge has grown if it is so many times larger in the second half of its run, or than it was at first.
_GROWN, _GONE_FAR = 4.0, 1e8
# The days at which the long run is looked at. It stops at a span that takes more steps than it is allowed.
_DAYS = np.concatenate([[0.0], np.geomspace(1, 1e7, 43)])
FEW_STEPS, MANY_STEPS = 200, 4000
_RTOL, _FINAL_SIZE_RTOL = 1e-5, 1e-9
# A start with no cases gets the first share. The second arrives each day, and spares the solver the troughs.
_SEED, _TRICKLE = 1e-6, 1e-16
# Breeding groups are followed down to this share.
_FEWEST_BREEDING = 1e-40
# Shares of a population below which infection is gone or faint, and below which the population is gone.
_NO_INFECTION, _FAINT, _NOBODY = 1e-10, 1e-6, 1e-6
# A run that is not at rest may be in a trough, so infection must be gone at so many of its last days.
_LAST_LOOKS = 5
# Germs have a scale of their own, so they are gone below this share of their peak.
_NO_GERMS = 1e-4
# At rest, the last span changes a compartment by no more than these shares of itself and of everyone.
_REST_RTOL, _REST_ATOL = 1e-6, 1e-7


def nudge_agrees(model: Model, equilibrium: Equilibrium) -> bool:
    """Whether a run from beside it stays or leaves as the verdict says. One too long to follow agrees."""
    if equilibrium.verdict == "marginal" or not equilibrium.deciding:
        return True
    unstable, time_constant = equilibrium.verdict == "unstable", 1 / abs(equilibrium.deciding[0].real)
    for attempt, (share, trace, spans) in enumerate(_NUDGES):
        # A nudge that leaves some compartments alone can show growth, but cannot rule it out.
        if share or unstable:
            grown = _grows(model, equilibrium.point, share, trace, spans * time_constant)
            if grown == unstable or (grown is None and not attempt):
                return True
    return False


def _grows(model: Model, point: Array, share: float, trace: float, days: float) -> bool | None:
    """None if the run could not be followed far enough to tell."""
    size = np.where(point > 0, (share or _NUDGES[0][0]) * point, trace * starting_total(model))
    direction = np.where(point > 0, -bool(share), 1) * np.random.default_rng(0).uniform(0.5, 1, len(point))
    times, rtol = np.linspace(0, days, _SAMPLES + 1), _NUDGE_ERROR * (share or _NUDGES[0][0])
    states = follow(model, point + direction * size, times, _STEPS_A_SAMPLE, rtol, _NUDGE_ERROR * size)
    distances = (np.abs(states[:, :-1] - point) / size)[:, ~model.system.counters].max(axis=1)
    if distances[-1] > _GONE_FAR:
        return True
    first, second = np.array_split(distances, 2)
    return bool(second.max() > _GROWN * first.max()) if len(distances) == len(times) else None


@dataclass(frozen=True, eq=False)
class LongRun:
    """Where the run had got to, with traces cleared. `extinct` says that a population has died out.

    `final_size` is new infections as a share of the population, if that is closed and infection has ended.
    """

    state: Array
    at_rest: bool
    infection_ended: bool
    infection_faint: bool
    diverged: bool
    extinct: bool
    final_size: float | None


def long_run(model: Model, steps: int) -> LongRun:
    system, active = model.system, active_infected(model)
    people, moving = people_in(system), ~system.counters
    # Each compartment is measured against its own population, since mosquitoes may far outnumber people.
    scale = np.full(len(people), starting_total(model))
    for members in populations(system):
        scale[members] = model.start[members].sum() or scale[members]
    start = model.start + (0.0 if model.start[active].any() else _SEED * scale * (active & cases_in(system)))
    births = system.stoichiometry[people].sum(axis=0) > 0
    closed = not system.rates(start + _SEED * scale, model.parameters)[births].any()

    rtol = _FINAL_SIZE_RTOL if closed else _RTOL
    # Those who breed get no trickle, and can come back from far below it.
    atol = scale * np.where(np.any(breeding_groups(system), axis=0), _FEWEST_BREEDING, _TRICKLE)
    days = model.time_unit.days
    rows = follow(model, start, _DAYS / days, steps, rtol, atol, _TRICKLE * days * scale * active)
    states, state = rows[:, :-1], rows[-1, :-1]
    change = np.abs(state - states[-2]) if len(rows) == len(_DAYS) else np.inf
    at_rest = bool((change <= _REST_RTOL * state + _REST_ATOL * scale)[moving].all())
    germs = _NO_GERMS * states.max(axis=0) * ~people
    recent = state if at_rest else states[-_LAST_LOOKS:].max(axis=0)
    ended, faint = (
        (recent < np.maximum(share * scale, germs))[active].all() for share in (_NO_INFECTION, _FAINT)
    )
    counted = closed and at_rest and ended and len(populations(system)) == 1 and system.susceptible.any()
    return LongRun(
        state=np.where((state > _NO_INFECTION * scale) & ~(ended & active), state, 0.0),
        at_rest=at_rest,
        infection_ended=bool(ended),
        infection_faint=bool(faint),
        diverged=not at_rest and bool((state * _NOBODY > np.maximum(scale, start))[moving].any()),
        extinct=any(state[group].sum() < _NOBODY * model.start[group].sum() for group in populations(system)),
        final_size=float(rows[-1, -1] / starting_total(model)) if counted else None,
    )
