"""Keeping the analysis of a visitor's large model from holding up everyone else's page."""

from collections.abc import Callable
from functools import lru_cache
from typing import TypeVar

from epimodels.model import Model, limits
from epimodels.model.declaration import Declaration
from epimodels.model.expression import count_terms

T = TypeVar("T")

# A large model has more than this: terms in its rates times compartments, or parameters. Tuned.
_MOST_GRADIENT_TERMS, _MOST_PARAMETERS = 2500, 30


@lru_cache(maxsize=64)
def is_large(declaration: Declaration) -> bool:
    terms = sum(count_terms(flow.rate) for flow in declaration.flows)
    gradient_terms = terms * len(declaration.compartments)
    return gradient_terms > _MOST_GRADIENT_TERMS or len(declaration.parameters) > _MOST_PARAMETERS


def bounded(model: Model, work: Callable[[], T], seconds: float) -> T | None:
    """None if the work ran out of time. A small model cannot, and is spared the cost of the clock."""
    costly = is_large(model.declaration) or model.period is not None
    return limits.within_effort(work, seconds) if costly else work()
