"""Who gets a dose, and when.

Doses go to people whatever their past infections, so the schedule does not depend on the outbreak, and has a
closed form. Later doses come first: a course is begun only when none is due, and its doses are set aside.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from epimodels.export import Array
from epimodels.language import InputError, message, significant
from epimodels.model import limits
from epimodels.vaccination.checks import GROUPS, by_age, within
from epimodels.vaccination.community import ByAge, Community
from epimodels.vaccination.vaccine import Vaccine

# Groups in the order served. Those that stand together are served alike.
Order = tuple[tuple[str, ...], ...]
_UNDER_5, _SCHOOL, _WORKING, _FIFTIES, _OLDEST = ((name,) for name in GROUPS)
ORDERS: Mapping[str, Order] = {
    "oldest": (_OLDEST, _FIFTIES, _WORKING, _SCHOOL, _UNDER_5),
    "working": (_WORKING, _FIFTIES, _OLDEST, _SCHOOL, _UNDER_5),
    "children": (_UNDER_5 + _SCHOOL, _WORKING, _FIFTIES, _OLDEST),
    "everyone": (GROUPS,),
}
OWN = "own"
FEWEST_DOSES = 0.01
# Examples to be edited: the share of people who are reached in a day, and who would come.
_USUAL_PACE, USUAL_UPTAKE = 0.005, 0.9


def usual_pace(population: float) -> float:
    return max(significant(_USUAL_PACE * population, 2), 1.0)


def checked_order(order: Sequence[str | Sequence[str]]) -> Order:
    """Any groups that it leaves out come last, together."""
    tiers = [[tier] if isinstance(tier, str) else tier for tier in order]
    tiers = [[str(name).strip().replace("–", "-") for name in tier] for tier in tiers]
    named = [name for tier in tiers for name in tier]
    for name in named:
        if name not in GROUPS:
            raise InputError(message("“{name}” is not known. Use {known:or}.", name=name[:60], known=GROUPS))
        if named.count(name) > 1:
            raise InputError(message("“{name}” stands twice in the order. Remove one.", name=name))
    rest = [name for name in GROUPS if name not in named]
    return tuple(tuple(tier) for tier in (*tiers, rest) if tier)


@dataclass(frozen=True)
class Rollout:
    """A vaccination campaign, for a `Scenario`.

    Args:
        community: Who is vaccinated, against what.
        vaccine: What a course does.
        doses_a_day: Of any dose of the course.
        start: The day of the first dose.
        supply: All the doses that there are. By default, there is no limit.
        uptake: The most that a group's coverage can reach: one share, or one for each age group.
        order: The age groups in the order served, such as ["60+", ["20-49", "50-59"]]. The rest follow.

    Example:
        >>> from epimodels.scenario import Community, Rollout, Vaccine
        >>> rollout = Rollout(Community("measles", 10_000), Vaccine(0.93), 100, supply=2_500)
        >>> rollout.doses([10, 100]).tolist()
        [1000.0, 2500.0]
    """

    community: Community
    vaccine: Vaccine
    doses_a_day: float
    start: float = 0.0
    supply: float | None = None
    uptake: ByAge = 1.0
    order: Sequence[str | Sequence[str]] = ORDERS["everyone"]

    def __post_init__(self) -> None:
        within(message("The doses a day"), self.doses_a_day, FEWEST_DOSES, limits.MAX_VALUE)
        within(message("The day of the first dose"), self.start, 0, limits.MAX_DAYS)
        if self.supply is not None:
            within(message("The supply"), self.supply, 0, limits.MAX_VALUE)
        object.__setattr__(self, "uptake", by_age(message("The uptake"), self.uptake))
        object.__setattr__(self, "order", checked_order(self.order))

    @property
    def order_id(self) -> str:
        return next((id for id, order in ORDERS.items() if order == self.order), OWN)

    @property
    def willing(self) -> Array:
        """The people of each group who are yet to be vaccinated, and would be."""
        return np.asarray(
            np.maximum(np.subtract(self.uptake, self.community.covered), 0) * self.community.people
        )

    @property
    def courses(self) -> float:
        """The people who are vaccinated in the end."""
        supplied = math.inf if self.supply is None else self.supply / self.vaccine.doses
        return min(float(self.willing.sum()), supplied)

    def first_dose_days(self, days: Array) -> Array:
        """Of so many days from the start, those that went to first doses."""
        rounds, rest = np.divmod(np.maximum(days, 0.0), self.vaccine.doses * self.vaccine.interval)
        return np.asarray(rounds * self.vaccine.interval + np.minimum(rest, self.vaccine.interval))

    def begun(self, days: Array) -> Array:
        """The people who have had a first dose by each of these days."""
        return np.asarray(
            np.minimum(self.doses_a_day * self.first_dose_days(days - self.start), self.courses)
        )

    def doses(self, days: Array | Sequence[float]) -> Array:
        """All that have been given by each of these days."""
        lags = self.vaccine.interval * np.arange(self.vaccine.doses)
        return np.asarray(self.begun(np.subtract.outer(days, lags)).sum(axis=-1))

    def day_protected(self, people: float) -> float:
        """When so many have had a full course and it works, whatever the supply and the uptake."""
        vaccine, days = self.vaccine, people / self.doses_a_day
        pauses = max(math.ceil(days / vaccine.interval) - 1, 0) * vaccine.course
        return self.start + days + pauses + vaccine.course + vaccine.delay

    def reached(self, people: Array) -> Array:
        """(..., groups): the share of each group that is among the first so many people served."""
        willing, ahead = self.willing, 0.0
        served = np.zeros((*np.shape(people), len(GROUPS)))
        for tier in self.order:
            members = np.isin(GROUPS, tier)
            if size := willing[members].sum():
                served[..., members] = np.multiply.outer(
                    np.clip((people - ahead) / size, 0, 1), willing[members]
                )
            ahead += size
        return np.asarray(served / self.community.people)

    def protected(self, days: Array) -> tuple[Array, Array]:
        """(days, groups): the shares with a full course that works, and with only part of one."""
        since = days - self.vaccine.delay
        begun, full = (self.reached(self.begun(since - lag)) for lag in (0, self.vaccine.course))
        return np.add(self.community.covered, full), begun - full
