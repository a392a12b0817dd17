"""How people leave a model, what becomes of a case, and what bounds the population."""

from dataclasses import dataclass
from itertools import compress

import numpy as np

from epimodels.analysis import hosts
from epimodels.analysis.hosts import host_groups
from epimodels.analysis.tolerances import RATE_ROUNDING
from epimodels.model import Array, Model
from epimodels.model.naming import named_as_death, named_as_recovered
from epimodels.model.roles import DEATHS
from epimodels.model.system import System, differentiate

# This share of everyone is added to each compartment, so that an empty one has rates a person. Tuned.
_TRACE = 1e-9
# A loss below this share of all exits, or this rate a day, is rounding left by subtracting deaths. Tuned.
_LOSS_RTOL, _LOSS_ATOL = 1e-9, 1e-15
# Each step's probability is cut by this share, so that a cycle with no exit stays solvable. Tuned.
_LEAK = 1e-12
# The recovered leave at most this many times as fast as the susceptible, plus this rate a day. Tuned.
_RECOVERED_EXIT_RATIO, _RECOVERED_EXIT_RATE = 2, 1 / 365
# A vector lives at most so many days, and its hosts at least so many times as long. Tuned.
_VECTOR_DAYS, _HOST_LIFE_RATIO = 100, 20


@dataclass(frozen=True, eq=False)
class ExitRates:
    """Rates a person, by compartment: `natural` and `disease` deaths, and other exits as `lost`.

    A reduced system leaves out a compartment that follows from the rest, such as R = N − S − I. `reduced`
    marks the members of each population that may be one. Their other exits are `unlisted`, not `lost`.

    `transitions[i, j]` is from i to j. `incidence` alone is a total: the new cases that enter each.
    """

    natural: Array
    disease: Array
    lost: Array
    unlisted: Array
    reduced: Array
    transitions: Array
    vaccination: Array
    incidence: Array


def exit_rates(model: Model, state: Array) -> ExitRates:
    """At `state`, with a trace of people in each empty compartment."""
    system, flows = model.system, model.declaration.flows
    state = state + _TRACE * state.sum()
    rates, without_disease_death, without_death = _rates_with_deaths_removed(model, state)

    # Both are (compartments, flows). The first turns the flows' rates into rates a person at their sources.
    per_person = (system.stoichiometry < 0) / state[:, None]
    living_target = (system.stoichiometry > 0) & system.living[:, None]

    role = np.array([flow.role or "" for flow in flows])
    is_infection = np.array([flow.infection for flow in flows])
    marked_death = np.isin(role, DEATHS)
    unmarked_exit = ~living_target.any(axis=0) & ~marked_death
    into_dead = (system.stoichiometry[~system.living] > 0).any(axis=0)
    unlisting = _may_leave_people_out(model, per_person @ (rates * ~living_target.any(axis=0)))
    # There, (γ + μ)I may hold recovery, although it takes its role from μ.
    mixed = hosts.exits(system, unlisting) & ~into_dead & (without_death < rates)
    unmarked_exit |= mixed

    # An exit with no role of its own is split by the roles of its parameters.
    natural_part = without_disease_death - without_death
    disease_part = rates - without_disease_death
    unexplained_part = without_death * unmarked_exit
    natural = per_person @ np.where(unmarked_exit, natural_part, rates * (role == "natural-death"))
    disease = per_person @ np.where(unmarked_exit, disease_part, rates * (role == "disease-death"))
    other_deaths = per_person @ (unexplained_part * into_dead)
    lost = per_person @ (unexplained_part * ~into_dead)
    _infer_natural_deaths(system, natural, other_deaths, lost, unlisting)

    rounding = _LOSS_RTOL * (natural + disease + other_deaths + lost) + _LOSS_ATOL
    lost = np.where(lost > rounding, lost, 0.0)
    reduced = np.isin(system.species, system.species[unlisting & (lost > 0)])
    return ExitRates(
        natural=natural,
        disease=disease + other_deaths,
        lost=lost * ~unlisting,
        unlisted=lost * unlisting,
        reduced=reduced,
        transitions=(per_person * (rates * ~marked_death)) @ living_target.T,
        vaccination=per_person @ (rates * (role == "vaccination")),
        incidence=living_target @ (rates * is_infection),
    )


