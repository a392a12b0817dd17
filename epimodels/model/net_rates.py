"""Flows that were typed as net rates or whole right-hand sides, as ordinary flows.

Each rate is multiplied out, so that its brackets do not matter. A loss from one compartment is then paired
with the same gain in others, and the terms that are left are gathered into entries and exits. The equations
stay the same, whatever is paired or gathered.
"""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, groupby, islice, product

import sympy

from epimodels.model.elements import Flow
from epimodels.model.expression import Expr, count_terms
from epimodels.model.terms import cancelled, is_negative, numerator_of, terms_of, upright

# So many ways to share a loss among other compartments are tried. Tuned.
_MOST_CHOICES = 64
# Shares such as 0.3 and 0.7 sum to 1 within this.
_ROUNDING = 1e-14


@dataclass(frozen=True, eq=False)
class _Term:
    """What flow number `position`, which has one end, adds to the compartment `own`. It may be negative."""

    position: int
    own: Expr
    coefficient: Expr
    state: Expr

    @property
    def is_loss(self) -> bool:
        return is_negative(self.coefficient)

    @property
    def complexity(self) -> tuple[int, int]:
        return count_terms(self.state), len(self.coefficient.free_symbols)

    @property
    def drains(self) -> bool:
        """Whether it can be an exit. Λ − pΛ has a negative term too, but that only lessens the births."""
        return any(factor.has(self.own) for factor in numerator_of(self.state))


def _total(terms: Iterable[_Term]) -> Expr:
    return sympy.Add(*(term.coefficient * term.state for term in terms))


def _both_ways(flow: Flow) -> list[Flow]:
    """νS − ωV, from S to V, is two flows. A negative term that needs the source only slows the flow."""
    source, target = sympy.Symbol(flow.source), sympy.Symbol(flow.target)

    def opens(bracket: Expr, rest: Expr) -> bool:
        return any(map(is_negative, bracket.args)) and source not in numerator_of(rest)

    terms = terms_of(flow.rate, opens)
    back = [term for term in terms if is_negative(term) and numerator_of(term) & {source, target} == {target}]
    if not back:
        return [flow]
    forward = replace(flow, rate=sympy.Add(*(term for term in terms if term not in back)))
    rate, origins = -sympy.Add(*back), ((flow.origins[0][0], -1),)
    backward = Flow(flow.target, flow.source, rate, rate, False, "", None, origins)
    return [forward, backward] if forward.rate != 0 else [backward]


def _same_terms(flows: Sequence[Flow], sides: dict[int, list[Expr]], x: set[Expr]) -> Iterator[Flow]:
    """The moves whose loss and gain are written alike, with a sum such as I + ηA. They leave `sides`.

    Multiplied out, the contacts of a few districts would be too many to pair in time.
    """
    own = {position: sympy.Symbol(flows[position].source or flows[position].target) for position in sides}
    used = set().union(*(flow.rate.free_symbols for flow in flows))
    for position, terms in sides.items():
        # A gain that needs the compartment itself may only lessen a loss.
        if any(not is_negative(term) and own[position] in numerator_of(term) for term in terms):
            continue
        for loss in [term for term in terms if own[position] in numerator_of(term)]:
            sums = [factor for factor in sympy.Mul.make_args(loss) if factor.is_Add and factor.has(*x)]
            gains = [
                at for at in sides if -loss in sides[at] and own[at] in used and own[at] != own[position]
            ]
            contact = all(term.has(*x) and not is_negative(term) for factor in sums for term in factor.args)
            if len(gains) == 1 and sums and contact:
                terms.remove(loss)
                sides[gains[0]].remove(-loss)
                ends = (_Term(at, own[at], sympy.S.One, sympy.S.One) for at in (position, gains[0]))
                yield _part(flows, -loss, *ends)


def _terms(position: int, flow: Flow, side: Expr, x: set[Expr], infected: set[Expr]) -> Iterator[_Term]:
    own = sympy.Symbol(flow.source or flow.target)

    def opens(bracket: Expr, rest: Expr) -> bool:
        # Births at μN are not moves out of every compartment in N.
        everyone = own in bracket.args and set(bracket.args) <= x and set(bracket.args) - infected
        return not everyone or bool(numerator_of(rest) & x - {own})

    for term in cancelled(terms_of(side, opens)):
        factors = sympy.Mul.make_args(term)
        state = [factor for factor in factors if factor.free_symbols & x]
        yield _Term(position, own, sympy.Mul(*(f for f in factors if f not in state)), sympy.Mul(*state))


