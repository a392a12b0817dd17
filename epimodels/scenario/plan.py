"""A base to start from, and the scenarios tried on it."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields, replace
from datetime import date
from itertools import count
from typing import Literal, TypeAlias

import numpy as np

from epimodels.cases.series import Time, add_days, day_number
from epimodels.export import Frame, Record, frame, record
from epimodels.forecasting.assessment import Assessment
from epimodels.language import InputError, Message, _, message, translate
from epimodels.model import Array, Model, limits
from epimodels.model.loading import in_days
from epimodels.model.model import check_value
from epimodels.model.population import people_per_unit, population_size
from epimodels.scenario.fit_record import FitRecord
from epimodels.scenario.protection import check_rollout, hosts
from epimodels.simulation.interventions import Change, Intervention, break_days, check_interventions
from epimodels.vaccination import Rollout

MAX_SCENARIOS = 6
MAX_INTERVENTIONS = 12
MAX_NAME = 60
MAX_LINE = 300
MAX_DAYS = 3_650
DRAWS = 200
EARLIEST, LATEST = date(1000, 1, 1), date(2200, 1, 1)

# What a curve follows. "reported" is what the fitted data count.
Load: TypeAlias = Literal["infected", "hospital", "reported"]

# Names that the program gives are kept in English, so that they follow the reader's language.
STOCK_NAMES: Mapping[str, Message] = {
    "vaccination": message("Faster vaccination"),
    "protection": message("More protection from vaccines"),
    "campaign": message("A health campaign"),
    "drive": message("A four-week vaccination drive"),
    "distancing": message("A four-week distancing campaign"),
    "contacts": message("Fewer contacts"),
    "later": message("Fewer contacts, two weeks later"),
    "isolation": message("Faster isolation"),
    "vector-control": message("Mosquito control"),
    "tracing": message("Contact tracing"),
    "immunisation": message("Vaccinate half of the unprotected"),
    "rollout": message("A vaccine roll-out"),
    "new": message("New scenario"),
}


def plan_days(model: Model, horizon: float) -> int:
    """A horizon in the model's time unit as a plan's, which is in days and has a limit."""
    return min(round(horizon * model.time_unit.days), MAX_DAYS)


def baseline_name(stress: bool) -> str:
    return _("Transmission stays as today") if stress else _("No change")


def _one_line(text: str) -> str:
    """Control characters have no shape in print, and names that look alike should be equal."""
    return " ".join(re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", unicodedata.normalize("NFC", text)).split())


@dataclass(frozen=True)
class Scenario:
    """Interventions that are tried together.

    Args:
        name: Up to 60 characters.
        interventions: Up to twelve, each a `Change` or an optimal control's `schedule()`.
        rollout: A vaccination campaign, in doses a day.

    Example:
        >>> from epimodels.scenario import Change, Scenario
        >>> Scenario("Masks", (Change("beta", "scale", 0.7),)).name
        'Masks'
    """

    name: str
    interventions: tuple[Intervention, ...] = ()
    rollout: Rollout | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "interventions", tuple(self.interventions))
        object.__setattr__(self, "name", _one_line(self.name))
        if not self.name or len(self.name) > MAX_NAME:
            raise InputError(message("Give the scenario a name of 1 to {most} characters.", most=MAX_NAME))
        if len(self.interventions) > MAX_INTERVENTIONS:
            raise InputError(
                message("A scenario holds up to {most} interventions. Remove one.", most=MAX_INTERVENTIONS)
            )

    @property
    def title(self) -> str:
        stock = any(self.name == name.template for name in STOCK_NAMES.values())
        return translate(self.name) if stock else self.name

    def delayed(self, days: float, name: str) -> "Scenario":
        rollout = self.rollout and replace(self.rollout, start=self.rollout.start + days)
        return Scenario(
            name, tuple(intervention.delayed(days) for intervention in self.interventions), rollout
        )


@dataclass(frozen=True)
class Cover:
    """The heading of a brief, as typed."""

    title: str = ""
    place: str = ""
    date: str = ""
    author: str = ""

    def __post_init__(self) -> None:
        for name, typed in asdict(self).items():
            object.__setattr__(self, name, _one_line(typed))
            if len(getattr(self, name)) > MAX_LINE:
                raise InputError(
                    message("A line of the heading holds up to {most} characters.", most=MAX_LINE)
                )


@dataclass(frozen=True)
class Plan:
    """A base to start from, and the scenarios to try on it.

    Args:
        model: With its values on day 0. A plan counts days, whatever the model's own time unit.
        scenarios: Up to six, with different names.
        days: The last day.
        start: The date, or the day number, of day 0.
        population: In people. It turns a model in shares into people; by default, the model's own figure.
        capacity: In people. It limits the curve `capacity_of`.
        capacity_of: "hospital", "reported" or "infected". By default, the first that the plan has.
        ranges: The lowest and highest value of each uncertain quantity, for a plan that has no fit.
        fit: The uncertainty of a fit. `plan_from_fit` fills it in.
        cover: The brief's heading.
        stress: Whether to hold transmission as it is today, in place of the fit's tested outlook.

    Example:
        >>> import epimodels
        >>> from epimodels.scenario import Plan
        >>> Plan(epimodels.load_model("scpuqr"), days=90, population=250_000).people
        250000.0
    """

    model: Model
    scenarios: tuple[Scenario, ...] = ()
    days: int = field(default=180, kw_only=True)
    start: Time = field(default=0, kw_only=True)
    population: float | None = field(default=None, kw_only=True)
    capacity: float | None = field(default=None, kw_only=True)
    capacity_of: Load | None = field(default=None, kw_only=True)
    ranges: Mapping[str, tuple[float, float]] = field(default_factory=dict, hash=False, kw_only=True)
    fit: FitRecord | None = field(default=None, kw_only=True)
    cover: Cover = field(default=Cover(), kw_only=True)
    stress: bool = field(default=False, kw_only=True)

    def __post_init__(self) -> None:
        object.__setattr__(self, "scenarios", tuple(self.scenarios))
        object.__setattr__(self, "model", in_days(self.model))
        self._check_settings()
        # Settled now and saved, so that the results outlive a change of the model's default.
        if self.population is None and self.model.declaration.units == "shares":
            object.__setattr__(self, "population", people_per_unit(self.model))
        self._check_scenarios()
        self._check_uncertainty()

    def _check_settings(self) -> None:
        if not (isinstance(self.days, int) and 1 <= self.days <= MAX_DAYS):
            raise InputError(
                message("The horizon must be a whole number of days from 1 to {most}.", most=MAX_DAYS)
            )
        if isinstance(self.start, date) and not EARLIEST <= self.start <= LATEST:
            raise InputError(
                message("The start must fall from {first} to {last}.", first=EARLIEST, last=LATEST)
            )
        if not all(n is None or 0 < n <= limits.MAX_VALUE for n in (self.population, self.capacity)):
            raise InputError(message("The population and the capacity must be numbers above 0."))
        if self.capacity_of not in (None, *self.loads):
            raise InputError(message("The capacity can apply to {loads:or}.", loads=self.loads))

    def _check_scenarios(self) -> None:
        if len(self.scenarios) > MAX_SCENARIOS:
            raise InputError(
                message("There is room for {most} scenarios. Remove one first.", most=MAX_SCENARIOS)
            )
        names = [scenario.name for scenario in self.scenarios]
        for scenario in self.scenarios:
            if names.count(scenario.name) > 1:
                raise InputError(
                    message("Two scenarios are called “{name}”. Rename one.", name=scenario.title)
                )
            check_interventions(self.model, scenario.interventions)
            break_days(scenario.interventions, 0.0, self.days)  # Refuses a jagged schedule.
            if scenario.rollout:
                check_rollout(scenario.rollout, self.model, self.outlook)

    def _check_uncertainty(self) -> None:
        if self.fit:
            self.fit.check(self.model, self.start)
        if self.fit and self.ranges:
            raise InputError(message("A fit brings its own uncertainty. Remove the ranges."))
        for name, (low, high) in self.ranges.items():
            for value in (low, high):
                check_value(self.model.quantity(name), value)
            if not low <= self.model.values[name] <= high:
                raise InputError(
                    message(
                        "The range of {name} must run from low to high and hold its value, {value:.6g}.",
                        name=self.model.quantity(name).short,
                        value=self.model.values[name],
                    )
                )

    @property
    def base(self) -> "Plan":
        """Only what the baseline's numbers depend on."""
        return replace(self.without_data(), scenarios=(), cover=Cover())

    def without_data(self) -> "Plan":
        bare = self.fit and self.fit.without_data()
        return self if bare == self.fit else replace(self, fit=bare)

    @property
    def outlook(self) -> Assessment | None:
        """What the scenarios act on, where the fit has one. Otherwise they run the model itself."""
        return self.fit.outlook if self.fit else None

    @property
    def place(self) -> str:
        """The brief's, or else that of the fit's data."""
        return self.cover.place or (self.fit.place if self.fit else None) or ""

    @property
    def is_stress_case(self) -> bool:
        """Whether "no change" holds a fitted outbreak's transmission as it is today."""
        return self.fit is not None and (self.stress or self.outlook is None)

    @property
    def knows_infections(self) -> bool:
        """False where only reported cases are known, since no share reported was given."""
        if self.outlook:
            return self.outlook.future.reporting is not None
        return self.fit is None or self.fit.reporting < 1

    @property
    def scale(self) -> float:
        """People for each of the model's units."""
        return people_per_unit(self.model, self.population)

    @property
    def people(self) -> float:
        return population_size(self.model, self.population)

    @property
    def known_people(self) -> float | None:
        """Those whom a roll-out can reach. None for an outlook that was given no population."""
        if self.fit and self.outlook:
            return self.fit.community.population if self.fit.community else None
        return hosts(self.model, self.people)

    @property
    def main(self) -> Load:
        """The curve whose peak is reported."""
        return "reported" if self.fit else "infected"

    @property
    def loads(self) -> tuple[Load, ...]:
        beds = bool(self.model.declaration.compartments_with("hospital").any())
        beds |= bool(self.outlook and self.outlook.future.beds)
        offered: dict[Load, bool] = {"hospital": beds, "reported": bool(self.fit), "infected": True}
        return tuple(load for load, present in offered.items() if present)

    @property
    def limited(self) -> Load:
        return self.capacity_of or self.loads[0]

    def time(self, day: float) -> Time:
        """The nearest whole day, as a date or a day number."""
        return add_days(self.start, round(day))

    def day(self, time: Time) -> int:
        return day_number(time) - day_number(self.start)

    def draws(self) -> dict[str, Array]:
        """Plausible values, the same for every scenario. Empty if nothing is uncertain."""
        if self.fit:
            return {name: np.array(column) for name, column in self.fit.draws.items()}
        # A Latin hypercube from the legacy generator. NumPy has frozen its stream, so saved results last.
        random, centres = np.random.RandomState(0), (np.arange(DRAWS) + 0.5) / DRAWS
        return {
            name: low + (high - low) * random.permutation(centres)
            for name, (low, high) in sorted(self.ranges.items())
            if low < high
        }

    def to_frame(self) -> Frame:
        """A row for each intervention, and for each roll-out with its doses a day."""
        rows = [{"scenario": s.name, **asdict(i)} for s in self.scenarios for i in s.interventions]
        rows += [
            {
                "scenario": s.name,
                "action": "rollout",
                "value": s.rollout.doses_a_day,
                "start": s.rollout.start,
            }
            for s in self.scenarios
            if s.rollout
        ]
        return frame(rows or {name: [] for name in ("scenario", *(part.name for part in fields(Change)))})

    def to_dict(self) -> Record:
        return record(**{part.name: getattr(self, part.name) for part in fields(self)})

    def adding(self, scenario: Scenario) -> "Plan":
        """With one more scenario, numbered if its name is taken."""
        taken = {name for other in self.scenarios for name in (other.name, other.title)} | {
            baseline_name(True),
            baseline_name(False),
        }
        if scenario.name in taken:
            names = (f"{scenario.title[: MAX_NAME - 4]} ({number})" for number in count(2))
            scenario = replace(scenario, name=next(name for name in names if name not in taken))
        return replace(self, scenarios=(*self.scenarios, scenario))
