"""Warnings for inputs that make no sense. Each names the number and what follows from it."""

import math
from collections.abc import Iterator, Sequence
from itertools import compress

import numpy as np
from scipy.linalg import expm

from epimodels.analysis.demography import ExitRates, exit_probability, exit_rates
from epimodels.analysis.equilibria import Equilibrium
from epimodels.analysis.hosts import host_groups, may_be_cells
from epimodels.analysis.reproduction import MARGIN, next_generation
from epimodels.analysis.totals import total_warnings
from epimodels.language import Finding, Severity, duration, message
from epimodels.model import Array, Model
from epimodels.model.population import starting_total
from epimodels.model.time_units import YEAR_DAYS

_YEAR = YEAR_DAYS
# The limits are tuned to human diseases, and listed in the manual's table of warnings.
_SHORTEST_LIFE, _LONGEST_LIFE = 20 * _YEAR, 120 * _YEAR
# A share of the susceptible a day.
_FASTEST_VACCINATION = 0.03
# Measles is usually put at 12 to 18.
_HIGHEST_R0 = 20.0
# R0 without a stray exit is quoted if it is this many times larger. A smaller exit is mostly death.
_NOTABLE_R0_RATIO = 1.1
# Fatality is too high above the first share of cases. Above the second, it is too high if the third share
# of those at risk die. The sentence speaks of all cases if the fourth share of them are at risk.
_HIGH_FATALITY, _NOTABLE_FATALITY, _HIGH_STAGE_FATALITY, _NEARLY_ALL = 0.2, 0.01, 0.75, 0.95
# An approach is slow if its time constant is over the first, and at the second it has this share to go.
_SLOW_YEARS, _LONG_RUN_YEARS, _STILL_TO_GO = 10, 20, 0.05
# After so many time constants, e⁻¹⁰ of a distance is left.
_TIME_CONSTANTS_TO_SETTLE = 10


def plausibility_warnings(
    model: Model, r0: float, r_effective: float, equilibria: Sequence[Equilibrium]
) -> list[Finding]:
    # An empty population is at rest too, but a growing one never comes there.
    reached = (e for e in equilibria[:1] if e.point.any() or e.verdict == "stable")
    free = next((e.point for e in reached if e.kind == "disease-free"), None)
    state = free if free is not None and free.sum() > 0 else model.start
    # Where several states are stable, the most infected is the one to plan for.
    stable = next((e for e in reversed(equilibria) if e.verdict == "stable"), None)
    leaving = exit_rates(model, state)
    return [
        *_lifespan(model, state, leaving),
        *total_warnings(model, r0, free, stable, leaving),
        *_lost_people(model, r0, leaving),
        *_fatality(model, leaving),
        *_vaccination_speed(model, leaving),
        *_reproduction(model, r0, r_effective),
        *_slow_approach(model, stable),
    ]


def rate_warnings(model: Model) -> list[Finding]:
    """Only those that the rates earn by themselves, with no need of R0 or the equilibria."""
    leaving = exit_rates(model, model.start)
    return [
        *_lifespan(model, model.start, leaving),
        *_fatality(model, leaving),
        *_vaccination_speed(model, leaving),
    ]


def _names(model: Model, chosen: Array) -> list[str]:
    names = model.declaration.stems(compress(model.compartment_names, chosen))
    return [model.quantity(name).short for name in names]


def _lifespan(model: Model, state: Array, leaving: ExitRates) -> Iterator[Finding]:
    """Of the longest-lived population, since mosquitoes may well live a fortnight."""
    if may_be_cells(model.declaration):
        return
    # A population that lists only its infected is empty without the disease, but counts all the same.
    rate = min(
        np.average(leaving.natural[m], weights=state[m] if state[m].sum() > 0 else None)
        for m in host_groups(model.system)
    )
    rate /= model.time_unit.days
    if rate * _SHORTEST_LIFE > 1:
        text = message(
            "The natural death rate means a lifespan of {time}. Newborns replace people far too fast, "
            "so the long-run results do not describe a human population.",
            time=duration(float(1 / rate)),
        )
        yield Finding("lifespan", text)
    elif 0 < rate * _LONGEST_LIFE < 1:
        text = message(
            "The natural death rate means a lifespan of {time}. People are replaced far too slowly, "
            "so the long-run results do not describe a human population.",
            time=duration(float(1 / rate)),
        )
        yield Finding("lifespan", text)


