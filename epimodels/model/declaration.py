"""A model's structure: its compartments, parameters and flows."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np
import sympy

from epimodels.language import Finding, InputError, Message, message, unknown_name
from epimodels.model.codegen import Array
from epimodels.model.elements import Flow, Preset, Quantity, Requirement
from epimodels.model.expression import Expr
from epimodels.model.grouped_system import GroupedSystem
from epimodels.model.groups import Groups
from epimodels.model.notation import symbol_latex
from epimodels.model.roles import flow_roles
from epimodels.model.system import System
from epimodels.model.time_units import DAY, TimeUnit


def worked_out(name: str) -> Message:
    return message(
        "{name} is worked out by a formula, so it has no value of its own. Set the parameters in that "
        "formula.",
        name=name,
    )


@dataclass(frozen=True, eq=False)
class Declaration:
    """Everything follows from the `source` text, so two with the same text are equal.

    `flows` and `infected` are the model as it was understood: net rates are split, and `corrections` tell
    what else differs from the file. Users and stored files number the `typed_flows`.

    With `groups`, everything but the `typed_flows` is repeated over them, and `template` is one group alone.

    Rates, horizons and the `period` are in the `time_unit`. That is the `declared_unit`, in which the
    parameters' values always are, unless the model was put `in_days`. `starts` are the formulas that some
    starting values follow.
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
    time_unit: TimeUnit = DAY
    declared_unit: TimeUnit = DAY
    period: Expr | None = None
    starts: Mapping[str, Expr] = field(default_factory=dict)
    groups: Groups | None = None
    grouped: GroupedSystem | None = field(default=None, repr=False)
    one_group: "Declaration | None" = field(default=None, repr=False)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Declaration) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self.source)

    @property
    def _identity(self) -> tuple[str, bool, str]:
        return self.source, self.one_group is None, self.time_unit.name

    @property
    def template(self) -> "Declaration":
        return self.one_group or self

    @property
    def ages_without_births(self) -> bool:
        """Its young groups then empty, so its long run says nothing of an outbreak."""
        born = any(flow.source is None or flow.role == "birth" for flow in self.template.flows)
        return bool(self.groups and self.groups.ageing.any() and not born)

    def members(self, name: str) -> tuple[str, ...]:
        """What a name stands for: S is S[young] and S[old]. Any other name stands for itself."""
        repeated = self.groups and name not in self.quantities and name in self.template.quantities
        return self.groups.members(name) if self.groups and repeated else (name,)

    def stems(self, names: Iterable[str]) -> tuple[str, ...]:
        """The reverse: where the names hold S for every group, S alone."""
        names = list(names)
        whole = (stem for stem in self.template.quantities if set(self.members(stem)) <= set(names))
        stem_of = {member: stem for stem in whole for member in self.members(stem)}
        return tuple(dict.fromkeys(stem_of.get(name, name) for name in names))

    def quantity(self, name: str) -> Quantity:
        """Also of a name that stands for all groups."""
        known = self.quantities if name in self.quantities else self.template.quantities
        if name not in known and name in self.template.lets:
            raise InputError(worked_out(name))
        if name not in known:
            raise InputError(unknown_name(name, {**self.template.quantities, **self.quantities}))
        return known[name]

    @cached_property
    def quantities(self) -> Mapping[str, Quantity]:
        return {quantity.name: quantity for quantity in self.compartments + self.parameters}

    @cached_property
    def latex_names(self) -> Mapping[Expr, str]:
        names = {name: symbol_latex(name) for name in self.lets}
        names |= {name: symbol_latex(q.symbol, q.group) for name, q in self.quantities.items()}
        return {sympy.Symbol(name): latex for name, latex in names.items()}

    @cached_property
    def system(self) -> System:
        return self.grouped or System(self.compartments, self.parameters, self.flows, self.infected)

    @cached_property
    def _flow_roles(self) -> tuple[str | None, ...]:
        if self.groups is None:
            return flow_roles(self.compartments, self.flows, self.infected)
        roles = [role for role in self.template._flow_roles for _group in self.groups.names]
        return (*roles, *(flow.role for flow in self.flows[len(roles) :]))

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
        return tuple(sorted({origin for i in flows for origin, _sign in self.flows[i].origins[:1]}))

    def flow_position(self, flow: int | str) -> int:
        """Among the typed flows, from a position or a name."""
        named = {typed.name: position for position, typed in enumerate(self.typed_flows) if typed.name}
        if isinstance(flow, str) and named and flow not in named:
            raise InputError(unknown_name(flow, named))
        position = named.get(flow, -1) if isinstance(flow, str) else flow
        if position not in range(len(self.typed_flows)):
            raise InputError(
                message("The model has {count} flows. Choose among them.", count=len(self.typed_flows))
            )
        return position

    def compartments_with(self, role: str) -> Array:
        """Whether each compartment has the role."""
        return np.array([compartment.role == role for compartment in self.compartments])
