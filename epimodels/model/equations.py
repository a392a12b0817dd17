"""A file's `[equations]` as the flows that they imply.

The parser reads each as one net rate, and splits it as it does any other. The parts are then put back
into the form that was written, so that bS(C + U) is one flow and (γ + μ)I is two.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import sympy

from epimodels.language import InputError, message, unknown_name
from epimodels.model import limits
from epimodels.model.balance import with_balance
from epimodels.model.declaration import Declaration
from epimodels.model.elements import Flow
from epimodels.model.expression import Expr
from epimodels.model.roles import inherited_role
from epimodels.model.schema import FlowEntry, ModelFile, at, read_model_file
from epimodels.model.terms import all_terms, is_negative, terms_of, upright
from epimodels.model.transmission import carrier_findings


def equation_entries(file: ModelFile) -> dict[str, FlowEntry]:
    """Each right-hand side as one inflow, by its place in the file."""
    with at("equations"):
        for name in file.equations.keys() - file.compartments.keys():
            raise InputError(unknown_name(name, file.compartments))
        if missing := [name for name in file.compartments if name not in file.equations]:
            raise InputError(message("There is no equation for {names}. Give each one.", names=missing))
    return {
        f"equations › {name}": FlowEntry.model_validate({"to": name, "rate": rate})
        for name, rate in file.equations.items()
    }


def _separate(flow: Flow) -> list[Flow]:
    """A move at (μ + d)I is two, since each may have a role of its own."""
    terms = sorted(all_terms(flow.rate), key=sympy.default_sort_key)
    plain = not any(map(is_negative, terms)) and not flow.rate.atoms(sympy.Function)
    if flow.source and flow.target and not flow.infection and plain and len(terms) > 1:
        return [replace(flow, rate=term, written=term) for term in terms]
    return [flow]


def _as_written(flows: Sequence[Flow], terms: Sequence[Expr], opened: Callable[[Expr], Expr]) -> list[Flow]:
    """Flows between the same two places, joined wherever some of them make up one of the written terms."""
    left, joined = {flow: all_terms(flow.rate) for flow in flows}, []
    for term in terms:
        whole = all_terms(opened(term))
        parts = [flow for flow, own in left.items() if own <= whole]
        covered = [part for flow in parts for part in left[flow]]
        if len(covered) == len(whole) == len(set(covered)):
            joined.append(replace(parts[0], rate=opened(term), written=term))
            left = {flow: own for flow, own in left.items() if flow not in parts}
    return [*joined, *(replace(f, rate=upright(f.rate), written=upright(f.written)) for f in left)]


def _regrouped(declaration: Declaration) -> Iterator[Flow]:
    lets: dict[Expr, Expr] = {}
    for name, formula in declaration.lets.items():
        lets[sympy.Symbol(name)] = formula.xreplace(lets)
    x = set(declaration.system.x)

    def opens(bracket: Expr, rest: Expr) -> bool:
        """(λ + μ) holds two rates, but (I + ηA) and (1 + a cos t) are part of one."""
        signs = set(map(is_negative, bracket.args))
        constants = [term for term in bracket.args if not term.xreplace(lets).free_symbols & x]
        several = bool(constants) and not any(term.is_Number for term in constants)
        return signs == {True} or (signs == {False} and several)

    sides = {flow.target: terms_of(flow.written, opens) for flow in declaration.typed_flows}
    arrows: dict[tuple[str | None, str | None, bool], list[Flow]] = {}
    for flow in declaration.flows:
        if flow.rate != 0:
            arrows.setdefault((flow.source, flow.target, flow.infection), []).extend(_separate(flow))
    for (source, target, _infection), flows in arrows.items():
        terms = [*sides.get(target, ()), *(-term for term in sides.get(source, ()))]
        yield from _as_written(flows, list(map(upright, terms)), lambda term: term.xreplace(lets))


def _with_shares(flows: Sequence[Flow]) -> list[Flow]:
    """Where γI leaves and (1 − p)γI arrives, the rest leaves I, and not where the others go."""
    found = list(flows)
    compartments = {sympy.Symbol(end) for flow in flows for end in (flow.source, flow.target) if end}
    for position, exit in enumerate(flows):
        for row, move in enumerate(found if not exit.target else ()):
            share = exit.rate / move.rate
            # κSI beside βSI is a loss of its own, and no share κ/β.
            is_share = not (share.free_symbols & compartments or sympy.denom(share).free_symbols)
            if move.source and move.target == exit.source and is_share:
                found[row] = replace(move, rate=(1 - share) * move.rate, written=(1 - share) * move.written)
                found[position] = replace(exit, source=move.source)
                break
    return found


def _worked_out(declaration: Declaration) -> Declaration:
    roles = {parameter.name: parameter.role for parameter in declaration.parameters}
    place = {compartment.name: row for row, compartment in enumerate(declaration.compartments)}

    def order(flow: Flow) -> tuple[bool, bool, bool, int]:
        return not flow.infection, not flow.target, not flow.source, place[flow.source or flow.target or ""]

    flows = tuple(
        replace(flow, role=inherited_role(flow, roles))
        for flow in _with_shares(list(_regrouped(declaration)))
    )
    balanced = with_balance(replace(declaration, flows=flows)) if flows else declaration
    return replace(balanced, flows=tuple(sorted(balanced.flows, key=order)))


def _check_split(declaration: Declaration) -> None:
    """A right-hand side that stayed whole would count as new infections, losses and all."""
    flows = declaration.flows
    whole = [flow for flow in flows if not flow.source and any(map(is_negative, all_terms(flow.rate)))]
    gave_up = len(whole) > 1 and [f.rate for f in flows] == [f.rate for f in declaration.typed_flows]
    if gave_up or any(
        f.rate.is_Add and all_terms(f.rate) == {f.rate} for f in flows if not (f.source and f.target)
    ):
        raise InputError(
            message(
                "The equations are too intricate to be paired into flows. Write each term the same way "
                "in both of its equations, or write the model as flows."
            )
        )


def as_flows(declaration: Declaration) -> Declaration:
    """Infections, moves, entries and exits, numbered as if they had been typed. Their marks stand."""
    _check_split(declaration)
    listed = read_model_file(declaration.source).infected
    carriers = carrier_findings([name for name in declaration.infected if name not in listed])
    declaration = replace(declaration, corrections=tuple(carriers))
    declaration = limits.within_effort(lambda: _worked_out(declaration)) or declaration
    flows = tuple(replace(flow, origins=((position, 1),)) for position, flow in enumerate(declaration.flows))
    return replace(declaration, flows=flows, typed_flows=flows)
