"""The terms of equations that have no partner: births, deaths, shedding and counts, or else slips."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import sympy

from epimodels.language import Finding, Message, message
from epimodels.model.declaration import Declaration
from epimodels.model.elements import Flow
from epimodels.model.expression import Expr
from epimodels.model.naming import named_as_recovered, names_the_dead
from epimodels.model.notation import symbol_text, to_text
from epimodels.model.terms import all_terms, numerator_of


def reached(start: Iterable[str], steps: Iterable[tuple[str | None, str | None]]) -> set[str]:
    found, steps = set(start), list(steps)
    while more := {end for origin, end in steps if end and origin in found} - found:
        found |= more
    return found


class _Balance:
    def __init__(self, declaration: Declaration) -> None:
        self.declaration, flows = declaration, declaration.flows
        self.names = [compartment.name for compartment in declaration.compartments]
        self.infected = set(declaration.infected)
        self.moves = [flow for flow in flows if flow.source and flow.target]
        self.entries = [flow for flow in flows if not flow.source]
        self.exits = [flow for flow in flows if not flow.target]
        self.steps = [(flow.source, flow.target) for flow in self.moves]
        # The rates a person at which people leave both an uninfected compartment and another.
        rates = [self.per_person(flow) for flow in self.exits]
        self.natural = [
            flow
            for flow, rate in zip(self.exits, rates, strict=True)
            if flow.role == "natural-death"
            or (rates.count(rate) > 1 and any(self._is_healthy_exit(other, rate) for other in self.exits))
        ]

    def _is_healthy_exit(self, flow: Flow, rate: Expr) -> bool:
        return flow.source not in self.infected and self.per_person(flow) == rate

    def per_person(self, flow: Flow) -> Expr:
        return flow.rate / sympy.Symbol(flow.source)

    def reads(self, rate: Expr) -> set[str]:
        return {symbol.name for symbol in rate.free_symbols} & set(self.names)

    def factors(self, flow: Flow) -> set[str]:
        return {f.name for f in numerator_of(flow.rate) if f.is_Symbol} & set(self.names)

    def pool(self, name: str | None) -> set[str]:
        return reached([name or ""], [*self.steps, *((end, origin) for origin, end in self.steps)])

    def unexplained(self, name: str | None) -> list[Flow]:
        return [f for f in self.exits if f.source == name and f not in self.natural and not f.role]

    def dies_naturally(self, name: str | None) -> bool:
        return any(flow.source == name for flow in self.natural)

    def origin(self, entry: Flow) -> str | None:
        """The one other compartment that an entry is in proportion to."""
        reads = self.reads(entry.rate) - {entry.target}
        name = min(reads, default=None)
        return name if name and not self.reads(entry.rate / sympy.Symbol(name)) else None

    def is_count(self, entry: Flow) -> bool:
        """A running total of another flow, or of a share of it."""
        if any(entry.target in self.reads(flow.rate) for flow in self.declaration.flows):
            return False
        shares = [entry.rate / flow.rate for flow in (*self.moves, *self.exits)]
        counts = any(not self.reads(s) and not sympy.denom(s).free_symbols for s in shares)
        return counts or entry.rate.is_Symbol or not self.reads(entry.rate)

    def is_born_infected(self, entry: Flow) -> bool:
        """The healthy births lack it, as in b − qbI."""
        lessened = {term for flow in self.entries for term in all_terms(flow.rate)}
        return (
            entry.target in self.infected
            and bool(self.reads(entry.rate))
            and all_terms(-entry.rate) <= lessened
        )

    def rescales(self, entry: Flow) -> bool:
        """In shares, deaths at αi raise everyone else's share: αsi, αir."""
        rates = [flow.rate / sympy.Symbol(flow.target) for flow in self.entries]
        rate = entry.rate / sympy.Symbol(entry.target)
        return bool(self.reads(rate) & self.infected) and rates.count(rate) > 1

    def is_stray(self, entry: Flow) -> bool:
        """Whether it looks like the end of a move."""
        pool, origin = self.pool(entry.target), self.origin(entry)
        if entry.role or self.is_count(entry) or self.is_born_infected(entry) or self.rescales(entry):
            return False
        if self.reads(entry.rate) == {entry.target}:
            # The recovered do not breed, and no births have just the rate of another's exit.
            at_risk = any(flow.infection and flow.source == entry.target for flow in self.moves)
            rate = entry.rate / sympy.Symbol(entry.target)
            mistaken = not at_risk and rate in map(self.per_person, self.exits)
            return mistaken or named_as_recovered(self.declaration.quantity(entry.target or ""))
        meeting = self.factors(entry)
        if meeting - self.infected and (entry.infection or meeting & self.infected & pool):
            return True
        if origin is None or entry.infection:
            return False
        spreads = any(
            f.source not in pool and self.reads(f.rate) & pool for f in self.declaration.flows if f.source
        )
        people = origin in pool or self.dies_naturally(entry.target)
        if spreads and not people and (pool <= self.infected or not pool & self.infected):
            return False  # Germs in water, or news in the media.
        others = [flow for flow in self.entries if flow is not entry and flow.target in pool]
        only_births = not others and sum(flow.source in pool for flow in self.exits) > 1
        rate = entry.rate / sympy.Symbol(origin)
        alike = any((flow.rate / rate).is_Symbol and self.reads(flow.rate) for flow in others)
        return entry.target in self.infected or not (origin in pool and (only_births or alike))

    def is_lost(self, exit: Flow) -> bool:
        """Whether it looks like the start of a move."""
        source, pool = exit.source, self.pool(exit.source)
        if exit not in self.unexplained(source):
            return False
        if source in self.infected:
            return bool(self.unfed() or self.factors(exit) & pool - self.infected)
        if self.factors(exit) & self.infected:
            return True
        if self.reads(self.per_person(exit)):
            return False
        closed = len(pool) > 1 and not any(flow.target in pool for flow in self.entries)
        alone = closed and sum(flow.source in pool - self.infected for flow in self.exits) == 1
        ill = any(f.source in self.infected and f.target == source for f in self.moves)
        recovered = named_as_recovered(self.declaration.quantity(source or ""))
        return (alone or self.dies_naturally(source)) and (recovered or not ill)

    def unfed(self) -> list[str]:
        """Compartments that nobody enters, and that are not where people start."""
        fed = {f.target for f in self.declaration.flows if f.infection or self.reads(f.rate) != {f.target}}
        fed |= {flow.source for flow in self.moves if flow.infection}
        recovered = {c.name for c in self.declaration.compartments if named_as_recovered(c)}
        fed |= {flow.source for flow in self.moves} - self.infected - recovered
        return [name for name in self.names if name not in fed]

    def role(self, flow: Flow) -> str | None:
        """Only among people who recover: a mosquito's short life is no slip, and γI may be recovery."""
        dead = {
            c.name for c in self.declaration.compartments if names_the_dead(c.name, c.role)
        } - self.infected
        dead -= {other.source for other in self.declaration.flows}
        if flow.source and flow.target in dead and not flow.role:
            healthy = [f for f in self.moves if f.target in dead and f.source not in self.infected]
            natural = self.per_person(flow) in map(self.per_person, (*healthy, *self.natural))
            return "natural-death" if natural else "disease-death"
        pool = self.pool(flow.source or flow.target)
        if flow.role or not any(
            o in self.infected and e in pool - self.infected - dead for o, e in self.steps
        ):
            return flow.role
        if flow in self.natural:
            return "natural-death"
        onward = reached([flow.source or ""], self.steps)
        mortal = any(other.source in pool - self.infected for other in self.exits)
        if flow.source in self.infected and self.unexplained(flow.source) == [flow]:
            recovers = onward - self.infected - dead
            if not onward & dead and (self.dies_naturally(flow.source) or (recovers and not mortal)):
                return "disease-death"
        return None

    def text(self, flows: Sequence[Flow]) -> str:
        symbols = {name: symbol_text(name) for name in self.declaration.lets}
        symbols |= {name: quantity.short for name, quantity in self.declaration.quantities.items()}
        return " + ".join(to_text(flow.written, symbols, self.declaration.system.x) for flow in flows)

    def short(self, name: str | None) -> str:
        return self.declaration.quantity(name or "").short


