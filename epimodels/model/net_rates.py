"""Flows that were typed as net rates or whole right-hand sides, as ordinary flows.

Terms are split by sign, and a loss from one compartment is paired with the same gain in another.
The equations stay the same, whatever is split or paired.
"""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain, combinations, islice

import numpy as np
import sympy

from epimodels.model.codegen import compile_expressions
from epimodels.model.elements import Flow
from epimodels.model.expression import Expr

# A rate that opens into more terms than this is left whole, and so many ways to share out a loss are tried.
_MOST_TERMS, _MOST_CHOICES = 64, 64
# Shares such as 0.3 and 0.7 sum to 1 within this.
_ROUNDING = 1e-14


@dataclass(frozen=True, eq=False)
class _Term:
    """Of flow number `position`, which has one end. It is a gain or a loss for the compartment `own`."""

    position: int
    own: str
    gain: bool
    coefficient: Expr
    state: Expr

    @property
    def rate(self) -> Expr:
        return self.coefficient * self.state


def _is_negative(term: Expr) -> bool:
    """As it is written."""
    return bool(term.as_coeff_Mul()[0] < 0)


def _terms_of(rate: Expr, opens: Callable[[Expr, Expr], bool]) -> list[Expr]:
    """The rate as a sum. `opens(bracket, rest)` says whether to multiply a bracket out."""

    def opened(expression: Expr) -> Iterator[Expr]:
        for term in sympy.Add.make_args(expression):
            factors = sympy.Mul.make_args(term)
            for index in (i for i, factor in enumerate(factors) if factor.is_Add):
                rest = sympy.Mul(*factors[:index], *factors[index + 1 :])
                if opens(factors[index], rest):
                    for part in factors[index].args:
                        yield from opened(rest * part)
                    break
            else:
                yield term

    terms = list(islice(opened(rate), _MOST_TERMS + 1))
    return terms if len(terms) <= _MOST_TERMS else [rate]


def _has_both_signs(bracket: Expr) -> bool:
    return len({_is_negative(term) for term in bracket.args}) == 2


def signed_parts(rate: Expr, x: Collection[Expr]) -> list[Expr]:
    """Its positive terms and its negative ones, or the rate alone if its terms have one sign."""
    terms = _terms_of(
        rate,
        lambda bracket, rest: (
            any(map(_is_negative, bracket.args)) and (bracket.has(*x) or not _has_both_signs(bracket))
        ),
    )
    parts = [sympy.Add(*(term for term in terms if _is_negative(term) == side)) for side in (False, True)]
    return [rate] if 0 in parts else parts


def _has_factor(term: Expr, name: str | None) -> bool:
    factors = (factor.as_base_exp() for factor in sympy.Mul.make_args(term))
    return any(base == sympy.Symbol(name or "") and power.is_positive for base, power in factors)


def _both_ways(flow: Flow) -> list[Flow]:
    """νS − ωV, from S to V, is two flows. A negative term that needs the source only slows the flow."""

    def opens(bracket: Expr, rest: Expr) -> bool:
        return any(map(_is_negative, bracket.args)) and not _has_factor(rest, flow.source)

    terms = _terms_of(flow.rate, opens)
    back = [
        term
        for term in terms
        if _is_negative(term) and _has_factor(term, flow.target) and not _has_factor(term, flow.source)
    ]
    if not back:
        return [flow]
    forward = replace(flow, rate=sympy.Add(*(term for term in terms if term not in back)))
    rate, origins = -sympy.Add(*back), ((flow.origins[0][0], -1),)
    backward = Flow(flow.target, flow.source, rate, rate, False, "", None, origins)
    return [forward, backward] if forward.rate != 0 else [backward]


def _is_headroom(bracket: Expr, x: Collection[Expr]) -> bool:
    """Whether it is the room that is left, as 1 − S/K and N − I − R are, and so part of one rate."""
    if 1 in bracket.args:
        return all(_is_negative(term) for term in bracket.args if term != 1)
    names = [term.as_coeff_Mul()[1] for term in bracket.args]
    return all(name.is_Symbol for name in names) and all(-t in x for t in bracket.args if _is_negative(t))


def _own_terms(
    position: int, flow: Flow, x: Collection[Expr], infected: Collection[str], values: Mapping[Expr, float]
) -> list[_Term]:
    name = flow.source or flow.target or ""
    own = sympy.Symbol(name)

    def opens(bracket: Expr, rest: Expr) -> bool:
        if not _has_both_signs(bracket):
            # Births at μN are not moves out of every compartment in N.
            return name in infected or own not in bracket.free_symbols
        if flow.source or flow.role:
            return False
        others = sympy.Mul(*(factor for factor in sympy.Mul.make_args(rest) if factor.has(*x)))
        if not bracket.has(*x):
            return others == own and bracket * rest == flow.rate and not bracket.as_coeff_Add()[0]
        # In I(γ − βS), the terms that need the compartment itself are its losses.
        sorts = len({_is_negative(term) == _has_factor(term, name) for term in bracket.args}) == 1
        is_net = others == own or (sorts and not _has_factor(others, name))
        return others == 1 or (is_net and not _is_headroom(bracket, x))

    def is_reversed(bracket: Expr) -> bool:
        """SymPy stores −(1 − p) as p − 1."""
        if bracket.has(*x):
            fixed = [term for term in bracket.args if not term.has(*x)]
            return bool(fixed) and all(map(_is_negative, fixed)) and own not in bracket.free_symbols
        value = compile_expressions([bracket], [], list(values))(np.empty(0), np.array([*values.values()]))
        return bool((value[0] or bracket.as_coeff_Add()[0]) < 0)

    terms = []
    for term in _terms_of(flow.rate, opens):
        number, product = term.as_coeff_Mul()
        factors = sympy.Mul.make_args(product)
        reverse = [factor.is_Add and is_reversed(factor) for factor in factors]
        factors = [-factor if turn else factor for factor, turn in zip(factors, reverse, strict=True)]
        forward = (_is_negative(term) + sum(reverse)) % 2 == 0
        coefficient = sympy.Mul(abs(number), *(factor for factor in factors if not factor.has(*x)))
        state = sympy.Mul(*(factor for factor in factors if factor.has(*x)))
        terms.append(_Term(position, name, forward == (flow.source is None), coefficient, state))
    return terms


