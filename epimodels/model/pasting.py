"""Printed equations as a model file. Where they are an edit of a model, what they do not say is kept."""

import math
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import sympy

from epimodels.language import InputError, _, significant
from epimodels.model import functions
from epimodels.model.declaration import Declaration
from epimodels.model.editing import Value, finished, formula_text, values_of, with_flows, write_toml
from epimodels.model.elements import Flow
from epimodels.model.naming import names_the_dead
from epimodels.model.parser import read_declaration
from epimodels.model.printed.infected import infected_species, likely_infected, likely_vectors
from epimodels.model.printed.printing import as_printed, right_sides
from epimodels.model.printed.reading import Reading, in_order, names_in, needed, read_printed
from epimodels.model.printed.tokens import GROUP_FUNCTIONS
from epimodels.model.schema import FORMAT, ModelFile, read_model_file, read_toml
from epimodels.model.system import differentiate
from epimodels.model.values import TIME

# Equations are an edit of a model if they keep this share of its pairs of equation and parameter. Tuned.
_KEPT = 2 / 3
# Stands in for a value that is still missing, so that the flows can be shown meanwhile.
_ANY_VALUE = 0.37
# Of one wave, in the period that it shares with another: a week's with a year's.
_MOST_CYCLES = 366


def _names(file: ModelFile) -> list[str]:
    groups = ["share", *GROUP_FUNCTIONS] if file.groups else []
    return [*file.compartments, *file.parameters, *file.let, *groups]


def _pairs(sides: Mapping[str, str], definitions: Mapping[str, object]) -> set[tuple[str, str]]:
    return {
        (compartment, name)
        for compartment, side in sides.items()
        for name in needed(names_in([side]), definitions)
        if name not in sides and name not in definitions
    }


def _value(formula: str) -> Value:
    try:
        number = float(formula) if formula[-1].isdigit() else None
    except ValueError:
        number = None
    return formula if number is None else int(number) if number.is_integer() and number < 1e15 else number


