"""One group's model, repeated over all groups.

The result is an ordinary model, with S[young] and S[old] side by side, and likewise each flow. Its formulas
say what depends on what. Its numbers come from the one group's code, in `grouped_system.py`.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cache

import numpy as np
import sympy

from epimodels.export import Array
from epimodels.model.elements import Flow, Quantity
from epimodels.model.expression import Expr
from epimodels.model.functions import SHARE, Mixing, contact
from epimodels.model.groups import Groups

AGEING = "ageing"


def weights(node: Expr, groups: Groups) -> Array:
    """What `contact` or `total` multiplies by."""
    matrix = groups.contacts if isinstance(node, contact) else None
    return np.ones((len(groups), len(groups))) if matrix is None else matrix


def repeated_formulas(formulas: Iterable[Expr], names: Iterable[str], groups: Groups) -> list[list[Expr]]:
    """Each as it reads in each group. `names` are those that differ between groups."""
    symbols = {sympy.Symbol(name): list(map(sympy.Symbol, groups.members(name))) for name in names}
    symbols[SHARE] = list(map(sympy.Float, groups.shares))

    @cache
    def repeated(node: Expr) -> list[Expr]:
        if node in symbols or not node.has(*symbols, Mixing):
            return symbols.get(node) or [node] * len(groups)
        parts = [repeated(arg) for arg in node.args]
        if isinstance(node, Mixing):
            return [_weighted(row, parts[0]) for row in weights(node, groups).tolist()]
        return [node.func(*args) for args in zip(*parts, strict=True)]

    return [repeated(formula) for formula in formulas]


def _weighted(row: Sequence[float], terms: Sequence[Expr]) -> Expr:
    # SymPy would spend most of the model's loading time on tidying these.
    return sympy.Add(
        *(
            term if weight == 1 else sympy.Mul(sympy.Float(weight), term, evaluate=False)
            for weight, term in zip(row, terms, strict=True)
            if weight
        ),
        evaluate=False,
    )


def repeated_flows(
    flows: Sequence[Flow], compartments: Sequence[Quantity], ageing: Sequence[str], groups: Groups
) -> tuple[Flow, ...]:
    """Each flow in each group, and then the moves of the `ageing` compartments to the next group."""

    def ends(name: str | None) -> Sequence[str | None]:
        return groups.members(name) if name else [None] * len(groups)

    names = (*(compartment.name for compartment in compartments), *groups.listed)
    repeated = [
        replace(flow, source=source, target=target, rate=rate, written=rate)
        for flow, rates in zip(flows, repeated_formulas((f.rate for f in flows), names, groups), strict=True)
        for source, target, rate in zip(ends(flow.source), ends(flow.target), rates, strict=True)
    ]
    for members in map(groups.members, ageing):
        for group in np.flatnonzero(groups.ageing):
            rate = float(groups.ageing[group]) * sympy.Symbol(members[group])
            repeated.append(Flow(members[group], members[group + 1], rate, rate, False, "", AGEING, ()))
    return tuple(repeated)
