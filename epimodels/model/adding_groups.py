"""Rewriting a model file so that it has groups.

Each group is the whole model at its own size: a rate f(x) becomes share · f(x / share). What drives a contact
is then averaged over the groups that are met. Equal groups therefore give the model that they came from.
"""

from collections.abc import Mapping
from itertools import compress
from typing import Any

import numpy as np
import sympy

from epimodels.language import InputError, message, significant
from epimodels.model.declaration import Declaration
from epimodels.model.editing import flow_entry, write_toml
from epimodels.model.elements import Flow
from epimodels.model.expression import Expr
from epimodels.model.functions import SHARE, contact, simplified, total
from epimodels.model.group_reader import read_groups
from epimodels.model.groups import MEAN_CONTACTS, leading_eigenvalue
from epimodels.model.loading import parse_model
from epimodels.model.population import people_in
from epimodels.model.schema import FORMAT, read_model_file, read_toml
from epimodels.model.transmission import generic_values

# Where people age, this is 1 in the first group and 0 in the rest.
NEWBORN = "newborn"
_DIGITS = 12


class _Rewriter:
    def __init__(self, declaration: Declaration) -> None:
        system = self.system = declaration.system
        self.lets = {sympy.Symbol(name): formula for name, formula in declaration.lets.items()}
        self.point = generic_values(declaration.compartments, declaration.parameters)
        self.species = dict(zip(system.x, system.species.tolist(), strict=True))
        self.nobody = {x: sympy.S.Zero for x, ill in zip(system.x, system.infected, strict=True) if ill}

    def opened(self, formula: Expr, keep_sums: bool = False) -> Expr:
        """With its named expressions written out, except for those such as N if they are to be kept."""
        while names := {
            name: self.lets[name]
            for name in formula.free_symbols & self.lets.keys()
            if not (keep_sums and self._is_plain(self.opened(name)))
        }:
            formula = formula.xreplace(names)
        return formula

    def _is_plain(self, formula: Expr) -> bool:
        return set(sympy.Add.make_args(formula)) <= self.species.keys() or not formula.has(*self.species)

    def _degree_is(self, formula: Expr, degree: int) -> bool:
        state, values = self.point
        once, twice = self.system.compile([self.opened(formula)])(np.outer(state, [1, 2]), values)[0]
        return bool(np.isclose(twice, 2**degree * once, rtol=1e-12, atol=0))

    def _amounts(self, formula: Expr) -> list[Expr]:
        return [name for name in formula.free_symbols if self.opened(name).has(*self.species)]

    def scaled(self, formula: Expr, degree: int) -> Expr:
        """As if the group were everyone, and then brought back to its size if its `degree` is 1."""
        if formula == 0 or self._degree_is(formula, degree):
            return formula
        formula = self.opened(formula, keep_sums=True)
        return SHARE**degree * formula.xreplace({name: name / SHARE for name in self._amounts(formula)})

    def _drives(self, factor: Expr, flow: Flow) -> bool:
        opened = self.opened(factor)
        own = flow.source and opened.free_symbols & self.species.keys() == {sympy.Symbol(flow.source)}
        return not own and simplified(opened, self.nobody) == 0

    def _term(self, term: Expr, flow: Flow) -> Expr:
        factors = sympy.Mul.make_args(term)
        if not any(self._drives(factor, flow) for factor in factors) or not (flow.source or flow.infection):
            return self.scaled(term, 1)
        divides = [f for f in factors if f.is_Pow and f.exp.is_negative and self._amounts(f)]
        driver = sympy.Mul(*(f for f in factors if self._drives(f, flow) or f in divides))
        rest = self.scaled(term / driver, 1)
        home = self.species[sympy.Symbol(flow.source or flow.target)]
        if all(self.species[x] == home for x in self.opened(driver).free_symbols & self.nobody.keys()):
            return rest * contact(self.scaled(driver, 0)) / sympy.Symbol(MEAN_CONTACTS)
        # All groups share one water, or the same mosquitoes.
        driver = self.opened(driver, keep_sums=True)
        return rest * driver.xreplace({name: total(name) for name in self._amounts(driver)})

    def rate(self, flow: Flow) -> Expr:
        terms = sympy.Add.make_args(flow.written)
        new = sympy.Add(*(self._term(term, flow) for term in terms))
        # A named expression may hide both the susceptible and those who infect them.
        if flow.infection and flow.source and self._hides_source(flow):
            opened = sympy.factor_terms(self.opened(flow.written, keep_sums=True))
            new = sympy.Add(*(self._term(term, flow) for term in _around_source(opened, flow.source)))
        return new

    def _hides_source(self, flow: Flow) -> bool:
        empty = {sympy.Symbol(flow.source): sympy.S.Zero}
        factors = (f for term in sympy.Add.make_args(flow.written) for f in sympy.Mul.make_args(term))
        return any(self._drives(f, flow) and simplified(self.opened(f), empty) == 0 for f in factors)


def _around_source(rate: Expr, source: str) -> tuple[Expr, ...]:
    """Its terms, with the source as a factor of each."""
    symbol = sympy.Symbol(source)
    terms = sympy.Add.make_args(rate)
    return tuple(t if symbol in sympy.Mul.make_args(t) else symbol * sympy.Mul(t, 1 / symbol) for t in terms)


def _flows(declaration: Declaration, ageing: bool) -> list[dict[str, Any]]:
    rewriter = _Rewriter(declaration)
    people = [c.name for c in compress(declaration.compartments, people_in(declaration.system))]

    def rate(flow: Flow) -> Expr:
        born = ageing and flow.source is None and flow.target in people and not flow.infection
        return sympy.Symbol(NEWBORN) * total(rewriter.rate(flow)) if born else rewriter.rate(flow)

    return [flow_entry(flow, rate(flow), declaration.system.x) for flow in declaration.flows]


def with_group_table(source: str, table: Mapping[str, Any]) -> str:
    """The model with these groups, in place of any that it has. Raises InputError if they do not suit it."""
    document = read_toml(source)
    if "groups" not in document:
        declaration = parse_model(source).declaration
        document.pop("equations", None)
        document |= {
            "flows": _flows(declaration, bool(table.get("ageing"))),
            "infected": list(declaration.infected),
        }
        if any(MEAN_CONTACTS in flow["rate"] for flow in document["flows"]):
            document["let"] = {MEAN_CONTACTS: 1.0} | document.get("let", {})
    document |= {"format": FORMAT, "groups": dict(table)}
    document.get("parameters", {}).pop(NEWBORN, None)
    groups = read_groups(read_model_file(write_toml(document)))
    if groups and any(NEWBORN in str(flow["rate"]) for flow in document["flows"]):
        first = [1] + [0] * (len(groups) - 1)
        document.setdefault("parameters", {})[NEWBORN] = {"value": first, "unit": "share", "role": "birth"}
    if groups and groups.contacts is not None and MEAN_CONTACTS in document.get("let", {}):
        document["let"][MEAN_CONTACTS] = (
            significant(float(leading_eigenvalue(groups.contacts)), _DIGITS) or 1.0
        )
    text = write_toml(document)
    if parse_model(text).declaration.ages_without_births:
        raise InputError(message("Ageing needs births, and this model has none. Add them, or switch it off."))
    return text
