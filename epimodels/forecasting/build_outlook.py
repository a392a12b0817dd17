"""An assessment with its track record, its assumptions and its warnings."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from epimodels.cases import CaseSeries
from epimodels.cases.batches import batch_note
from epimodels.cases.incomplete import cut_off, incomplete_note
from epimodels.cases.series import Time, add_days
from epimodels.fitting.result import Backtest, PastForecast
from epimodels.forecasting.assessment import (
    Assessment,
    TrackRecord,
    Workings,
    assess,
    horizons,
)
from epimodels.forecasting.backtesting import LATEST_ORIGINS, Outcomes, replay, score_forecasts, untested
from epimodels.forecasting.diseases import OTHER, conflicting_label
from epimodels.forecasting.immunity import immune_share
from epimodels.forecasting.reports import before, with_earlier_rows
from epimodels.forecasting.result import Outlook
from epimodels.forecasting.setting import Setting
from epimodels.language import (
    Finding,
    InputError,
    Message,
    Severity,
    at_least,
    message,
    significant,
    time_label,
)
from epimodels.progress import Progress

# A forecast that uses up this share of the susceptible depends on how many they are. Tuned.
_LIMITING_SHARE = 0.25


def track_records(
    series: CaseSeries, setting: Setting, latest: int | None, progress: Progress
) -> tuple[dict[str, Backtest], tuple[int, int]]:
    """The records that `Outlook.track_record` holds, and the calls of a rise that were right, of how many."""

    def forecast(origin: Time) -> tuple[Assessment, Workings]:
        return assess(before(series, origin), setting, origin)

    made, notes = replay(series, forecast, latest, progress)
    cases, deaths = Outcomes.of(series), series.deaths and Outcomes.of(series.deaths)
    rows: dict[str, list[PastForecast | None]] = {"near": [], "far": [], "deaths": []}
    right = 0
    for origin, (past, workings) in made.items():
        future, (near, far) = past.future, horizons(origin, series.spacing)
        rows["near"].append(cases.row(origin, near, future.total(0, near)[0]))
        total, died = future.total(0, far)
        rows["far"].append(cases.row(origin, far, total))
        if deaths and died and future.deaths and not future.deaths.assumed:
            rows["deaths"].append(deaths.row(origin, far, died))
        right += (past.chance_of_rise > 0.5) == (cases.total(origin, 0, near) > workings.latest)
    days = dict(zip(rows, (near, far, far), strict=True))
    kept = {name: tuple(filter(None, column)) for name, column in rows.items()}
    records = {
        name: replace(score_forecasts(past, notes), days=days[name]) for name, past in kept.items() if past
    }
    return records, (right, len(made))


def _assumptions(assessment: Assessment, workings: Workings, setting: Setting) -> Iterator[Message]:
    future = assessment.future
    yield from setting.assumptions()
    immune = immune_share(workings.reports.counts.sum(), setting)
    if immune is not None and (setting.reporting or setting.immune):
        yield message(
            "With the file's cases, {share:.2%} of the {population} people are now taken to be immune.",
            share=immune,
            population=setting.population,
        )
    elif setting.population:
        yield message("The population is {people}.", people=setting.population)
    yield message(
        "The forecast lets the latest trend fade, and its range allows transmission to keep changing. "
        "It knows nothing of new measures or variants."
    )
    if workings.years:
        yield message(
            "It also follows the season, from {count} of the file's earlier years.", count=workings.years
        )
    if deaths := future.deaths:
        values = {"share": deaths.share.value, "days": deaths.days}
        yield (
            message(
                "It is assumed that {share:.2%} of reported cases die, about {days} days later.", **values
            )
            if deaths.assumed
            else message(
                "Lately there were {share:.2%} as many deaths as cases about {days} days before.", **values
            )
        )
    if beds := future.beds:
        yield message(
            "It is assumed that admissions are {share:.2%} of reported cases, and stay {days} days.",
            share=beds.share.value,
            days=beds.days,
        )


def _warnings(
    series: CaseSeries, assessment: Assessment, workings: Workings, setting: Setting
) -> Iterator[Finding]:
    disease = assessment.disease
    if disease != OTHER and (
        label := conflicting_label(disease, series.column, series.region, *series.groups)
    ):
        text = message(
            "The counts are those of “{label}”, which seems to be another disease. "
            "Choose other counts, or change the disease.",
            label=label,
        )
        yield Finding("another-disease", text)
    if workings.incomplete:
        yield incomplete_note(series, workings.incomplete, setting.incomplete is None)
    if batches := batch_note(series):
        yield batches
    if not assessment.enough_cases:
        yield Finding(
            "few-cases", message("There were few cases lately, so chance alone can move the counts.")
        )
    future, reports = assessment.future, workings.reports
    far = horizons(future.start, future.spacing)[1]
    for day in reports.starts[(reports.backlogs() > 0) & (reports.ends > -reports.gap - 2 * far)]:
        text = message(
            "The report for {time} is far above those around it, and was taken for a backlog. "
            "If it is a real outbreak, the forecast is too low.",
            time=time_label(add_days(future.start, int(day))),
        )
        yield Finding("backlog", text)
    if series.deaths and future.deaths and future.deaths.assumed:
        text = message(
            "The file's deaths are missing lately, or are all zero, so deaths are assumed instead."
        )
        yield Finding("deaths-unused", text)
    if setting.population and immune_share(reports.counts.sum(), setting) is None:
        text = message(
            "By these figures almost everyone would be immune, so earlier cases were not counted in full. "
            "Check the population, the share reported and the share immune."
        )
        yield Finding("nobody-susceptible", text)
    elif future.susceptible and future.total(0, far)[0].value > _LIMITING_SHARE * future.susceptible:
        text = message(
            "The forecast slows because only about {count} more cases can arise among those taken to be "
            "susceptible. If there are more, or people are reinfected, it is too low.",
            count=significant(future.susceptible, 2),
        )
        yield Finding("susceptible-limit", text)


def build_outlook(
    series: CaseSeries,
    setting: Setting,
    *,
    tested: bool,
    capacity: float | None = None,
    progress: Progress = None,
) -> Outlook:
    """From the series and the rows of its file that come before it."""
    doubts, series = at_least(Severity.CAUTION, series.notes), with_earlier_rows(series)
    assessment, workings = assess(series, setting)
    warnings = [*doubts, *_warnings(series, assessment, workings, setting)]
    records: dict[str, Backtest] = {}
    if capacity and assessment.future.beds is None:
        text = message(
            "Beds cannot be estimated, since the share admitted or the stay is not known. Give both."
        )
        warnings.append(Finding("beds-unknown", text))
    if tested:
        try:
            records, calls = track_records(
                cut_off(series, workings.incomplete), setting, LATEST_ORIGINS, progress
            )
        except InputError as error:
            warnings.append(untested(error))
        else:
            warnings += at_least(Severity.CAUTION, records["near"].warnings)
            kept = {
                name: TrackRecord.of(past)
                for name, past in records.items()
                if math.isfinite(past.relative_error)
            }
            assessment = replace(assessment, records=kept, calls=calls)
    return Outlook(
        assessment,
        setting,
        workings.incomplete,
        records,
        tuple(_assumptions(assessment, workings, setting)),
        tuple(warnings),
        series.times[0],
        int(np.isfinite(series.values).sum()),
        capacity,
        series.source,
    )