def _may_leave_people_out(model: Model, exit_rate: Array) -> Array:
    """The members of each population that has no compartment for its susceptible, recovered or vaccinated."""
    system, declaration = model.system, model.declaration
    moves, found = hosts.moves(system), np.zeros(len(exit_rate), bool)
    recovered = np.array([named_as_recovered(c) for c in declaration.compartments]) & ~system.infected
    dead = np.array([not c.role and named_as_death(c) for c in declaration.compartments])
    # If nothing leads to the recovered, a flow has lost its target.
    forgotten = (recovered & ~(system.stoichiometry > 0).any(axis=1)).any()
    for members in host_groups(system):
        susceptible, leaving = members & system.susceptible, hosts.exits(system, members)
        roles = {model.quantity(name).role for name in hosts.names_in(system, leaving)}
        roles |= {flow.role for flow in compress(declaration.flows, leaving)}
        slow = _RECOVERED_EXIT_RATIO * exit_rate[susceptible].max(initial=0.0)
        slow += _RECOVERED_EXIT_RATE * model.time_unit.days
        healthy = members & ~system.infected & ~dead & (recovered | (exit_rate <= slow))
        after_illness = moves[members & ~healthy].any(axis=0) & healthy
        has_recovered = forgotten or (after_illness & (recovered | ~susceptible)).any()
        recovers = has_recovered or (after_illness.any() and "recovery" not in roles)
        if not susceptible.any() or not recovers or "vaccination" in roles:
            found |= members
    return found | hosts.may_be_cells(declaration) if system.infection_flows else np.zeros_like(found)


def _rates_with_deaths_removed(model: Model, state: Array) -> Array:
    """Three rows of the flows' rates: as they are, without deaths from the disease, and without any.

    A rate such as (μ + d) I holds both kinds of death. Setting each parameter to 0 tells them apart.
    """
    roles = np.array([parameter.role or "" for parameter in model.declaration.parameters], dtype=str)
    kept = np.array([np.full(len(roles), True), roles != "disease-death", ~np.isin(roles, DEATHS)])
    rates = model.system.rates(state[:, None], (model.parameters * kept).T)
    return np.asarray(np.maximum(np.nan_to_num(rates, posinf=0.0), 0.0).T)


def _infer_natural_deaths(
    system: System, natural: Array, other_deaths: Array, lost: Array, unlisting: Array
) -> None:
    """Where a population has none marked, move the rate at which its uninfected leave into `natural`."""
    for members in host_groups(system):
        if natural[members].any():
            continue
        susceptible, dying = members & system.susceptible, members & ~system.infected
        if unlisting[members].any():
            # An exit may then be anything. It is death only if the susceptible and the ill take it alike.
            of_healthy, of_ill = (
                hosts.names_in(system, hosts.exits(system, m))
                for m in (susceptible, members & system.infected)
            )
            dying = susceptible & (of_healthy - {x.name for x in system.x} <= of_ill)
        background = max(lost[dying].max(initial=0.0), other_deaths[susceptible].max(initial=0.0))
        for unexplained in (lost, other_deaths):
            moved = np.minimum(unexplained, background - natural) * members
            natural += moved
            unexplained -= moved


