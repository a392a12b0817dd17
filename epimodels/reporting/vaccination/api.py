"""The call behind the `vaccinate` command."""

import os
from collections.abc import Sequence
from dataclasses import replace
from datetime import date

from epimodels.cases.series import Time, day_number
from epimodels.forecasting.diseases import load_disease
from epimodels.forecasting.result import Outlook
from epimodels.language import InputError, message, time_label
from epimodels.model.countries import INDONESIA, country_code
from epimodels.reporting.files import write_file
from epimodels.vaccination.checks import within
from epimodels.vaccination.community import ByAge, Community, community_of
from epimodels.vaccination.outbreak import check_disease, outbreak_of, stated_outbreak
from epimodels.vaccination.rollout import Rollout
from epimodels.vaccination.strategies import MAX_DAYS, Vaccination, compare_orders
from epimodels.vaccination.vaccine import DELAY, INTERVAL, chosen_vaccine


def vaccinate(
    disease: str | None = None,
    population: float | None = None,
    r0: float | None = None,
    doses_a_day: float | None = None,
    *,
    outlook: Outlook | None = None,
    supply: float | None = None,
    effectiveness: float | None = None,
    against_death: float | None = None,
    doses: int | None = None,
    interval: float = INTERVAL,
    delay: float = DELAY,
    uptake: ByAge = 1.0,
    covered: ByAge = 0.0,
    immune: ByAge | None = None,
    fatality: ByAge | None = None,
    admitted: ByAge | None = None,
    order: Sequence[str | Sequence[str]] = (),
    country: str = INDONESIA,
    r0_range: tuple[float, float] | None = None,
    incidence: float | None = None,
    generation_time: float | None = None,
    today: date | None = None,
    start: Time | None = None,
    by: Time | None = None,
    days: int = 365,
    place: str = "",
    pdf: str | os.PathLike[str] | None = None,
) -> Vaccination:
    """Compare orders of priority for a vaccine, and find the coverage and doses that bring R under 1.

    The results are what-ifs. A share is one number, or one for each of 0-4, 5-19, 20-49, 50-59 and 60+.

    Args:
        disease: An id such as "measles", or "other" with a `generation_time`. By default, the outlook's.
        population: In people. By default, the outlook's.
        r0: The basic reproduction number. Give it or an `outlook`.
        doses_a_day: Of any dose of the course.
        outlook: From `epimodels.outlook`. It gives today's R and infections.
        supply: All the doses that there are. By default, there is no limit.
        effectiveness: Of a full course, against infection. By default, the disease's own figure.
        against_death: The effectiveness against death. With your own `effectiveness`, by default the same.
        doses: In a full course. By default the disease's own, or one with your own `effectiveness`.
        interval: The days between doses.
        delay: The days from a dose to its protection.
        uptake: The most that a group's coverage can reach.
        covered: The share known to have had a full course. They get no more doses.
        immune: The share that is immune but gets doses all the same. By default 0, or as the outlook implies.
        fatality: The share of infections who die, in place of the disease's own.
        admitted: The same for admission to hospital.
        order: Your own order to compare, such as ["60+", "5-19"]. The other groups follow together.
        country: Its name or ISO code. Its ages and contacts are used.
        r0_range: The lowest and highest R0. By default, a quarter higher, and as much lower in ratio.
        incidence: New infections a day today. By default 1, or the outlook's.
        generation_time: In days, in place of the disease's own.
        today: The date of day 0. By default today's, or the day after the outlook's last report.
        start: The date of the first dose, or its day number. By default, day 0.
        by: A date or day number by which R should be under 1, to find the pace for.
        days: How many days to look ahead, up to 1,095.
        place: The name to print in the brief.
        pdf: A file to write a brief to, in the current language.

    Example:
        >>> import epimodels
        >>> found = epimodels.vaccinate("measles", 250_000, r0=12, doses_a_day=2_000, effectiveness=0.97)
        >>> round(found.coverage_needed, 3)
        0.945
    """
    if (r0 is None) == (outlook is None):
        raise InputError(message("Give either R₀, or case reports to start from."))
    known = outlook and community_of(outlook)
    disease = disease or (outlook.setting.disease.id if outlook else None)
    population = known.population if population is None and known else population
    if disease is None or population is None or doses_a_day is None:
        raise InputError(message("Give the disease, the population and the doses a day."))
    usual_immune = known.immune if known else 0.0
    community = Community(
        disease,
        population,
        country_code(str(country)),
        covered,
        usual_immune if immune is None else immune,
        admitted,
        fatality,
    )
    if outlook:
        check_disease(community, outlook.assessment)
        profile = outlook.setting.disease
        outbreak = outbreak_of(outlook.assessment, profile, outlook.warnings)
    else:
        profile = load_disease(disease, generation_time=generation_time)
        outbreak = stated_outbreak(profile, r0, r0_range, today or date.today())
    if incidence is not None:
        outbreak = replace(
            outbreak, incidence=within(message("Infections a day"), incidence, 0.01, population)
        )
    vaccine = replace(
        chosen_vaccine(profile, effectiveness, against_death, doses), interval=interval, delay=delay
    )
    first = 0 if start is None else _day(start, outbreak.today)
    result = compare_orders(
        Rollout(community, vaccine, doses_a_day, first, supply, uptake, order),
        outbreak,
        int(within(message("Days ahead"), days, 1, MAX_DAYS, whole=True)),
        None if by is None else _day(by, outbreak.today),
    )
    if pdf is not None:
        # The typesetter takes longer to load than the comparison does to run.
        from epimodels.reporting.vaccination.brief import vaccination_pdf

        write_file(vaccination_pdf(result, place), pdf)
    return result


def _day(time: Time, today: Time) -> int:
    """A number counts from today, unless the reports have day numbers of their own."""
    if isinstance(time, date) and not isinstance(today, date):
        raise InputError(message("The reports have day numbers, not dates. Give a day number."))
    day = (
        time
        if isinstance(today, date) and not isinstance(time, date)
        else day_number(time) - day_number(today)
    )
    if day < 0:
        raise InputError(
            message(
                "{time} is before day 0, {today}. Give a later one, and count earlier doses as already "
                "given.",
                time=time_label(time),
                today=time_label(today),
            )
        )
    return day
