"""Incremental cost-effectiveness ratios. They use the effort, because the whole cost prices infection."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal, TypeAlias

# Outcomes that agree to this share cannot be told apart, because the search is no more exact. Tuned.
_SAME_RTOL = 2e-3
# Nor can an effort below this share of the cost be told from none. Tuned.
_NO_EFFORT = 1e-6

Status: TypeAlias = Literal["efficient", "equivalent", "dominated", "extendedly-dominated"]


@dataclass(frozen=True)
class Ranked:
    """The best use of these `controls`. `icer` is the extra effort for each further infection averted.

    Only an efficient strategy has one, and it is measured against the efficient one before it.
    An equivalent strategy has the outcome of one with no more controls.
    """

    controls: tuple[str, ...]
    converged: bool
    cost: float
    effort: float
    infections: float
    infections_averted: float
    status: Status = "efficient"
    icer: float | None = None


def _equivalent(one: Ranked, other: Ranked) -> bool:
    same = math.isclose(one.effort, other.effort, rel_tol=_SAME_RTOL, abs_tol=_NO_EFFORT * abs(one.cost))
    return same and math.isclose(one.infections, other.infections, rel_tol=_SAME_RTOL)


def _dominates(one: Ranked, other: Ranked) -> bool:
    return one is not other and one.infections <= other.infections and one.effort <= other.effort


def _ratio(before: Ranked, after: Ranked) -> float:
    return (after.effort - before.effort) / (before.infections - after.infections)


def rank(strategies: Sequence[Ranked]) -> tuple[Ranked, ...]:
    """By infections averted, with statuses and ratios. They are given with the fewest controls first."""
    distinct = [s for k, s in enumerate(strategies) if not any(_equivalent(s, o) for o in strategies[:k])]
    undominated = [s for s in distinct if not any(_dominates(other, s) for other in distinct)]
    frontier: list[Ranked] = []
    for strategy in sorted(undominated, key=lambda s: -s.infections):
        # Along the frontier the ratios rise. Otherwise a mix of its neighbours beats the one between.
        while len(frontier) > 1 and _ratio(*frontier[-2:]) > _ratio(frontier[-1], strategy):
            frontier.pop()
        frontier.append(strategy)
    ratios = {after: _ratio(before, after) for before, after in pairwise(frontier)}

    def status(strategy: Ranked) -> Status:
        if strategy in undominated:
            return "efficient" if strategy in frontier else "extendedly-dominated"
        return "dominated" if strategy in distinct else "equivalent"

    ranked = (replace(s, status=status(s), icer=ratios.get(s)) for s in strategies)
    return tuple(sorted(ranked, key=lambda s: -s.infections))
