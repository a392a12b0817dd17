"""The call behind the `outlook` command, which can go on to a brief, and its table."""

import os
from collections.abc import Mapping
from dataclasses import replace

from epimodels.cases import CaseSeries
from epimodels.fitting.constants import LARGEST_POPULATION
from epimodels.forecasting.build_outlook import build_outlook
from epimodels.forecasting.diseases import Disease, as_number
from epimodels.forecasting.result import Outlook
from epimodels.forecasting.setting import setting_of
from epimodels.intervals import between, count_texts, with_range
from epimodels.language import InputError, _, message, time_label
from epimodels.progress import Progress
from epimodels.reporting.csv_export import Rows, Table
from epimodels.reporting.files import write_file


def outlook(
    cases: CaseSeries,
    disease: str | Disease,
    population: float | None = None,
    *,
    generation_time: float | None = None,
    figures: Mapping[str, float] | None = None,
    reporting: float | None = None,
    reporting_range: tuple[float, float] | None = None,
    immune: float | None = None,
    incomplete: int | None = None,
    beds: float | None = None,
    place: str | None = None,
    track_record: bool = True,
    pdf: str | os.PathLike[str] | None = None,
    progress: Progress = None,
) -> Outlook:
    """Say where an outbreak stands, and forecast four weeks of reported cases, deaths and beds.

    Args:
        cases: Daily, weekly or monthly counts of new or cumulative cases, from `read_cases`. The file's rows
            before the window are used too, and so are its deaths.
        disease: An id such as "covid-19" or "dengue", or "other" with a `generation_time`.
        population: The people among whom the cases arose. By default, the number that the file gives.
        generation_time: In days, in place of the disease's own.
        figures: Other figures in place of the disease's own, by name, such as {"stay": 5}.
        reporting: The share of infections that is reported, above 0 and at most 1.
        reporting_range: The lowest and the highest that this share may be.
        immune: The share of people who were immune before the file's first row.
        incomplete: How many of the last reports are incomplete. By default, clear cases are detected.
        beds: The hospital beds that there are, for the chance of needing more.
        place: The name to print. By default, the region that was read.
        track_record: Whether to test the same method on the file's past.
        pdf: A file to write the brief to, in the current language.
        progress: Called with the share of the work that is done, from 0 to 1.

    Example:
        >>> import epimodels
        >>> cases = epimodels.read_cases("data/pekanbaru.csv")
        >>> result = epimodels.outlook(cases, disease="covid-19", population=954_373)
        >>> print(result.weeks[0].start, result.next_28_days.end)
        2020-11-01 2020-11-28
    """
    if beds is not None and not 0 < as_number(beds) <= LARGEST_POPULATION:
        raise InputError(message("The number of beds must be above 0."))
    setting = setting_of(
        disease,
        cases.population if population is None else population,
        generation_time=generation_time,
        figures=figures,
        reporting=reporting,
        reporting_range=reporting_range,
        immune=immune,
        incomplete=incomplete,
    )
    if place:
        cases = replace(cases, region=place, whole=cases.whole and replace(cases.whole, region=place))
    result = build_outlook(cases, setting, tested=track_record, capacity=beds, progress=progress)
    if pdf is not None:
        # The typesetter takes longer to load than an outlook does to run.
        from epimodels.reporting.brief_pdf import brief_pdf
        from epimodels.scenario.from_fit import plan_from_outlook

        write_file(brief_pdf(plan_from_outlook(result)), pdf)
    return result


def periods_table(outlook: Outlook) -> Table:
    periods = outlook.months or outlook.weeks
    deaths = [_("Deaths")] if outlook.future.deaths else []
    rows: Rows = [
        (
            between(str(time_label(period.start)), str(time_label(period.end))),
            *(with_range(*count_texts(total)) for total in (period.cases, period.deaths) if total),
        )
        for period in periods
    ]
    return (_("Month") if outlook.months else _("Week"), _("Cases"), *deaths), rows
