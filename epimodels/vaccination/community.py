"""The people among whom a vaccine is rolled out, in five age groups."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from epimodels.export import Array
from epimodels.fitting.constants import LARGEST_POPULATION
from epimodels.forecasting.diseases import OTHER, Disease, Outcome, load_disease, with_figures
from epimodels.forecasting.immunity import LEAST_SUSCEPTIBLE
from epimodels.forecasting.result import Outlook
from epimodels.intervals import Estimate
from epimodels.language import InputError, message, significant
from epimodels.model.countries import INDONESIA, country_groups
from epimodels.vaccination.checks import GROUPS, by_age, within

ByAge = float | Sequence[float]
_EXACT = Estimate(1.0, 1.0, 1.0)


@dataclass(frozen=True)
class Community:
    """Who lives there, and what the disease does to them. Each share is one number, or one for each of the
    age groups 0-4, 5-19, 20-49, 50-59 and 60+.

    Args:
        disease: An id such as "measles".
        population: In people.
        country: Its ages and contacts are used.
        covered: The share known to have had a full course. They get no more doses.
        immune: The share immune from infection, or from doses that nobody has a record of. They cannot be
            told from the rest, so they get doses too.
        admitted: The share of infections admitted to hospital, in place of the disease's own.
        fatality: The same for deaths.

    Example:
        >>> from epimodels.scenario import Community
        >>> Community("measles", 250_000, immune=0.88).immune[0]
        0.88
    """

    disease: str
    population: float
    country: str = INDONESIA
    covered: ByAge = 0.0
    immune: ByAge = 0.0
    admitted: ByAge | None = None
    fatality: ByAge | None = None

    def __post_init__(self) -> None:
        self.profile  # noqa: B018  Refuses an unknown disease.
        within(message("The population"), self.population, 1, LARGEST_POPULATION)
        titles = {
            "covered": message("The share already vaccinated"),
            "immune": message("The share already immune"),
            "admitted": message("The share of infections admitted"),
            "fatality": message("The share of infections who die"),
        }
        for name, title in titles.items():
            if (value := getattr(self, name)) is not None or name in ("covered", "immune"):
                object.__setattr__(self, name, by_age(title, value))
        if np.min(self.immune) == 1:
            raise InputError(message("If everyone is immune, there is no outbreak. Lower the share immune."))

    @cached_property
    def profile(self) -> Disease:
        """For its risks and vaccine only. The generation time comes with the outbreak."""
        return load_disease(self.disease, generation_time=7 if self.disease == OTHER else None)

    @cached_property
    def _ages(self) -> tuple[Array, Array]:
        return country_groups(self.country)

    @property
    def people(self) -> Array:
        return np.asarray(self.population * self._ages[0])

    @property
    def transmission(self) -> Array:
        """In proportion to the risk for one of the row's group, if all the column's are infectious."""
        shares, contacts = self._ages
        mixing = contacts if self.profile.by_contact else np.tile(shares, (len(GROUPS), 1))
        return np.asarray(np.reshape(self.profile.susceptibility_by_age or 1.0, (-1, 1)) * mixing)

    def risk(self, outcome: Outcome, reported: float = 1.0) -> tuple[Array, Estimate] | None:
        """Per infection in each group, and the range of a factor on it. None if it is not known.

        A risk per reported case is multiplied by the share of infections `reported`.
        """
        if (own := getattr(self, outcome)) is not None:
            return np.array(own), _EXACT
        overall, by_group = getattr(self.profile, outcome), getattr(self.profile, f"{outcome}_by_age")
        if overall is None:
            return None
        flat = overall.share.value * (reported if overall.per == "case" else 1.0)
        return np.array(by_group or [flat] * len(GROUPS)), overall.share.times(1 / overall.share.value)


def with_own_vaccine(disease: Disease, effectiveness: float | None) -> Disease:
    """With the figure that an outlook kept, which the user may have set."""
    return with_figures(disease, vaccine=None if effectiveness == disease.vaccine else effectiveness)


def community_of(outlook: Outlook) -> Community | None:
    """None without a population. The immune are those before the file, and those infected since."""
    setting, left = outlook.setting, outlook.future.susceptible
    if not setting.population or left is None:
        return None
    before, given = setting.immune or 0.0, setting.reporting
    cases = max((1 - before) * setting.population * (given.value if given else 1.0) - left, 0.0)
    reported = (given or setting.disease.usual_reporting or _EXACT).value
    infected = min(cases / reported / setting.population, (1 - LEAST_SUSCEPTIBLE) * (1 - before))
    return Community(setting.disease.id, setting.population, immune=significant(before + infected, 4))
