"""The differential equations that a declaration implies, in symbols and compiled."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import TypeAlias

import numpy as np
import sympy
from scipy.sparse.csgraph import connected_components

from epimodels.language import InputError, message
from epimodels.model import limits
from epimodels.model.codegen import Array, Compiled, compile_expressions
from epimodels.model.elements import Flow, Quantity
from epimodels.model.expression import Expr
from epimodels.model.functions import step
from epimodels.model.terms import signed_parts

JUST_ABOVE_ZERO = 1e-200
# Each tally is a running total of some flows, given by their positions.
Tallies: TypeAlias = tuple[tuple[int, ...], ...]


class System:
    """x′ = stoichiometry · rates(x, p). Arrays follow the declaration's order."""

    def __init__(
        self,
        compartments: Sequence[Quantity],
        parameters: Sequence[Quantity],
        flows: Sequence[Flow],
        infected: Sequence[str],
    ) -> None:
        names = [compartment.name for compartment in compartments]
        self.x: list[Expr] = [sympy.Symbol(name) for name in names]
        self.p: list[Expr] = [sympy.Symbol(parameter.name) for parameter in parameters]
        self.rate_expressions: list[Expr] = [flow.rate for flow in flows]
        ends = np.array([[flow.source or "", flow.target or ""] for flow in flows]).T
        leaves, enters = (np.array(names)[:, None] == end for end in ends)
        self.stoichiometry: Array = enters.astype(float) - leaves
        self.infected: Array = np.isin(names, infected)
        self.living: Array = np.array([c.role != "dead" for c in compartments])
        self.infection_flows = tuple(index for index, flow in enumerate(flows) if flow.infection)
        self.susceptible: Array = (
            np.isin(names, [f.source or "" for f in flows if f.infection]) & ~self.infected
        )
        used = set().union(*(rate.free_symbols for rate in self.rate_expressions))
        # No rate depends on a counter, such as the dead, so it may grow while the rest is at rest.
        self.counters: Array = np.array([symbol not in used for symbol in self.x]) & ~self.infected
        self.compartments, self.parameters, self.flows = compartments, parameters, flows
        self.declared_infected = infected
        touched = np.abs(self.stoichiometry)
        # A label for each compartment, shared where people can move between them.
        self.pools: Array = connected_components(touched @ touched.T, directed=False)[1]
        # The same, but shared across groups too: hosts, vectors, or germs in water.
        self.species: Array = self.pools
        marked = [compartment.role == "vector" for compartment in compartments]
        self.vectors: Array = np.isin(self.pools, self.pools[marked])
        # The infections that count as cases: those of mosquitoes do not.
        of_hosts = (f for f in self.infection_flows if not self.stoichiometry[self.vectors, f].any())
        self.case_flows = tuple(of_hosts) or self.infection_flows
        # The generations from one case to the next. R0 counts the mosquito's as one too.
        self.generations = 1 if self.case_flows == self.infection_flows else 2
        # The position of each compartment's age or risk group.
        self.group_of: Array = np.zeros(len(names), dtype=int)
        # Where rates use time, it is a parameter. Its value is the time at the start, and solvers advance it.
        self.clock = next((row for row, parameter in enumerate(parameters) if parameter.role == "time"), None)
        self._derivatives = lru_cache(maxsize=32)(self._derivative)

    def parameters_at(self, parameters: Array, times: Array | float) -> Array:
        """With the clock moved on by `times`, which pair with the members in the last axes."""
        if self.clock is None:
            return parameters
        members = np.broadcast_shapes(parameters.shape[1:], np.shape(times))
        moved = np.array([np.broadcast_to(row, members) for row in parameters])
        moved[self.clock] += times
        return moved

    def compile(self, expressions: Sequence[Expr], varying: Sequence[int] = ()) -> Compiled:
        """A function of the compartments, followed by the parameters at the `varying` positions."""
        constants = [sympy.Dummy() if row in varying else symbol for row, symbol in enumerate(self.p)]
        return compile_expressions(expressions, [*self.x, *(self.p[row] for row in varying)], constants)

    @cached_property
    def equations(self) -> list[Expr]:
        return [
            sympy.Add(
                *(int(sign) * rate for sign, rate in zip(row, self.rate_expressions, strict=True) if sign)
            )
            for row in self.stoichiometry
        ]

    @cached_property
    def rates(self) -> Compiled:
        return self.compile(self.rate_expressions)

    def derivative(self, tallies: Tallies, varying: tuple[int, ...] = ()) -> Compiled:
        """x′, followed by the rate of each tally."""
        return self._derivatives(tallies, varying)

    def _derivative(self, tallies: Tallies, varying: tuple[int, ...]) -> Compiled:
        totals = [sympy.Add(*(self.rate_expressions[index] for index in tally)) for tally in tallies]
        return self.compile(self.equations + totals, varying)

    @cached_property
    def gradient_expressions(self) -> Expr:
        """∂rate/∂compartment: a matrix with a row for each flow."""
        gradients = limits.within_effort(self._differentiate, 2 * limits.MAX_SYMBOLIC_SECONDS)
        if gradients is None:
            raise InputError(
                message("The rates are too intricate to differentiate. Simplify the longest ones.")
            )
        return gradients

    def _differentiate(self) -> Expr:
        return sympy.Matrix([[differentiate(rate, x) for x in self.x] for rate in self.rate_expressions])

    @cached_property
    def gradients(self) -> Compiled:
        return self.compile(at_corners(self.gradient_expressions, self.x))

    def jacobian(self, x: Array, p: Array) -> Array:
        """(compartments, compartments, ...)"""
        return np.tensordot(self.stoichiometry, self.gradients(x, p), 1)

    @cached_property
    def gross(self) -> "System":
        """The same equations with no difference hidden in a rate: rS(1 − S/K) is rS and −rS²/K."""
        parts = [replace(flow, rate=rate) for flow in self.flows for rate in signed_parts(flow.rate, self.x)]
        if len(parts) == len(self.flows):
            return self
        return System(self.compartments, self.parameters, parts, self.declared_infected)

    @cached_property
    def has_linear_demography(self) -> bool:
        """Whether the uninfected follow linear equations while nobody is infected."""
        random = np.random.default_rng(0)
        states = random.uniform(0.5, 1.5, (len(self.x), 2)) * ~self.infected[:, None]
        jacobians = self.jacobian(states, random.uniform(0.1, 0.9, (len(self.p), 1)))
        first, second = np.moveaxis(jacobians[np.ix_(~self.infected, ~self.infected)], -1, 0)
        return bool(np.allclose(first, second))


