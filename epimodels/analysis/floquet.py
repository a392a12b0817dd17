"""The threshold of x′ = (F(t) − V(t)) x with periodic F and V (Wang and Zhao 2008).

R0 is the number by which F must be divided for infection to come back, after one period, to what it was.
Matrices are (members, nodes, n, n), taken at `nodes(steps)`, and already multiplied by the period.
"""

import math

import numpy as np

from epimodels.model import Array

# The commutator-free Magnus rule of order 4 (Blanes and Moan 2006): two Gauss points in each step, and two
# exponentials of their blends. Unlike a Runge–Kutta rule it is stable however fast the rates are.
_GAUSS = 0.5 + np.array([-1, 1]) * math.sqrt(3) / 6
_BLEND = 0.25 + np.array([[1, -1], [-1, 1]]) * math.sqrt(3) / 6
# A Taylor series of this degree gives an exponential to 1e-12, where the norm is at most this.
_DEGREE, _NORM = 10, 0.4
# The secant method works on log R0. Its first and longest moves, its tolerance and its rounds. Tuned.
_FIRST_MOVE, _LONGEST_MOVE, _TOLERANCE, _ROUNDS = 0.02, 2.0, 1e-9, 40


def nodes(steps: int) -> Array:
    """As shares of the period."""
    return np.asarray((np.arange(steps)[:, None] + _GAUSS).ravel() / steps)


def _normalised(matrices: Array) -> tuple[Array, Array]:
    """Each with a largest entry of 1, and the logarithm of what was taken out."""
    size = np.abs(matrices).max(axis=(-2, -1))
    return matrices / size[..., None, None], np.log(size)


def _exponentials(matrices: Array) -> tuple[Array, Array]:
    """By scaling and squaring. SciPy's own takes the matrices one at a time, and overflows."""
    halvings = max(0, math.ceil(math.log2(np.abs(matrices).sum(axis=-1).max() / _NORM or 1.0)))
    small, identity = matrices / 2.0**halvings, np.eye(matrices.shape[-1])
    result = identity + small / _DEGREE
    for order in range(_DEGREE - 1, 0, -1):
        result = identity + small @ result / order
    logarithms = np.zeros(matrices.shape[:-2])
    for _halving in range(halvings):
        result, taken = _normalised(result @ result)
        logarithms = 2 * logarithms + taken
    return result, logarithms


def monodromy(rates: Array) -> tuple[Array, Array]:
    """What one period does to x: a matrix for each member, and the logarithm of the factor before it.

    The number of nodes is a power of 2.
    """
    members, count, *shape = rates.shape
    halves = _BLEND @ rates.reshape(members, count // 2, 2, -1) / (count // 2)
    matrices, logarithms = _exponentials(halves.reshape(members, count, *shape))
    total = logarithms.sum(axis=1)
    while matrices.shape[1] > 1:
        matrices, taken = _normalised(matrices[:, 1::2] @ matrices[:, ::2])
        total += taken.sum(axis=1)
    return matrices[:, 0], total


def growth(rates: Array) -> Array:
    """The logarithm of each member's largest Floquet multiplier."""
    matrices, logarithms = monodromy(rates)
    return np.asarray(np.log(np.abs(np.linalg.eigvals(np.nan_to_num(matrices))).max(axis=1)) + logarithms)


def threshold(F: Array, V: Array, guess: Array) -> Array:
    """R0 for each member, from a `guess` above 0. NaN where infection grows however F is divided."""

    def excess(members: Array, logarithm: Array) -> Array:
        return growth(F[members] * np.exp(-logarithm)[:, None, None, None] - V[members])

    found, pending, point = np.full(len(F), np.nan), np.arange(len(F)), np.log(guess)
    value = excess(pending, point)
    move = np.where(value > 0, _FIRST_MOVE, -_FIRST_MOVE)
    for _round in range(_ROUNDS):
        point, before = point + move, value
        value = excess(pending, point)
        move = np.clip(
            np.where(value == 0, 0.0, move * value / (before - value)), -_LONGEST_MOVE, _LONGEST_MOVE
        )
        done = ~(np.abs(move) > _TOLERANCE)
        found[pending[done]] = np.exp(point + move)[done]
        pending, point, value, move = (column[~done] for column in (pending, point, value, move))
        if not pending.size:
            break
    return found
