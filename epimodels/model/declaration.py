"""A model's structure: its compartments, parameters and flows."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np
import sympy

from epimodels.language import Finding
from epimodels.model.codegen import Array
from epimodels.model.elements import Flow, Preset, Quantity, Requirement
from epimodels.model.expression import Expr
from epimodels.model.notation import symbol_latex
from epimodels.model.roles import flow_roles
from epimodels.model.system import System


@dataclass(frozen=True, eq=False)
class Declaration:
    """Everything follows from the `source` text, so two with the same text are equal.

    `flows` and `infected` are the model as it was understood: net rates are split, and `corrections` tell
    what else differs from the file. Users and stored files number the `typed_flows`.
    """

    source: str = field(repr=False)
    name: str
    description: str
    credit: str
    units: Literal["people", "shares"]
    population: float | None
    compartments: tuple[Quantity, ...]
    parameters: tuple[Quantity, ...]
    infected: tuple[str, ...]
    levers: tuple[str, ...]
    lets: Mapping[str, Expr]
    flows: tuple[Flow, ...]
    typed_flows: tuple[Flow, ...]
    requirements: tuple[Requirement, ...]
    presets: Mapping[str, Preset]
    corrections: tuple[Finding, ...] = ()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Declaration) and self.source == other.source

    def __hash__(self) -> int:
        return hash(self.source)

    @cached_property
    def quantities(self) -> Mapping[str, Quantity]:
        return {quantity.name: quantity for quantity in self.compartments + self.parameters}

    @cached_property
    def latex_names(self) -> Mapping[Expr, str]:
        symbols = {name: name for name in self.lets} | {name: q.symbol for name, q in self.quantities.items()}
        return {sympy.Symbol(name): symbol_latex(symbol) for name, symbol in symbols.items()}

    @cached_property
    def system(self) -> System:
        return System(self.compartments, self.parameters, self.flows, self.infected)

    @cached_property
    def _flow_roles(self) -> tuple[str | None, ...]:
        return flow_roles(self.compartments, self.flows, self.infected)

    def flows_with(self, role: str) -> tuple[int, ...]:
        """The positions of the flows that count as "disease-death", "vaccination" and so on."""
        return tuple(index for index, found in enumerate(self._flow_roles) if found == role)

    def parts_of(self, typed: Iterable[int]) -> tuple[int, ...]:
        """The positions of the flows that these typed ones count. Of a net rate, that is what it brings."""
        found = set()
        for position in typed:
            ranks = {
                index: (sign, flow.infection)
                for index, flow in enumerate(self.flows)
                for origin, sign in flow.origins
                if origin == position
            }
            found |= {index for index, rank in ranks.items() if rank == max(ranks.values())}
        return tuple(sorted(found))

    def typed_as(self, flows: Iterable[int]) -> tuple[int, ...]:
        """The positions of the typed flows that these are parts of."""
        return tuple(sorted({self.flows[index].origins[0][0] for index in flows}))

    def compartments_with(self, role: str) -> Array:
        """Whether each compartment has the role."""
        return np.array([compartment.role == role for compartment in self.compartments])