@dataclass(frozen=True)
class Paste:
    """The `text` with the `answers` to its questions, and the values that were `typed` beside it.

    `base` is the model file that was open, if any.
    """

    text: str
    base: str = ""
    answers: Mapping[str, str] = field(default_factory=dict)
    typed: Mapping[str, Value | None] = field(default_factory=dict)

    @cached_property
    def _first_reading(self) -> Reading:
        return read_printed(self.text, self.answers, _names(read_model_file(self.base)) if self.base else ())

    @cached_property
    def edited(self) -> ModelFile | None:
        """The base, unless the text is another model altogether."""
        if not self.base:
            return None
        file, reading = read_model_file(self.base), self._first_reading
        old, new = _pairs(right_sides(file), file.let), _pairs(reading.equations, reading.definitions)
        return file if len(old & new) >= _KEPT * len(old) else None

    @cached_property
    def reading(self) -> Reading:
        return self._first_reading if self.edited or not self.base else read_printed(self.text, self.answers)

    @cached_property
    def _before(self) -> Reading | None:
        """The base's own equations, read in the same way."""
        with suppress(InputError):
            if file := self.edited:
                return read_printed(as_printed(file), {}, _names(file))
        return None

    @property
    def has_same_equations(self) -> bool:
        return self._before is not None and self._before.equations == self.reading.equations

    def _original(self) -> dict[str, Any]:
        return read_toml(self.base) if self.edited else {}

    @cached_property
    def definitions(self) -> dict[str, Any]:
        """A constant that the base had as a named expression stays one."""
        reading, old = self.reading, self._original().get("let", {})
        constant = {name: _value(reading.values[name]) for name in old if name in reading.values}
        before = self._before.definitions if self._before else {}
        return {name: value for name, value in constant.items() if name not in reading.equations} | {
            name: old[name] if before.get(name) == text else text
            for name, text in reading.definitions.items()
        }

    @cached_property
    def values(self) -> dict[str, Value | None]:
        """Of the parameters, then the starting values. Those that are still missing are None."""
        reading, file = self.reading, self.edited
        given = values_of(self._original()) | dict(self.typed)
        given |= {name: _value(formula) for name, formula in reading.values.items()}
        formulas = given | {**reading.definitions, **self.definitions}
        constants, spare = set(reading.constants), []
        if file:
            # What the base has beside its equations, such as N in S(0) = N − 10, is not for them to delete.
            used = needed(names_in(right_sides(file).values()), file.let)
            spare = [name for name in file.parameters if name not in used]
            constants |= {"pi"} & set(used) - set(_names(file)) | ({"share"} if file.groups else set())
        roots = [*names_in(reading.equations.values()), *reading.equations, *self.definitions, *spare]
        found = [
            n for n in needed(roots, formulas) if n not in {*constants, *self.definitions, *reading.equations}
        ]
        order = list(file.parameters) if file else []
        found.sort(key=lambda name: order.index(name) if name in order else len(order))
        return {name: given.get(name) for name in [*found, *reading.equations]}

    def _entries(self, section: str, values: Mapping[str, Value]) -> dict[str, Any]:
        old, entries = self._original().get(section, {}), {}
        before = _pairs(right_sides(self.edited), self.edited.let) if self.edited else set()
        now = _pairs(self.reading.equations, self.reading.definitions)
        counters = self.reading.equations.keys() - names_in(self.reading.equations.values())
        formulas = " ".join([*self.reading.equations.values(), *self.reading.definitions.values()])
        for name, value in values.items():
            was, is_in = ({own for own, used in pairs if used == name} for pairs in (before, now))
            # A letter that has moved to other equations means something else there.
            same = isinstance(old.get(name), dict) and (was <= is_in or is_in <= was)
            entries[name] = old[name] | {"value": value} if same else value
            if name in counters and name not in old and names_the_dead(name):
                entries[name] = {"value": value, "role": "dead"}
            # Past 1, a slider would turn (1 − p) negative.
            is_share = section == "parameters" and f"(1 - {name})" in formulas
            if is_share and name not in old and isinstance(value, int | float) and 0 <= value <= 1:
                entries[name] = {"value": value, "unit": "share"}
        return entries

    def _source(self, infected: Sequence[str], values: Mapping[str, Value], more: Mapping[str, Any]) -> str:
        sides, original = self.reading.equations, self._original()
        document = self._original() or {"format": FORMAT, "name": self.name}
        starts = {name: values[name] for name in sides}
        # N may have been given as S + I + R, which no parameter can be.
        varying = {*sides, *self.definitions, *self.reading.constants - {"pi"}}
        rest = {name: value for name, value in values.items() if name not in sides}
        lets = {name: value for name, value in rest.items() if varying & {*needed([name], rest)}}
        document |= {
            "infected": list(infected),
            **more,
            "compartments": self._entries("compartments", starts),
            "parameters": self._entries("parameters", {n: v for n, v in rest.items() if n not in lets}),
            "let": in_order(self.definitions | lets),
        }
        if not self.has_same_equations:
            document.pop("flows", None)
            document["equations"] = dict(sides)
        known = {*values, *self.definitions, *self.reading.constants}
        document["requires"] = [
            line for line in original.get("requires", ()) if set(names_in([line])) <= known
        ]
        if document.get("units") == "shares" and any(
            isinstance(v, int | float) and v > 1 for v in starts.values()
        ):
            del document["units"]
        return finished(document, original)

    def sketch(self, infected: Sequence[str]) -> Declaration:
        """Its structure, which needs no values. It meets no requirement, and is never run."""
        values = dict.fromkeys(self.values, _ANY_VALUE)
        formulas = {
            n: v for n, v in self.values.items() if isinstance(v, str) and n not in self.reading.equations
        }
        starts = {name: _ANY_VALUE / (row + 1) for row, name in enumerate(self.reading.equations)}
        more: dict[str, Any] = {"presets": {}, "period": ""}
        if self.edited and self.edited.groups:
            more["groups"] = {"names": ["all"], "shares": [1], "contacts": [[1]]}
        return read_declaration(self._source(infected, values | formulas | starts, more)).template

    @cached_property
    def infected(self) -> list[str]:
        """A proposal. What the base said of its own compartments stands."""
        names, file = list(self.reading.equations), self.edited
        listed = [name for name in file.infected if name in names] if file else []
        if listed and self.has_same_equations:
            return listed
        likely = likely_infected(self.sketch(listed or names[-1:]))
        new = [name for name in likely if not (file and listed and name in file.compartments)]
        return [name for name in names if name in listed or name in new]

    def vectors(self, sketch: Declaration) -> list[tuple[str, ...]]:
        """A proposal, by species. What the base said of its own compartments stands."""
        old, likely = self.edited.compartments if self.edited else {}, likely_vectors(sketch)
        return [
            members
            for members in infected_species(sketch)
            if any(sketch.quantity(name).role == "vector" for name in members)
            or (members in likely and not old.keys() & members)
        ]

    def source(
        self, infected: Sequence[str] = (), time_unit: str = "", period: Value | None = None, name: str = ""
    ) -> str:
        """The model file, once no value is missing. What is not given is as proposed."""
        time = {"time_unit": time_unit or self.time_unit, "period": self.period if period is None else period}
        values = {key: "" if value is None else value for key, value in self.values.items()}
        return self._source(infected or self.infected, values, {"name": name or self.name, **time})

    @property
    def name(self) -> str:
        return self.edited.name if self.edited else _("My model")

    @property
    def time_unit(self) -> str:
        """A proposal."""
        return self.reading.time_unit or (self.edited.time_unit if self.edited else "day")

    @cached_property
    def period(self) -> Value:
        """A proposal, which is empty if there is none."""
        if self.edited and self.edited.period is not None:
            usable = set(names_in([self.edited.period])) <= {*self.values, *self.definitions, "pi"}
            if usable and self.has_same_equations:
                return self.edited.period
            return _period(self.sketch(self.infected)) or (self.edited.period if usable else "")
        return "" if self.has_same_equations else _period(self.sketch(self.infected))

    def with_marks(self, source: str, infections: Collection[int] | None) -> str:
        """With flows in place of equations, where those must carry labels or chosen infection marks."""
        flows = list(read_declaration(source).template.flows)
        marked = [
            f if infections is None else replace(f, infection=i in infections) for i, f in enumerate(flows)
        ]
        if self.edited and self.edited.flows and not self.has_same_equations:
            marked = _labelled(marked, read_declaration(self.base).template.typed_flows)
        return source if marked == flows else with_flows(source, marked)


