"""What a course of a vaccine does."""

import math
from dataclasses import dataclass, replace

from epimodels.forecasting.diseases import Disease
from epimodels.language import InputError, Message, message
from epimodels.vaccination.checks import share, within

MOST_DOSES, MOST_DAYS = 3, 365
# Days between doses, and from a dose to its protection. Both are assumed.
INTERVAL, DELAY = 28, 14


@dataclass(frozen=True)
class Vaccine:
    """It protects a share of those who get it wholly, and makes infection milder in the rest.

    Args:
        effectiveness: Of a full course, against infection.
        against_admission: Its effectiveness against admission to hospital. By default, the same.
        against_death: Likewise.
        doses: In a full course, from 1 to 3.
        interval: The days between doses.
        delay: The days from a dose to its protection.
        first_dose: The effectiveness of a course that has only begun.

    Example:
        >>> from epimodels.scenario import Vaccine
        >>> Vaccine(0.6, against_death=0.9, doses=2).against_admission
        0.6
    """

    effectiveness: float
    against_admission: float = math.nan
    against_death: float = math.nan
    doses: int = 1
    interval: float = INTERVAL
    delay: float = DELAY
    first_dose: float = 0.0

    def __post_init__(self) -> None:
        share(message("The effectiveness"), self.effectiveness)
        for name, title in (
            ("against_admission", message("The effectiveness against admission")),
            ("against_death", message("The effectiveness against death")),
        ):
            given = getattr(self, name)
            object.__setattr__(self, name, self.effectiveness if given is math.nan else share(title, given))
            if getattr(self, name) < self.effectiveness:
                raise InputError(
                    message(
                        "{name} cannot be less than that against infection, {least:%}: whoever is not "
                        "infected is safe. Raise it.",
                        name=title,
                        least=self.effectiveness,
                    )
                )
        doses = within(message("The doses a person"), self.doses, 1, MOST_DOSES, whole=True)
        object.__setattr__(self, "doses", int(doses))
        within(message("The days between doses"), self.interval, 1, MOST_DAYS)
        within(message("The days until protection"), self.delay, 0, MOST_DAYS)
        within(message("The first dose's effectiveness"), self.first_dose, 0, self.effectiveness)

    @property
    def course(self) -> float:
        """The days from the first dose to the last."""
        return (self.doses - 1) * self.interval


def known_vaccine(disease: Disease, doses: int | None = None) -> Vaccine | None:
    """The profile's, for so many doses. None if it has no figure for them."""
    if disease.vaccine is None:
        return None
    if "vaccine" in disease.changed:
        return Vaccine(disease.vaccine, doses=doses or disease.doses)
    if doses in (None, disease.doses):
        severe = (disease.vaccine_admission or disease.vaccine, disease.vaccine_death or disease.vaccine)
        return Vaccine(disease.vaccine_infection or disease.vaccine, *severe, doses=disease.doses)
    if doses == disease.doses + 1 and disease.vaccine_second:
        return Vaccine(disease.vaccine_second, doses=doses, first_dose=disease.vaccine)
    return None


def chosen_vaccine(
    disease: Disease, effectiveness: float | None, against_death: float | None, doses: int | None
) -> Vaccine:
    """The user's own if it has an `effectiveness`, and otherwise the profile's."""
    if effectiveness is not None:
        known: Vaccine | None = Vaccine(effectiveness, doses=1 if doses is None else doses)
    else:
        known = known_vaccine(disease, doses)
    if known is None:
        raise InputError(missing_figure(disease, doses))
    return known if against_death is None else replace(known, against_death=against_death)


def missing_figure(disease: Disease, doses: int | None) -> Message:
    name = Message(disease.name)
    if disease.vaccine is None:
        return message(
            "We have no checked figure for a vaccine against {disease}. Give its effectiveness.", disease=name
        )
    return message(
        "Our figures for {disease} are for a course of {known}, not {doses}. Give its effectiveness.",
        disease=name,
        known=disease.doses,
        doses=doses,
    )