def _taken(own: Sequence[_Term], others: Sequence[_Term]) -> list[_Term]:
    """The terms of one compartment that these terms of others cancel exactly. Empty if there are none."""
    taken = []
    for part in sympy.Add.make_args(sympy.Add(*(term.coefficient for term in others))):
        ratios = {term: part / term.coefficient for term in own}
        match = [term for term, ratio in ratios.items() if ratio.is_Number and abs(ratio + 1) < _ROUNDING]
        if not match and abs(part.as_coeff_Mul()[0]) > _ROUNDING:
            return []
        taken += match[:1]
    return taken


def _other_ends(others: Sequence[_Term], used: set[Expr], negative: bool) -> Iterator[list[_Term]]:
    """Choices among terms with one state, likeliest first, that may add up to a gain or a `negative` one."""
    by_flow = [list(terms) for _position, terms in groupby(others, lambda term: term.position)]
    by_flow = [terms for terms in by_flow if any(term.is_loss == negative for term in terms)]
    # A running total of cases has the same gain as the infected, who are the ones that arrive.
    for pool in ([terms for terms in by_flow if terms[0].own in used], by_flow):
        choices = (chosen for size in range(len(pool)) for chosen in combinations(pool, size + 1))
        for chosen in (*islice(choices, _MOST_CHOICES), pool):
            yield [term for terms in chosen for term in terms]
    yield from ([term] for term in others if term.is_loss == negative)


def _part(flows: Sequence[Flow], rate: Expr, loss: _Term | None, gain: _Term | None) -> Flow:
    """The flow that takes a loss, a gain or both. What the file said of the forward one carries over."""
    ends = [(term.position, sign) for term, sign in ((gain, 1), (loss, -1)) if term]
    origins = tuple((position, -sign if flows[position].source else sign) for position, sign in ends)
    forward = [flows[position] for position, sign in origins if sign > 0]
    rate = sympy.factor_terms(rate, clear=False)
    return Flow(
        source=loss.own.name if loss else None,
        target=gain.own.name if gain else None,
        rate=rate,
        written=rate,
        infection=any(flow.infection for flow in forward),
        label=next((flow.label for flow in forward if flow.label), ""),
        role=next((flow.role for flow in forward if flow.role), None),
        origins=origins,
    )


def _moves(flows: Sequence[Flow], left: list[_Term]) -> list[Flow]:
    """Each is a loss and its gain. Their terms are taken out of `left`."""
    used = set().union(*(flow.rate.free_symbols for flow in flows))
    moves: list[list[_Term]] = []  # a term of the source, then the target's

    def lessened(source: _Term, target: _Term) -> list[_Term] | None:
        """The contact that a term cuts down, as a media effect does infection."""
        for move in moves:
            contact = numerator_of(move[0].state)
            same_ends = (move[0].position, move[1].position) == (source.position, target.position)
            if same_ends and len(contact) > 1 and contact <= numerator_of(source.state):
                return move
        return None

    def pair(position: int, state: Expr, negative: bool) -> bool:
        own = [term for term in left if (term.position, term.state) == (position, state) and term.drains]
        # A gain at (1 − p)βSI holds no loss at pβSI.
        own = [term for group in _gathered(own, ()) if group[0].is_loss != negative for term in group]
        others = [term for term in left if own and term.state == state and term.own != own[0].own]
        others = [term for term in others if not negative or lessened(own[0], term)]
        for ends in _other_ends(others, used, negative):
            taken = _taken(own, ends)
            if any(term.is_loss != negative for term in taken):
                for _position, group in groupby(ends, lambda term: term.position):
                    terms = list(group)
                    if negative and (move := lessened(own[0], terms[0])):
                        move += terms
                    else:
                        moves.append([own[0], *terms])
                left[:] = [term for term in left if term not in (*ends, *taken)]
                return True
        return False

    # The simplest come first, so that βSI is a move before a term that lessens it is looked at.
    for state in sorted(dict.fromkeys(term.state for term in left), key=count_terms):
        positions = dict.fromkeys(term.position for term in left if term.state == state)
        for negative, position in product((True, False), positions):
            while pair(position, state, negative):
                pass
    return [_part(flows, _total(gains), loss, gains[0]) for loss, *gains in moves]


