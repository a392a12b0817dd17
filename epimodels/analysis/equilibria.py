"""Equilibria, each checked by its residual and judged by its eigenvalues."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from epimodels.analysis.disease_free import (
    active_infected,
    flow_sizes,
    own_disease_free_state,
    uninfected_start,
)
from epimodels.analysis.endemic import conserved_totals, steady_states
from epimodels.analysis.periodic import time_dependence
from epimodels.analysis.reproduction import MARGIN
from epimodels.analysis.tolerances import RATE_ROUNDING, SAME_STATE_RTOL
from epimodels.model import Array, Model
from epimodels.model.population import starting_total
from epimodels.model.system import System
from epimodels.simulation.solver import follow

Kind = Literal["disease-free", "endemic"]
Verdict = Literal["stable", "unstable", "marginal", "unsettled"]

# All are tuned. An equilibrium's net flows are at most this share of its gross flows.
_MAX_RESIDUAL = 1e-9
# An eigenvalue's rounding error, as a share of the fastest rate in its matrix.
_EIGENVALUE_ROUNDING = 1e-14
# Rounding splits a repeated eigenvalue into a pair with imaginary parts up to this share of the real one.
_SPURIOUS_IMAGINARY = 1e-7
# A long run has come to a known equilibrium if it is this near, relatively or as a share of everyone.
_RUN_RTOL, _RUN_ATOL = 1e-3, 1e-8
# A counter that holds less than this share of its group is empty.
_EMPTY_COUNTER = 1e-12
# The days and the steps in which the uninfected drain into counters.
_FOR_EVER, _DRAINING_STEPS = np.array([0, 1e8]), 5000


@dataclass(frozen=True, eq=False)
class Block:
    """Of the Jacobian's diagonal. Within `tolerance` a real part is zero; `neutral` zeros decide nothing."""

    matrix: Array
    tolerance: float
    neutral: int


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """A state at rest. A counter that keeps growing there, such as the dead, is infinite.

    `eigenvalues` are all of the Jacobian's, largest real part first. `deciding` leaves out the zeros
    that only reflect a conserved total or a continuum of disease-free states. In an analysis, the
    `verdict` is "unsettled" where a run from beside the state contradicts them.
    """

    kind: Kind
    state: Mapping[str, float]
    eigenvalues: tuple[complex, ...]
    verdict: Verdict
    deciding: tuple[complex, ...]
    jacobian: Array
    residual: float
    blocks: tuple[Block, ...]

    @property
    def point(self) -> Array:
        """The state in the compartments' order, with growing counters at 0."""
        return np.array([value if value < np.inf else 0.0 for value in self.state.values()])


def find_equilibria(model: Model) -> tuple[Equilibrium, ...]:
    """The disease-free state at which R0 is taken, if there is one, then the others, least infected first."""
    return search_equilibria(model)[0]


def search_equilibria(model: Model) -> tuple[tuple[Equilibrium, ...], bool]:
    """The equilibria, and whether the search came to its end in the time allowed."""
    if time_dependence(model) != "none":
        return (), True
    free = own_disease_free_state(model)
    scale = float(free.sum()) if free.sum() > 0 else float(model.start.sum())
    with np.errstate(all="ignore"):
        totals = conserved_totals(model)
        states, complete = steady_states(model, totals, scale)
        moving = ~model.system.counters
        others = [x for x in states if not np.allclose(x[moving], free[moving], rtol=SAME_STATE_RTOL, atol=0)]
        found = [_classify(model, free, len(totals)), *(_isolated(model, x, len(totals)) for x in others)]
    return tuple(equilibrium for equilibrium in found if equilibrium is not None), complete


def with_state(model: Model, equilibria: tuple[Equilibrium, ...], x: Array) -> tuple[Equilibrium, ...]:
    """With the state at which a run has settled, if it is at rest and the search missed it."""
    moving, atol = ~model.system.counters, _RUN_ATOL * starting_total(model)
    if any(np.allclose(x[moving], e.point[moving], rtol=_RUN_RTOL, atol=atol) for e in equilibria):
        return equilibria
    with np.errstate(all="ignore"):
        missed = _isolated(model, x * moving, len(conserved_totals(model)))
    return (*equilibria, missed) if missed else equilibria


def _isolated(model: Model, x: Array, conserved: int) -> Equilibrium | None:
    """None for one of a continuum of disease-free states, such as a closed population with nobody left."""
    found = _classify(model, x, conserved)
    if found and found.kind == "disease-free":
        return found if len(x) - len(found.deciding) <= conserved + model.system.counters.sum() else None
    return found