def with_vectors(source: str, species: Sequence[Sequence[str]], vectors: Collection[Sequence[str]]) -> str:
    """With the role for those of these species that are `vectors`, and without it for the others."""
    document = read_toml(source)
    for members in species:
        old = {name: document["compartments"][name] for name in members}
        entries = {name: dict(e) if isinstance(e, dict) else {"value": e} for name, e in old.items()}
        marked = [entry for entry in entries.values() if entry.get("role") == "vector"]
        if bool(marked) != (members in vectors):
            for entry in marked:
                del entry["role"]
            for entry in [] if marked else entries.values():
                entry["role"] = "vector"
            document["compartments"] |= entries
    return source if document == read_toml(source) else write_toml(document)


def _labelled(flows: Sequence[Flow], old: Sequence[Flow]) -> list[Flow]:
    """Each takes the name, label and role of the old flow between the same places that is most like it."""
    found = list(flows)
    for before in (flow for flow in old if flow.name or flow.label or flow.role):
        alike = [
            i for i, flow in enumerate(flows) if (flow.source, flow.target) == (before.source, before.target)
        ]
        shared = {
            i: len(flows[i].rate.free_symbols & before.rate.free_symbols)
            for i in alike
            if found[i] is flows[i]
        }
        if shared and (max(shared.values()) > 1 or len(alike) == 1):
            at = max(shared, key=shared.__getitem__)
            found[at] = replace(
                flows[at], name=before.name, label=before.label, role=before.role or flows[at].role
            )
    return found


def _period(declaration: Declaration) -> Value:
    """The period that its sines and cosines share, if time appears nowhere else."""
    if declaration.system.clock is None:
        return ""
    rates = sympy.Tuple(*declaration.system.rate_expressions)
    waves = {wave: sympy.Dummy() for wave in rates.atoms(functions.sin, functions.cos) if wave.has(TIME)}
    speeds = {differentiate(wave.args[0], TIME) for wave in waves}
    if rates.xreplace(waves).has(TIME) or any(speed.has(TIME, *declaration.system.x) for speed in speeds):
        return ""
    first = min(speeds - {0}, key=sympy.default_sort_key, default=None)
    if first is None or not all((speed / first).is_Number for speed in speeds):
        return ""
    ratios = {float(s / first): Fraction(float(s / first)).limit_denominator(_MOST_CYCLES) for s in speeds}
    if not all(math.isclose(ratio, fraction) for ratio, fraction in ratios.items()):
        return ""
    period = math.lcm(*(fraction.denominator for fraction in ratios.values())) * 2 * functions.PI / first
    if "pi" in declaration.quantities:
        period = period.xreplace({functions.PI: sympy.Float(math.pi)})
    period = period.xreplace({n: sympy.Float(significant(float(n), 12)) for n in period.atoms(sympy.Float)})
    return _value(formula_text(-period if period.could_extract_minus_sign() else period))