def _belong_together(first: _Term, second: _Term, births: Collection[Expr]) -> bool:
    """Whether they are terms of one rate, as those of βI(1 − I/N) and (1 − ε)γI are."""
    shared = numerator_of(first.coefficient) & numerator_of(second.coefficient)
    if first.is_loss == second.is_loss or not shared:
        return False
    if any(term.is_loss and not term.drains for term in (first, second)):
        return True
    if first.state == second.state:
        nested = shared in (numerator_of(first.coefficient), numerator_of(second.coefficient))
        # Infected births, pμI, are no cut in the deaths, μI, if the healthy births lack them.
        return nested and not any(_total([term]) in births for term in (first, second))
    small, large = sorted((numerator_of(first.state), numerator_of(second.state)), key=len)
    return bool(small) and small <= large


def _gathered(terms: Sequence[_Term], births: Collection[Expr]) -> list[list[_Term]]:
    """The terms in groups that are each one rate, with the simplest first."""
    groups: list[list[_Term]] = []
    for term in terms:
        joined = [group for group in groups if any(_belong_together(term, other, births) for other in group)]
        groups = [group for group in groups if group not in joined]
        groups.append([*(other for group in joined for other in group), term])
    return [sorted(group, key=lambda term: term.complexity) for group in groups]


def _entries_and_exits(
    flows: Sequence[Flow], terms: Sequence[_Term], infected: set[Expr], births: Collection[Expr]
) -> list[Flow]:
    entries: list[list[_Term]] = []
    exits: list[list[_Term]] = []
    for group in _gathered(terms, births):
        first = group[0]
        # An Allee effect starts with a negative term, but stands for the births all the same.
        breeds = first.own not in infected and any(t.state != first.state and not t.is_loss for t in group)
        enters = breeds or not first.is_loss or (not first.drains and len(group) > 1)
        (entries if enters else exits).append(group)
    # What cannot stand alone lessens the rest: a loss with nothing to drain, or δ₁ in an exit (δ − δ₁)I.
    for group in [g for g in exits if entries and not g[0].drains]:
        exits.remove(group)
        entries[0] += group
    for group in [g for g in entries if exits and g[0].drains and flows[g[0].position].source]:
        entries.remove(group)
        exits[0] += group
    return [
        *(_part(flows, _total(group), None, group[0]) for group in entries),
        *(_part(flows, -_total(group), group[0], None) for group in exits),
    ]


def ordinary_flows(flows: Sequence[Flow], compartments: Iterable[str], listed: Iterable[str]) -> list[Flow]:
    """In the file's order. A flow that needs no change is itself. `listed` are the infected compartments."""
    x, infected = set(map(sympy.Symbol, compartments)), set(map(sympy.Symbol, listed))
    sides = {
        position: list(map(upright, sympy.Add.make_args(-flow.rate if flow.source else flow.rate)))
        for position, flow in enumerate(flows)
        if not (flow.source and flow.target) and flow.role != "birth" and flow.rate != 0
    }
    moves = list(_same_terms(flows, sides, x))
    left = [
        term
        for position, terms in sides.items()
        if terms
        for term in _terms(position, flows[position], sympy.Add(*terms), x, infected)
    ]
    moves += _moves(flows, left)
    paired = {position for move in moves for position, _sign in move.origins}
    births = {-_total([term]) for term in left if term.is_loss and not term.drains}

    ordinary = []
    for position, flow in enumerate(flows):
        if flow.source and flow.target:
            ordinary += _both_ways(flow)
            continue
        parts = _entries_and_exits(flows, [t for t in left if t.position == position], infected, births)
        if position in paired or any(part.source != flow.source for part in parts):
            ordinary += [*(move for move in moves if move.origins[0][0] == position), *parts]
        else:
            ordinary.append(flow)
    return ordinary
