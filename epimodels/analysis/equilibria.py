"""Equilibria, each checked by its residual and judged by its eigenvalues."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from epimodels.analysis.disease_free import disease_free_state
from epimodels.analysis.endemic import conserved_totals, endemic_states
from epimodels.analysis.reproduction import MARGIN
from epimodels.model import Array, Model

Kind = Literal["disease-free", "endemic"]
Verdict = Literal["stable", "unstable", "marginal"]


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """A state at rest. A counter that keeps growing there, such as the dead, is infinite.

    `eigenvalues` are all of the Jacobian's, largest real part first. `deciding` leaves out the zeros
    that only reflect a conserved total or a continuum of disease-free states.
    """

    kind: Kind
    state: Mapping[str, float]
    eigenvalues: tuple[complex, ...]
    verdict: Verdict
    deciding: tuple[complex, ...]
    jacobian: Array
    residual: float


def find_equilibria(model: Model) -> tuple[Equilibrium, ...]:
    """The disease-free state, if there is one, then the endemic ones, least infected first."""
    free = disease_free_state(model.system, model.start[:, None], model.parameters[:, None])[:, 0]
    scale = float(free.sum()) if free.sum() > 0 else float(model.start.sum())
    found = [
        _judge(model, "disease-free", free),
        *(_judge(model, "endemic", x) for x in endemic_states(model, scale)),
    ]
    return tuple(equilibrium for equilibrium in found if equilibrium is not None)


def _ordered(eigenvalues: Array) -> tuple[complex, ...]:
    return tuple(
        sorted((complex(value) + 0 for value in eigenvalues), key=lambda value: (-value.real, -value.imag))
    )


def _judge(model: Model, kind: Kind, x: Array) -> Equilibrium | None:
    system, p = model.system, model.parameters
    rates, gradients = system.rates(x, p), system.gradients(x, p)
    if not (np.isfinite(x).all() and np.isfinite(rates).all() and np.isfinite(gradients).all()):
        return None
    net, gross = system.stoichiometry @ rates, np.abs(system.stoichiometry) @ np.abs(rates)
    residual = float((np.abs(net) / np.where(gross > 0, gross, 1.0))[~system.counters].max())
    if residual > 1e-9:
        return None

    jacobian = system.stoichiometry @ gradients
    turnover = np.diag(np.abs(system.stoichiometry) @ np.abs(gradients))
    if kind == "disease-free":
        # The Jacobian is block triangular here. Apart, a zero of one block cannot blur a zero of the other.
        invasion = np.linalg.eigvals(jacobian[np.ix_(system.infected, system.infected)])
        invasion = _snapped(invasion, MARGIN / 2 * turnover[system.infected].max())
        rest = np.linalg.eigvals(jacobian[np.ix_(~system.infected, ~system.infected)])
        rest = _snapped(rest, 1e-13 * turnover[~system.infected].max(initial=0))
        deciding = np.concatenate([invasion, rest[rest != 0]])
    else:
        every = np.linalg.eigvals(jacobian)
        neutral = len(conserved_totals(model)) + int(system.counters.sum())
        deciding = _snapped(every[np.argsort(np.abs(every))[neutral:]], 1e-14 * turnover.max())

    leading = deciding.real.max(initial=-1.0)
    verdict: Verdict = "unstable" if leading > 0 else "stable" if leading < 0 else "marginal"
    state = dict(zip(model.compartment_names, _with_counters(model, x, net).tolist(), strict=True))
    eigenvalues = _ordered(np.concatenate([deciding, np.zeros(len(x) - len(deciding))]))
    return Equilibrium(kind, state, eigenvalues, verdict, _ordered(deciding), jacobian, residual)


def _snapped(eigenvalues: Array, tolerance: float) -> Array:
    real, imaginary = (
        np.where(np.abs(part) <= tolerance, 0.0, part) for part in (eigenvalues.real, eigenvalues.imag)
    )
    return real + 1j * imaginary


def _with_counters(model: Model, x: Array, net: Array) -> Array:
    """In a closed group, whoever is nowhere else has ended in its one counter."""
    system, state = model.system, x.copy()
    for index in np.flatnonzero(system.counters):
        group = system.groups == system.groups[index]
        closed = not system.stoichiometry[group].sum(axis=0).any()
        if net[index] > 0:
            state[index] = np.inf
        elif closed and (group & system.counters).sum() == 1:
            left = model.start[group].sum() - x[group & ~system.counters].sum()
            state[index] = left if left > 1e-12 * model.start[group].sum() else 0.0
    return state