def _lost_people(model: Model, r0: float, leaving: ExitRates) -> Iterator[Finding]:
    system = model.system
    for members in host_groups(system):
        lost = leaving.lost * members
        if not lost.any():
            continue
        share = exit_probability(system, leaving, members, lost * system.infected)[0]
        without = next_generation(model).r0_without(lost[system.infected]) if 0 < r0 < math.inf else r0
        if share > 0 and r0 * _NOTABLE_R0_RATIO < without < math.inf:
            text = message(
                "{share:.2%} of cases vanish from {names}: they leave the model by a flow that is not "
                "marked as death. Without that exit R₀ would be {without}, not {r0}.",
                share=share,
                names=_names(model, lost * system.infected),
                without=without,
                r0=r0,
            )
            yield Finding("people-vanish", text, Severity.SERIOUS)
        else:
            text = message(
                "People leave {names} at up to {rate} {per} by a flow that is not marked as death, so they "
                "are counted nowhere. If they die, mark the flow as a death.",
                names=_names(model, lost),
                rate=float(lost.max()),
                per=model.time_unit.per,
            )
            yield Finding("people-vanish", text)
        return


def _fatality(model: Model, leaving: ExitRates) -> Iterator[Finding]:
    for members in () if may_be_cells(model.declaration) else host_groups(model.system):
        dies, at_risk = exit_probability(model.system, leaving, members, leaving.disease)
        deadly_stage = dies > _NOTABLE_FATALITY and dies > _HIGH_STAGE_FATALITY * at_risk
        if not (dies > _HIGH_FATALITY or deadly_stage):
            continue
        if at_risk > _NEARLY_ALL:
            text = message(
                "At these rates {share:.2%} of cases die of the disease. Few diseases are so deadly, and "
                "deaths that cut illness short also lower R₀. Check the death and recovery rates.",
                share=dies,
            )
        else:
            text = message(
                "At these rates {share:.2%} of those who reach {names:or} die of the disease, or "
                "{overall:.2%} of all cases. Few diseases are so deadly, so deaths are likely overstated.",
                share=dies / at_risk,
                names=_names(model, leaving.disease * members),
                overall=dies,
            )
        yield Finding("fatality", text)
        return


def _vaccination_speed(model: Model, leaving: ExitRates) -> Iterator[Finding]:
    # Later doses follow a schedule of weeks, so only the first is judged.
    unvaccinated = np.array([c.role != "vaccinated" for c in model.declaration.compartments])
    rate = float((leaving.vaccination * (unvaccinated & model.system.susceptible)).max())
    if rate > _FASTEST_VACCINATION * model.time_unit.days:
        text = message(
            "A vaccination rate of {rate} {per} is not a coverage: it vaccinates half of the susceptible "
            "every {time}, which few campaigns could do.",
            rate=rate,
            per=model.time_unit.per,
            time=model.time_unit.duration(math.log(2) / rate),
        )
        yield Finding("vaccination-speed", text)


def _reproduction(model: Model, r0: float, today: float) -> Iterator[Finding]:
    if math.inf > r0 > 1 + MARGIN and today < 1 - MARGIN:
        text = message(
            "R₀ is {r0:.4g}, but on {start} each case causes only {today:.4g}. Cases fall for now, "
            "although R₀ is above 1.",
            r0=r0,
            today=today,
            start=model.time_unit.moment(0),
        )
        yield Finding("opposite-sides", text)
    elif r0 < 1 - MARGIN and today > 1 + MARGIN:
        text = message(
            "R₀ is {r0:.4g}, but on {start} each case causes {today:.4g}. Cases rise for now, although R₀ "
            "is below 1.",
            r0=r0,
            today=today,
            start=model.time_unit.moment(0),
        )
        yield Finding("opposite-sides", text)
    if _HIGHEST_R0 < r0 < math.inf and not may_be_cells(model.declaration):
        text = message(
            "An R₀ of {r0} is higher than that of measles, so the effort needed to end the disease is likely "
            "overstated.",
            r0=r0,
        )
        yield Finding("r0-high", text)


def _slow_approach(model: Model, stable: Equilibrium | None) -> Iterator[Finding]:
    if stable is None or not stable.deciding:
        return
    time_constant = -1 / stable.deciding[0].real
    year = _YEAR / model.time_unit.days
    if time_constant < _SLOW_YEARS * year:
        return
    # A slow mode matters only if this start excites it: a steady total does not wait for a lifespan.
    moving = ~model.system.counters
    jacobian, point = stable.jacobian[np.ix_(moving, moving)], stable.point[moving]
    with np.errstate(all="ignore"):
        later = expm(jacobian * _LONG_RUN_YEARS * year) @ (model.start[moving] - point)
        to_come = later - expm(jacobian * _TIME_CONSTANTS_TO_SETTLE * time_constant) @ later
    if (np.abs(to_come) <= _STILL_TO_GO * np.where(point > 0, point, starting_total(model))).all():
        return
    text = message(
        "The stable equilibrium is far off: its relaxation time is {time}. "
        "It says little about the coming months, so go by the curves.",
        time=model.time_unit.duration(time_constant),
    )
    yield Finding("slow-equilibrium", text)