def _is_correction(term: _Term, flow: Flow) -> bool:
    """Whether a negative term only lessens the rest, as in Λ − pΛ for births or γI − εγI for an exit."""
    return term.gain == bool(flow.source) and term.gain == term.state.has(sympy.Symbol(term.own))


def _arrivals(loss: _Term, gains: Sequence[_Term], used: Collection[str]) -> Sequence[_Term]:
    """The gains that make up this loss: one that equals it, or shares of it such as p and 1 − p."""
    shares = {}
    for gain in gains:
        if gain.state == loss.state and gain.own != loss.own:
            share = gain.coefficient / loss.coefficient
            if not share.free_symbols & loss.coefficient.free_symbols:
                shares[gain] = sympy.Add(*_terms_of(share, lambda bracket, rest: True))
    # A running total of cases has the same gain as the infected, who are the ones that arrive.
    for pool in ([gain for gain in shares if gain.own in used], list(shares)):
        choices = (chosen for size in range(len(pool)) for chosen in combinations(pool, size + 1))
        for chosen in chain(islice(choices, _MOST_CHOICES), [pool]):
            total = sympy.Add(*(shares[gain] for gain in chosen))
            if total.is_Number and abs(total - 1) < _ROUNDING:
                return chosen
    return ()


def _part(flows: Sequence[Flow], rate: Expr, loss: _Term | None, gain: _Term | None) -> Flow:
    """The flow that takes a loss, a gain or both. What the file said of the forward one carries over."""
    terms = [term for term in (gain, loss) if term]
    origins = tuple((t.position, 1 if t.gain == (flows[t.position].source is None) else -1) for t in terms)
    forward = [flows[position] for position, sign in origins if sign > 0]
    return Flow(
        source=loss.own if loss else None,
        target=gain.own if gain else None,
        rate=rate,
        written=rate,
        infection=any(flow.infection for flow in forward),
        label=next((flow.label for flow in forward if flow.label), ""),
        role=next((flow.role for flow in forward if flow.role), None),
        origins=origins,
    )


def _unpaired(flows: Sequence[Flow], position: int, terms: Sequence[_Term]) -> Iterator[Flow]:
    flow = flows[position]
    forward = [term for term in terms if term.gain == (flow.source is None)]
    corrections = [term for term in terms if _is_correction(term, flow)] if forward else []
    for term in terms:
        rate = term.rate
        if corrections and term is forward[0]:
            rate = sympy.Add(*(t.rate for t in forward), *(-t.rate for t in corrections))
        elif corrections and term in (*forward, *corrections):
            continue
        yield _part(flows, rate, *((None, term) if term.gain else (term, None)))


def ordinary_flows(
    flows: Sequence[Flow], compartments: Sequence[str], infected: Collection[str], values: Mapping[str, float]
) -> list[Flow]:
    """In the file's order. A flow that needs no change is itself. `values` are the parameters'."""
    x, numbers = {*map(sympy.Symbol, compartments)}, {sympy.Symbol(n): value for n, value in values.items()}
    terms = {
        position: _own_terms(position, flow, x, infected, numbers)
        for position, flow in enumerate(flows)
        if not (flow.source and flow.target) and flow.role != "birth" and flow.rate != 0
    }
    movable = [t for own in terms.values() for t in own if not _is_correction(t, flows[t.position])]
    used = {symbol.name for flow in flows for symbol in flow.rate.free_symbols}
    moves, paired = [], set()
    for loss in (term for term in movable if not term.gain and term.state != 1):
        for gain in _arrivals(loss, [term for term in movable if term.gain and term not in paired], used):
            moves.append(_part(flows, gain.rate, loss, gain))
            paired |= {loss, gain}

    ordinary = []
    for position, flow in enumerate(flows):
        own = terms.get(position, [])
        if flow.source and flow.target:
            ordinary += _both_ways(flow)
        elif any(t in paired or (t in movable and t.gain == bool(flow.source)) for t in own):
            ordinary += [move for move in moves if move.origins[0][0] == position]
            ordinary += _unpaired(flows, position, [term for term in own if term not in paired])
        else:
            ordinary.append(flow)
    return ordinary
