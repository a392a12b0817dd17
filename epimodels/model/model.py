"""A declaration together with the values in use."""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from numbers import Real
from types import MappingProxyType
from typing import Any

import numpy as np

from epimodels.export import Frame, Record, frame, record
from epimodels.language import InputError, message, translate
from epimodels.model.codegen import Array, Compiled, compile_expressions
from epimodels.model.declaration import Declaration
from epimodels.model.elements import Quantity
from epimodels.model.expression import Expr
from epimodels.model.system import System
from epimodels.model.time_units import TimeUnit

# A requirement may be missed by this share, which is rounding.
_ROUNDING = 1e-12


@dataclass(frozen=True, repr=False)
class Model:
    """A declaration with the values in use. Frozen, hashable and always valid.

    `id` names a built-in model, and is None for any other.
    """

    declaration: Declaration
    id: str | None
    preset: str
    numbers: tuple[float, ...]

    def __post_init__(self) -> None:
        for quantity, value in zip(self.declaration.quantities.values(), self.numbers, strict=True):
            check_value(quantity, value)
        if not self.start.sum() > 0:
            raise InputError(
                message(
                    "The population is empty. Give {names:or} a starting value above 0.",
                    names=self.compartment_names,
                )
            )
        _check_requirements(self)

    def __repr__(self) -> str:
        return f"Model({self.declaration.name!r}, {dict(self.values)})"

    def __reduce__(self) -> tuple[Any, ...]:
        return Model, (self.declaration, self.id, self.preset, self.numbers)

    @cached_property
    def values(self) -> Mapping[str, float]:
        """Starting values, then parameters, by name."""
        return MappingProxyType(dict(zip(self.declaration.quantities, self.numbers, strict=True)))

    @property
    def system(self) -> System:
        return self.declaration.system

    @property
    def compartment_names(self) -> tuple[str, ...]:
        return tuple(compartment.name for compartment in self.declaration.compartments)

    @property
    def curve_names(self) -> tuple[str, ...]:
        """The compartments. With groups, their totals come first."""
        return tuple(
            dict.fromkeys([*(c.stem for c in self.declaration.compartments), *self.compartment_names])
        )

    @property
    def adjustable_names(self) -> tuple[str, ...]:
        """The parameters, but not the clock. One with a value for each group is also there as a whole."""
        parameters = [p for p in self.declaration.parameters if p.role != "time"]
        return tuple(dict.fromkeys([*(p.stem for p in parameters), *(p.name for p in parameters)]))

    @property
    def parameter_names(self) -> tuple[str, ...]:
        return tuple(parameter.name for parameter in self.declaration.parameters)

    @property
    def start(self) -> Array:
        return np.array(self.numbers[: len(self.declaration.compartments)])

    @property
    def parameters(self) -> Array:
        return np.array(self.numbers[len(self.declaration.compartments) :])

    @property
    def days(self) -> int:
        """The horizon that suits the preset, in the model's time unit."""
        return self.declaration.presets[self.preset].days

    @property
    def time_unit(self) -> TimeUnit:
        return self.declaration.time_unit

    def quantity(self, name: str) -> Quantity:
        return self.declaration.quantity(name)

    def value(self, name: str) -> float:
        """Of a name that stands for all groups, the compartments' total or the parameter's mean."""
        if name in self.values or (groups := self.declaration.groups) is None:
            return self.values[self.quantity(name).name]
        each = np.array(
            [self.values[member] for member in self.declaration.members(self.quantity(name).name)]
        )
        return float(each @ groups.shares if name in groups.listed else each.sum())

    @property
    def period(self) -> float | None:
        """The time after which the rates are said to repeat."""
        period = self.declaration.period
        return None if period is None else float(self._evaluated(period, {}))

    def _evaluated(self, formula: Expr, changes: Mapping[str, Any]) -> Any:
        """A formula of starting values and parameters, of which `changes` may give some as arrays."""
        names, compiled = _compiled(formula)
        values = np.broadcast_arrays(*(changes[n] if n in changes else self.value(n) for n in names), 0.0)
        return compiled(np.array(values, dtype=float), np.empty(0))[0]

    def periods(self, changes: Mapping[str, Array]) -> Array:
        """The period of each variant."""
        return np.asarray(self._evaluated(self.declaration.period, changes))

    @cached_property
    def following(self) -> Mapping[str, Expr]:
        """The starting values that still are what their formulas give."""
        return {
            name: formula
            for name, formula in self.declaration.starts.items()
            if math.isclose(self.value(name), self._evaluated(formula, {}))
        }

    def _with_followers(self, changes: Mapping[str, Any]) -> dict[str, Any]:
        moved = {
            name: self._evaluated(formula, changes)[()]
            for name, formula in self.following.items()
            if any(symbol.name in changes for symbol in formula.free_symbols)
        }
        return moved | dict(changes)

    def _by_group(self, changes: Mapping[str, Any]) -> dict[str, Any]:
        """A starting value for all groups is split by their shares, and a parameter holds for each."""
        groups = self.declaration.groups
        spread: dict[str, Any] = {}
        for name, value in changes.items():
            members = self.declaration.members(self.quantity(name).name)
            if groups and members != (name,):
                shares = np.ones(len(groups)) if name in groups.listed else groups.shares
                spread |= {
                    member: np.multiply(value, share) for member, share in zip(members, shares, strict=True)
                }
        return spread | {name: value for name, value in changes.items() if name in self.values}

    def span(self, name: str) -> tuple[float, float]:
        """The slider's range, widened to hold the value in use."""
        quantity, value = self.quantity(name), self.value(name)
        low, high = quantity.range
        return (low if quantity.log and value <= 0 else min(low, value)), max(high, value)

    def with_values(self, values: Mapping[str, float] | None = None, /, **more: float) -> "Model":
        """A copy with other parameters or starting values, given as a mapping or as keywords."""
        changes = {**(values or {}), **more}
        for name, value in changes.items():
            check_value(self.quantity(name), value)
        changes = self._by_group(self._with_followers(changes))
        return replace(
            self, numbers=tuple(float(changes.get(name, old)) for name, old in self.values.items())
        )

    def with_preset(self, preset: str) -> "Model":
        """A copy with all the values of a preset."""
        return from_preset(self.declaration, self.id, preset)

    def varied(self, changes: Mapping[str, Array]) -> tuple[Array, Array]:
        """Starts (compartments, members) and parameters (parameters, members) of variants. Unchecked."""
        members = np.broadcast_shapes((1,), *{np.shape(column) for column in changes.values()})[0]
        table = np.repeat(np.array(self.numbers)[:, None], members, axis=1)
        rows = {name: row for row, name in enumerate(self.values)}
        for name, column in self._by_group(self._with_followers(changes)).items():
            table[rows[name]] = column
        compartments = len(self.declaration.compartments)
        return table[:compartments], table[compartments:]

    def to_frame(self) -> Frame:
        """A row for each starting value and parameter."""
        rows = [
            {
                "name": name,
                "value": self.values[name],
                "unit": q.unit,
                "label": translate(q.label),
                "role": q.role,
            }
            for name, q in self.declaration.quantities.items()
        ]
        return frame(rows, "name")

    def to_dict(self) -> Record:
        declaration = self.declaration
        return record(
            id=self.id, name=declaration.name, preset=self.preset, units=declaration.units, values=self.values
        )