def _ordered(eigenvalues: Array) -> tuple[complex, ...]:
    return tuple(
        sorted((complex(value) + 0 for value in eigenvalues), key=lambda value: (-value.real, -value.imag))
    )


def _classify(model: Model, x: Array, conserved: int) -> Equilibrium | None:
    system, p = model.system.gross, model.parameters
    rates, gradients = system.rates(x, p), system.gradients(x, p)
    if not (np.isfinite(x).all() and np.isfinite(rates).all() and np.isfinite(gradients).all()):
        return None
    net, gross = system.stoichiometry @ rates, np.abs(system.stoichiometry) @ flow_sizes(rates, gradients, x)
    residual = float((np.abs(net) / np.where(gross > 0, gross, 1.0))[~system.counters].max())
    if residual > _MAX_RESIDUAL:
        return None

    infected = active_infected(model)
    kind: Kind = "endemic" if x[infected].any() else "disease-free"
    jacobian = system.stoichiometry @ gradients
    # How fast people pass through each compartment, which sets the scale of rounding.
    turnover = np.diag(np.abs(system.stoichiometry) @ np.abs(gradients))
    blocks: tuple[Block, ...]
    if kind == "disease-free" and not jacobian[np.ix_(infected, ~infected)].any():
        # The Jacobian is block triangular. Apart, a zero of one block cannot blur a zero of the other.
        invasion, rest = (jacobian[np.ix_(part, part)] for part in (infected, ~infected))
        rounding = RATE_ROUNDING * turnover[~infected].max(initial=0)
        zeros = int((np.abs(np.linalg.eigvals(rest)) <= rounding).sum())
        blocks = (
            Block(invasion, _threshold_tolerance(invasion, turnover[infected]), neutral=0),
            Block(rest, rounding, neutral=zeros),
        )
    else:
        zeros = conserved + int(system.counters.sum())
        blocks = (Block(jacobian, _EIGENVALUE_ROUNDING * turnover.max(), neutral=zeros),)

    deciding = np.concatenate([_deciding(block) for block in blocks])
    leading = deciding.real.max(initial=-1.0)
    verdict: Verdict = "unstable" if leading > 0 else "stable" if leading < 0 else "marginal"
    state = dict(zip(model.compartment_names, _with_counters(model, x, net).tolist(), strict=True))
    eigenvalues = _ordered(np.concatenate([deciding, np.zeros(len(x) - len(deciding))]))
    return Equilibrium(kind, state, eigenvalues, verdict, _ordered(deciding), jacobian, residual, blocks)


def _threshold_tolerance(invasion: Array, turnover: Array) -> float:
    """The growth rate that an R0 within MARGIN of 1 gives. The slowest stage sets it, not the fastest."""
    slowest = turnover[turnover > 0].min() if turnover.any() else 0.0
    return float(max(MARGIN / 2 * slowest, _EIGENVALUE_ROUNDING * np.abs(invasion).max()))


def _deciding(block: Block) -> Array:
    every = np.linalg.eigvals(block.matrix)
    kept = every[np.argsort(np.abs(every))[block.neutral :]]
    real, imaginary = (
        np.where(np.abs(part) <= block.tolerance, 0.0, part) for part in (kept.real, kept.imag)
    )
    return real + 1j * np.where(np.abs(imaginary) <= _SPURIOUS_IMAGINARY * np.abs(real), 0.0, imaginary)


def _with_counters(model: Model, x: Array, net: Array) -> Array:
    """In a closed group, whoever is nowhere else has ended in its one counter."""
    system, state = model.system, x.copy()
    for index in np.flatnonzero(system.counters):
        group = system.pools == system.pools[index]
        closed = not system.stoichiometry[group].sum(axis=0).any()
        if net[index] > 0:
            state[index] = np.inf
        elif closed and (group & system.counters).sum() == 1:
            left = model.start[group].sum() - x[group & ~system.counters].sum()
            state[index] = left if left > _EMPTY_COUNTER * model.start[group].sum() else 0.0
        elif not x[system.infected].any() and _fills_without_infection(system, int(index)):
            state[index] = _drained(model)[index]
    return state


def _fills_without_infection(system: System, index: int) -> bool:
    return bool((system.stoichiometry[~system.infected][:, system.stoichiometry[index] > 0] < 0).any())


def _drained(model: Model) -> Array:
    """Where everyone ends up with no infection: with no births, in a counter such as the vaccinated."""
    start = uninfected_start(model.system, model.start[:, None])[:, 0]
    atol = np.full(len(start), _EMPTY_COUNTER * start.sum())
    return follow(model, start, _FOR_EVER, _DRAINING_STEPS, _MAX_RESIDUAL, atol)[-1, :-1]