def at_corners(gradients: Expr, variables: Sequence[Expr]) -> Expr:
    """min(I, capacity) is a tie where both are 0. The slope that applies is the one with a few cases."""
    inside = {x: x + JUST_ABOVE_ZERO for x in variables}
    return gradients.xreplace({corner: corner.xreplace(inside) for corner in gradients.atoms(step)})


@lru_cache(maxsize=20_000)
def differentiate(expression: Expr, symbol: Expr) -> Expr:
    """As `sympy.diff`, but many times faster on flows that share one force of infection."""
    if not expression.args:
        return sympy.S.One if expression == symbol else sympy.S.Zero
    args = expression.args
    slopes = [
        (i, slope) for i, arg in enumerate(args) if (slope := differentiate(arg, symbol)) is not sympy.S.Zero
    ]
    if expression.is_Add:
        return sympy.Add(*(slope for i, slope in slopes))
    if expression.is_Mul:
        return sympy.Add(*(sympy.Mul(*args[:i], slope, *args[i + 1 :]) for i, slope in slopes))
    if expression.is_Pow:
        return args[1] * args[0] ** (args[1] - 1) * slopes[0][1] if slopes else sympy.S.Zero
    return sympy.Add(*(expression.fdiff(i + 1) * slope for i, slope in slopes))