@lru_cache(maxsize=256)
def _compiled(formula: Expr) -> tuple[list[str], Compiled]:
    symbols = sorted(formula.free_symbols, key=str)
    return [symbol.name for symbol in symbols], compile_expressions([formula], symbols, [])


def from_preset(declaration: Declaration, id: str | None = None, preset: str | None = None) -> Model:
    preset = next(iter(declaration.presets)) if preset is None else preset
    if preset not in declaration.presets:
        raise InputError(
            message(
                "There is no preset “{name}”. Use {known:or}.", name=preset, known=list(declaration.presets)
            )
        )
    values = declaration.presets[preset].values
    return Model(
        declaration, id, preset, tuple(values.get(n, q.default) for n, q in declaration.quantities.items())
    )


def valid_presets(model: Model) -> Iterator[Model]:
    """The model at each preset that meets its requirements, its own first."""
    for name in dict.fromkeys([model.preset, *model.declaration.presets]):
        with suppress(InputError):
            yield model.with_preset(name)


def check_value(quantity: Quantity, value: object) -> None:
    low, high = quantity.bounds
    if isinstance(value, Real) and low <= value <= high:  # type: ignore[operator]
        return
    shown = value if isinstance(value, float) and not math.isnan(value) else str(value)[:40]
    raise InputError(
        message(
            "{name} must be a number from {low} to {high}, not {value}.",
            name=quantity.name,
            low=low,
            high=high,
            value=message("{value:.10g}", value=shown) if isinstance(shown, float) else shown,
        )
    )


@lru_cache(maxsize=64)
def requirement_sides(declaration: Declaration) -> Compiled:
    return declaration.system.compile(
        [side for r in declaration.requirements for side in (r.larger, r.smaller)]
    )


def requirements_met(declaration: Declaration, start: Array, parameters: Array) -> Array:
    """(requirements, ...) of booleans. Rounding is forgiven, so that 0.3 ≥ 0.1 + 0.2."""
    sides = requirement_sides(declaration)(start, parameters)
    larger, smaller = sides[0::2], sides[1::2]
    met = larger >= smaller - _ROUNDING * np.abs(smaller)
    for index, requirement in enumerate(declaration.requirements):
        if requirement.strict:
            met[index] = larger[index] > smaller[index]
    return met


def _check_requirements(model: Model) -> None:
    if not model.declaration.requirements:
        return
    met = requirements_met(model.declaration, model.start, model.parameters)
    for requirement, holds in zip(model.declaration.requirements, met, strict=True):
        if not holds:
            used = {
                symbol.name for symbol in requirement.larger.free_symbols | requirement.smaller.free_symbols
            }
            raise InputError(
                message(
                    "This model requires {requirement}, but {values}. Change one of them.",
                    requirement=requirement.text,
                    values=[
                        message("{name} = {value:.6g}", name=n, value=v)
                        for n, v in model.values.items()
                        if n in used
                    ],
                )
            )