def _stems(flow: Flow) -> set[str]:
    return {re.sub(r"_.*|\d+$", "", symbol.name) for symbol in flow.rate.free_symbols}


def _mismatches(balance: _Balance, strays: Sequence[Flow]) -> Iterator[tuple[list[Flow], list[Flow]]]:
    """Exits from one compartment, and the entries in proportion to it that should have matched them."""
    for name in balance.names:
        arriving = [flow for flow in strays if name in balance.factors(flow) - {flow.target}]
        leaving = [
            flow
            for flow in balance.unexplained(name)
            if any(balance.factors(flow) == balance.factors(entry) for entry in arriving)
        ]
        related = [flow for flow in leaving if all(_stems(flow) == _stems(entry) for entry in arriving)]
        if leaving:
            yield related or leaving, arriving


def with_balance(declaration: Declaration) -> Declaration:
    """With the roles of its exits, and a finding for each term that should have had a partner."""
    balance = _Balance(declaration)
    strays = [flow for flow in balance.entries if balance.is_stray(flow)]
    doubted: dict[Flow, Flow] = {}
    texts: list[Message] = []
    for leaving, arriving in _mismatches(balance, strays):
        source = leaving[0].source
        texts.append(
            message(
                "{leaving} leaves {source}, but what arrives in {targets} is {arriving}. Unless the two are "
                "equal, people vanish or appear. Check these terms.",
                leaving=balance.text(leaving),
                source=balance.short(source),
                targets=list(dict.fromkeys(balance.short(flow.target) for flow in arriving)),
                arriving=balance.text(arriving),
            )
        )
        doubted |= {flow: flow for flow in (*leaving, *arriving)}
        # δ1 and δ2 are parts of δ, so they are drawn as moves, and the rest as an exit.
        if len(leaving) == 1 and len(arriving) > 1 and all(_stems(f) == _stems(leaving[0]) for f in arriving):
            rate, written = (
                sympy.factor_terms(getattr(leaving[0], form) - sum(getattr(flow, form) for flow in arriving))
                for form in ("rate", "written")
            )
            doubted |= {flow: replace(flow, source=source) for flow in arriving}
            doubted[leaving[0]] = replace(leaving[0], rate=rate, written=written)
    for flow in (flow for flow in strays if flow not in doubted):
        texts.append(
            message(
                "{term} arrives in {target}, but leaves no equation. Unless it stands for births or "
                "newcomers, subtract it where they come from.",
                term=balance.text([flow]),
                target=balance.short(flow.target),
            )
        )
    for flow in (flow for flow in balance.exits if flow not in doubted and balance.is_lost(flow)):
        doubted[flow] = flow
        texts.append(
            message(
                "{term} leaves {source}, but arrives in no equation. Unless it stands for deaths or "
                "departures, add it where they go.",
                term=balance.text([flow]),
                source=balance.short(flow.source),
            )
        )
    born = list(filter(balance.is_born_infected, balance.entries))
    flows = tuple(
        doubted.get(flow) or replace(flow, role=balance.role(flow), infection=flow.infection or flow in born)
        for flow in declaration.flows
    )
    findings = tuple(Finding("unmatched-term", text) for text in texts)
    return replace(declaration, flows=flows, corrections=(*declaration.corrections, *findings))
