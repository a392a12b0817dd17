"""The equations of a model with groups. One group's code runs on arrays that hold them all."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import sympy

from epimodels.model.codegen import Array, Bound, Compiled, compile_expressions
from epimodels.model.elements import Quantity
from epimodels.model.expression import Expr, count_terms
from epimodels.model.functions import SHARE, Mixing
from epimodels.model.groups import Groups
from epimodels.model.stratification import repeated_flows, weights
from epimodels.model.system import System, Tallies, at_corners, differentiate


@dataclass(frozen=True, eq=False)
class Vectorised(Compiled):
    """Its functions take and give arrays, not lists."""

    def __call__(self, x: Array, p: Array) -> Array:
        points = np.broadcast_shapes(x.shape[1:], p.shape[1:])
        size = math.prod(points)
        x, p = (np.broadcast_to(table.T, (*points[::-1], len(table))).T for table in (x, p))
        with np.errstate(all="ignore"):
            values = self.on_arrays(p.reshape(len(p), size))(x.reshape(len(x), size))
        return np.reshape(values, self.shape + points)


class GroupCode:
    """One group's functions of its compartments, followed by its sums over all groups.

    Their constants are its parameters, its share and its rate of ageing. `summands` gives what each sum adds
    up, with the weights in `matrices`. A sum within another needs one more of the `passes`.
    """

    def __init__(self, one: System, ageing: Sequence[str], groups: Groups) -> None:
        share, pace = sympy.Dummy(), sympy.Dummy()
        rates = [*one.rate_expressions, *(pace * sympy.Symbol(name) for name in ageing)]
        # The innermost first.
        sums = sorted(dict.fromkeys(_sums_in(rates)), key=count_terms)
        names = {node: sympy.Dummy() for node in sums} | {SHARE: share}
        self._summands = [node.args[0].xreplace(names) for node in sums]
        self._rates = [rate.xreplace(names) for rate in rates]
        self._variables, self._constants = [*one.x, *(names[node] for node in sums)], [*one.p, share, pace]
        self.matrices = [weights(node, groups) for node in sums]
        self.passes = max(map(_depth, sums), default=0)
        self.summands, self.rates = self._compile(self._summands), self._compile(self._rates)

    def _compile(self, expressions: Any) -> Compiled:
        return compile_expressions(expressions, self._variables, self._constants)

    @cached_property
    def partials(self) -> Compiled:
        """Of the summands and then the rates, in each variable."""
        rows = [[differentiate(row, x) for x in self._variables] for row in (*self._summands, *self._rates)]
        return self._compile(at_corners(sympy.Matrix(rows), self._variables))


def _sums_in(expressions: Sequence[Expr]) -> list[Expr]:
    return [n for e in expressions for n in sympy.preorder_traversal(e) if isinstance(n, Mixing)]


def _depth(node: Expr) -> int:
    return 1 + max(map(_depth, _sums_in(node.args)), default=0)


class GroupedSystem(System):
    """`one` is a single group's system. The `ageing` compartments pass people on to the next group."""

    def __init__(
        self,
        one: System,
        compartments: Sequence[Quantity],
        parameters: Sequence[Quantity],
        ageing: Sequence[str],
        groups: Groups,
    ) -> None:
        infected = [member for name in one.declared_infected for member in groups.members(name)]
        flows = repeated_flows(one.flows, one.compartments, ageing, groups)
        super().__init__(compartments, parameters, flows, infected)
        self.one, self.groups, self._ageing = one, groups, ageing
        self.group_of = np.tile(np.arange(len(groups)), len(one.x))
        self.species = np.repeat(one.species, len(groups))
        self.functions = GroupCode(one, ageing, groups)
        # Where each group finds its constants: among the parameters, then the shares and rates of ageing.
        place = {parameter.name: index for index, parameter in enumerate(parameters)}
        self.constant_rows = np.array(
            [
                *([place.get(n, place.get(p.name)) for n in groups.members(p.name)] for p in one.parameters),
                *(len(parameters) + np.arange(2 * len(groups)).reshape(2, -1)),
            ]
        )
        # The code gives every rate for every group, but nobody ages out of the last.
        exists = [[True] * len(groups)] * len(one.flows) + [list(groups.ageing > 0)] * len(ageing)
        self.flow_rows = np.flatnonzero(exists)

    def _constants(self, p: Array) -> Array:
        fixed = np.concatenate([self.groups.shares, self.groups.ageing])
        fixed = np.broadcast_to(fixed[:, None], (len(fixed), p.shape[1])) if p.ndim > 1 else fixed
        return np.asarray(np.concatenate([p, fixed])[self.constant_rows])

    def _bind_variables(self, constants: Array) -> Callable[[Array], list[Array]]:
        """From a state, to each compartment and each sum over groups as (groups, ...)."""
        code, size, rows = self.functions, len(self.x), len(self.one.x)
        summands, count = code.summands.on_arrays(constants), len(self.groups)

        def variables(state: Array) -> list[Array]:
            x = list(state[:size].reshape(rows, count, *state.shape[1:]))
            sums = [x[0]] * len(code.matrices)
            for _pass in range(code.passes):
                sums = [
                    matrix
                    @ (terms if getattr(terms, "shape", ()) == x[0].shape else terms + np.zeros_like(x[0]))
                    for matrix, terms in zip(code.matrices, summands(x + sums), strict=True)
                ]
            return x + sums

        return variables

    def _bind_rates(self, constants: Array) -> Callable[[Array], Array]:
        """To every rate in every group, of which `flow_rows` exist."""
        variables, rates = self._bind_variables(constants), self.functions.rates.on_arrays(constants)
        shape = (*self.functions.rates.shape, len(self.groups))

        def evaluate(state: Array) -> Array:
            out = np.empty(shape + state.shape[1:])
            for row, rate in enumerate(rates(variables(state))):
                out[row] = rate
            return out.reshape(math.prod(shape), *state.shape[1:])

        return evaluate

    def _vectorised(
        self, shape: tuple[int, ...], bind: Callable[[Array], Callable[[Array], Array]]
    ) -> Vectorised:
        """`bind` needs a state and parameters with as many axes, and the state to have every member."""

        def on_arrays(p: Array) -> Bound:
            bound = bind(p.reshape(len(p), math.prod(p.shape[1:])))

            def evaluate(x: Any) -> Any:
                x = x if isinstance(x, np.ndarray) else np.array(np.broadcast_arrays(*x))
                if x.ndim == p.ndim == 1:
                    return bound(x[:, None])[..., 0]
                x = x.reshape(len(x), math.prod(x.shape[1:]))
                return bound(x if p.ndim == 1 else np.broadcast_to(x, (len(x), max(x.shape[1], p.shape[1]))))

            return evaluate

        def on_floats(p: Any) -> Bound:
            with np.errstate(all="ignore"):
                bound: Any = bind(np.asarray(p, dtype=float))
            return lambda x: bound(np.asarray(x))

        return Vectorised(shape, on_floats, on_arrays, "", ())

    @cached_property
    def rates(self) -> Compiled:
        def bind(p: Array) -> Callable[[Array], Array]:
            rates = self._bind_rates(self._constants(p))
            return lambda state: rates(state)[self.flow_rows]

        return self._vectorised((len(self.flows),), bind)

    def _derivative(self, tallies: Tallies, varying: tuple[int, ...]) -> Compiled:
        counted = [np.bincount(tally, minlength=len(self.flows)) for tally in tallies]
        sums = np.zeros((len(self.x) + len(tallies), self.functions.rates.shape[0] * len(self.groups)))
        sums[:, self.flow_rows] = np.vstack([self.stoichiometry, *counted])

        def bind(p: Array) -> Callable[[Array], Array]:
            rates = self._bind_rates(self._constants(p))
            return lambda state: sums @ rates(state)

        def bind_varying(p: Array) -> Callable[[Array], Array]:
            constants = self._constants(p)
            which, *places = np.nonzero(np.equal.outer(varying, self.constant_rows))
            rows, where = len(self.x) + which, tuple(places)

            def evaluate(state: Array) -> Array:
                now = constants + np.zeros(state.shape[1:])
                now[where] = state[rows]
                return np.asarray(sums @ self._bind_rates(now)(state))

            return evaluate

        return self._vectorised((len(sums),), bind_varying if varying else bind)

    @cached_property
    def gradients(self) -> Compiled:
        def bind(p: Array) -> Callable[[Array], Array]:
            constants = self._constants(p)
            variables, partials = (
                self._bind_variables(constants),
                self.functions.partials.on_arrays(constants),
            )
            return lambda state: self._chain_rule(partials(variables(state)), state.shape[1:])

        return self._vectorised((len(self.flows), len(self.x)), bind)

    def _chain_rule(self, partials: list[Any], members: tuple[int, ...]) -> Array:
        """A rate depends on its own group's compartments, and on the others only through the sums."""
        (rows, width), size, count = self.functions.partials.shape, len(self.one.x), len(self.groups)
        out, own = np.zeros((rows, count, size, count, *members)), np.arange(count)
        sums, nonzero = self.functions.matrices, set(self.functions.partials.nonzero)
        for row in range(rows):
            for column in (c for c in range(width) if row * width + c in nonzero):
                partial = np.broadcast_to(partials[row * width + column], (count, *members))
                if column < size:
                    out[row, own, column, own] = partial
                else:
                    out[row] += partial[:, None, None] * out[column - size]
            if row < len(sums):
                out[row] = np.tensordot(sums[row], out[row], 1)
        every = out[len(sums) :].reshape((rows - len(sums)) * count, len(self.x), *members)
        return every if len(every) == len(self.flows) else every[self.flow_rows]

    @cached_property
    def gross(self) -> System:
        if self.one.gross is self.one:
            return self
        return GroupedSystem(self.one.gross, self.compartments, self.parameters, self._ageing, self.groups)