def vectors(model: Model, leaving: ExitRates) -> Array:
    """The members of each population that surely is a vector, such as mosquitoes.

    It catches the infection only from others, never recovers, and is far shorter-lived than they are.
    """
    system, found = model.system, model.system.vectors.copy()
    groups = host_groups(system)
    if len(groups) < 2 or not all(system.susceptible[members].any() for members in groups):
        return found
    turnover = (leaving.natural + leaving.lost + leaving.unlisted) * system.susceptible
    # They show who drives each flow: a denominator has no slope while nobody is infected.
    with np.errstate(all="ignore"):
        slopes = system.gradients(np.where(system.infected, 0.0, 1.0), model.parameters)
    for members in groups:
        ill, rate = members & system.infected, turnover[members].max()
        catching = hosts.infections(system) & (system.stoichiometry[members] < 0).any(axis=0)
        from_own = slopes[catching][:, ill].any()
        like_people = hosts.moves(system)[ill][:, ~system.infected].any() or leaving.disease[members].any()
        slowest = min(turnover[other].max() for other in groups if other is not members)
        brief = rate * _VECTOR_DAYS >= model.time_unit.days and rate >= _HOST_LIFE_RATIO * slowest
        if brief and not (from_own or like_people):
            found |= members
    return found


def exit_probability(
    system: System, leaving: ExitRates, members: Array, exit_rate: Array
) -> tuple[float, float]:
    """The probability that a new case among `members` takes an exit, and that it gets to where it could.

    A case is a Markov chain over the compartments. Each probability p solves p = direct + jumps · p.
    """
    cases = leaving.incidence * members
    if not cases.sum() > 0:
        return 0.0, 0.0
    exits = leaving.natural + leaving.disease + leaving.lost + leaving.unlisted
    total_rate = exits + leaving.transitions.sum(axis=1)
    # An illness is over once the patient is susceptible again.
    transient = (total_rate > 0) & ~system.susceptible
    mean_stay = np.divide(1 - _LEAK, total_rate, out=np.zeros_like(total_rate), where=transient)
    jumps = leaving.transitions * mean_stay[:, None]
    exits_directly = exit_rate * mean_stay
    at_risk = exits_directly > 0

    identity = np.eye(len(total_rate))
    takes_exit = np.linalg.solve(identity - jumps, exits_directly)
    jumps_until_at_risk = jumps * ~at_risk[:, None]
    reaches_risk = np.linalg.solve(identity - jumps_until_at_risk, at_risk.astype(float))
    return float(cases @ takes_exit / cases.sum()), float(cases @ reaches_risk / cases.sum())


@dataclass(frozen=True, eq=False)
class Bound:
    """A population's total obeys N′ ≤ births − rate·N. `exact` if the two sides are always equal."""

    start: float
    births: float
    rate: float
    exact: bool

    @property
    def level(self) -> float:
        """What the bound tends to."""
        if self.rate > 0:
            return self.births / self.rate
        return np.inf if self.births > 0 or self.rate < 0 else self.start

    def at(self, times: Array) -> Array:
        with np.errstate(over="ignore"):
            elapsed = -np.expm1(-self.rate * times) / self.rate if self.rate else times
            return np.asarray(self.start + (self.births - self.rate * self.start) * elapsed)


def population_bound(model: Model, members: Array) -> Bound | None:
    """None unless everyone enters and leaves at constant rates, linear in this population's compartments."""
    system, p = model.system, model.parameters
    signs = system.stoichiometry[members].sum(axis=0)
    crossing = np.flatnonzero(signs)
    rates, x = [system.rate_expressions[flow] for flow in crossing], set(system.x)
    if system.clock is not None and any(rate.has(system.p[system.clock]) for rate in rates):
        return None
    if any(
        differentiate(rate, symbol).free_symbols & x for rate in rates for symbol in rate.free_symbols & x
    ):
        return None
    nobody = np.zeros(len(members))
    births = float(signs[crossing] @ system.rates(nobody, p)[crossing])
    slopes = system.gradients(nobody, p)[crossing]
    loss_rates = -signs[crossing] @ slopes
    if not np.isfinite([births, *loss_rates]).all() or (loss_rates[~members] < 0).any():
        return None
    rounding = RATE_ROUNDING * np.abs(slopes).max(initial=0.0)
    slowest = float(loss_rates[members].min())
    rate = slowest if abs(slowest) > rounding else 0.0
    exact = bool(np.ptp(loss_rates[members]) <= rounding and not loss_rates[~members].any())
    return Bound(float(model.start[members].sum()), births, rate, exact)
