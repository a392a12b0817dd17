"""The calls behind the `fit` and `backtest` commands. Their keywords are the fields of `FitOptions`."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from epimodels.analysis.plausibility import rate_warnings
from epimodels.cases import CaseSeries
from epimodels.cases.incomplete import cut_off, incomplete_note, incomplete_reports
from epimodels.cases.series import add_days, day_number
from epimodels.fitting.build_result import build_result
from epimodels.fitting.constants import TRACE_SHARE
from epimodels.fitting.losses import sample_negbin
from epimodels.fitting.model_selection import estimate, population_of
from epimodels.fitting.options import FitOptions, check_population
from epimodels.fitting.result import Backtest, Fit, Times
from epimodels.fitting.structure import days_infected, default_model
from epimodels.fitting.uncertainty import parameter_draws
from epimodels.forecasting.assessment import is_monthly, is_suitable, months_ahead
from epimodels.forecasting.backtesting import LATEST_ORIGINS, untested
from epimodels.forecasting.build_outlook import build_outlook, track_records
from epimodels.forecasting.diseases import DURATIONS, OTHER, Disease, load_disease
from epimodels.forecasting.future import Future
from epimodels.forecasting.immunity import immune_share
from epimodels.forecasting.model_forecast import forecast_assumption, forecast_of, model_record
from epimodels.forecasting.reports import Reports, day_after, with_earlier_rows, without_blank_end
from epimodels.forecasting.result import OutlookFit
from epimodels.forecasting.setting import Setting, setting_of
from epimodels.intervals import Band, Estimate, limits
from epimodels.language import Finding, InputError, Message, Severity, at_least, message, significant
from epimodels.model import Model
from epimodels.model.loading import in_days
from epimodels.progress import Progress, part_of, report

# The estimate's share of the progress bar. Tuned.
FIT_PROGRESS = 0.7
# The keywords that describe the outbreak, not the fit. They are those of `outlook`.
KNOWN = ("generation_time", "figures", "reporting_range", "immune", "incomplete")


def _own_disease(model: Model) -> Disease:
    """With no disease named, the model's rates give the generation time, unless they are implausible."""
    days = days_infected(
        model,
        np.maximum(model.start, TRACE_SHARE * model.start.sum() * model.system.infected),
        model.parameters,
    )
    least, most = DURATIONS["generation_time"]
    if not least <= days <= most or at_least(Severity.CAUTION, rate_warnings(model)):
        return _own_disease(default_model())
    days, stages = significant(days, 3), len(model.declaration.template.infected)
    return load_disease(OTHER, generation_time=days, generation_sd=days / np.sqrt(stages))


def _prepared(
    series: CaseSeries,
    model: Model | None,
    population: float | None,
    disease: str | Disease | None,
    choices: dict[str, Any],
) -> tuple[Model, float, FitOptions, Setting]:
    known = {name: value for name in KNOWN if (value := choices.pop(name, None)) is not None}
    options, people = FitOptions(**choices), population_of(series, population)
    check_population(people)
    model = model and in_days(model)
    if options.reporting < 1 or "reporting_range" in known:
        known["reporting"] = options.reporting
    if disease is not None or "generation_time" in known:
        setting = setting_of(OTHER if disease is None else disease, people, **known)
        return model or setting.disease.model(), people, options, setting
    model = model or default_model()
    rates = {name: value for name, value in options.fixed.items() if name in model.adjustable_names}
    setting = setting_of(_own_disease(model.with_values(rates)), people, **known)
    return model, people, options, replace(setting, named=False)


def _has_outlook(series: CaseSeries, options: FitOptions) -> bool:
    return series.kind != "active" and options.transmission != "constant"


def _immune_at_start(series: CaseSeries, setting: Setting) -> float:
    """A fit that was told nothing of the outbreak starts with the model's own susceptibles."""
    rows = Reports.of(with_earlier_rows(series), day_after(series))
    if (
        not (setting.named or setting.immune)
        or series.kind == "active"
        or immune_share(rows.counts.sum(), setting) is None
    ):
        return setting.immune or 0.0
    return immune_share(rows.counts.sum() - series.observations().counts.sum(), setting) or 0.0


def _maybe_incomplete(count: int) -> Finding:
    text = message(
        "The last reports ({count}) may be incomplete. The estimates include them, though an outlook does "
        "not. Give the number of incomplete reports, or 0 if there are none.",
        count=count,
    )
    return Finding("incomplete-reports", text)


def _band(future: Future, days: int, dispersion: float, random: np.random.Generator) -> Band[Times]:
    """By report. Daily ones scatter about their week's level as the fitted ones did."""
    months = (months_ahead(future.start, month) for month in range(2))
    starts = np.array(
        [
            day
            for day in (months if is_monthly(future.spacing) else range(0, days, future.spacing))
            if day < days
        ]
    )
    totals = np.add.reduceat(future.cases(days), starts)
    reports = sample_negbin(totals[:, 1:], dispersion, random) if future.spacing == 1 else totals[:, 1:]
    times = tuple(add_days(future.start, day) for day in starts.tolist())
    return Band(
        times, np.diff(starts, append=days), totals[:, 0], *limits(totals[:, 0], reports, outward=True)
    )


def _with_forecast(
    result: Fit, band: Band[Times], total: Estimate, record: Backtest | None, warnings: Sequence[Finding]
) -> Fit:
    state = replace(result.state, warnings=(*result.warnings, *warnings), track_record=record)
    kept = Estimate(*total.numbers) if state.flows else None
    return replace(result, state=state, forecast=band, forecast_total=kept, forecast_warnings=tuple(warnings))


def _adding(result: Fit, assumptions: Sequence[Message] = (), warnings: Sequence[Finding] = ()) -> Fit:
    state = result.state
    return replace(
        result,
        state=replace(
            state, assumptions=(*state.assumptions, *assumptions), warnings=(*warnings, *state.warnings)
        ),
    )


def fit(
    series: CaseSeries,
    model: Model | None = None,
    population: float | None = None,
    *,
    disease: str | Disease | None = None,
    progress: Progress = None,
    **choices: Any,
) -> Fit:
    """Fit a model to reported cases, and forecast them if asked.

    The forecast is that of `outlook`. Only for active cases, for very short or coarse series, and with
    `transmission="constant"` is it the fitted model's own.

    Args:
        series: The counts, in people, from `read_cases`. A forecast is tested on the series' past, which
            reaches back before its window.
        model: The model to fit. By default, the disease's plain SEIR model, or with no disease, SIR with an
            infectious period of 7 days.
        population: The people among whom the cases arose. By default, the number that the file gives.
        disease: An id such as "covid-19" or "dengue".
        progress: Called with the share of the work that is done, from 0 to 1.
        **choices: The fields of `epimodels.fitting.options.FitOptions`, such as `forecast`, in days, and
            `generation_time`, `figures`, `reporting_range`, `immune` and `incomplete`, as for `outlook`.

    Example:
        >>> import epimodels
        >>> cases = epimodels.read_cases("data/pekanbaru.csv")
        >>> result = epimodels.fit(cases, population=954_373, transmission="constant")
        >>> round(result.r0.value, 2)
        1.06
    """
    model, people, options, setting = _prepared(series, model, population, disease, choices)
    series, past = without_blank_end(series), with_earlier_rows(series)
    incomplete = incomplete_reports(past) if setting.incomplete is None else setting.incomplete
    # A fit that was told nothing of the outbreak takes the rows as they stand.
    trusting = setting.incomplete is None and not setting.named
    complete = series if trusting else cut_off(series, incomplete)
    options = replace(options, immune=_immune_at_start(complete, setting))
    optimum = estimate(complete, model, people, options, part_of(progress, 0, FIT_PROGRESS))
    random = np.random.default_rng(options.seed)
    draws = parameter_draws(optimum, random)
    result, rest = build_result(optimum, draws, complete, people, options), part_of(progress, FIT_PROGRESS, 1)
    set_aside = [incomplete_note(series, incomplete, setting.incomplete is None)] if incomplete else []
    result = _adding(
        result, warnings=[_maybe_incomplete(incomplete)] if trusting and incomplete else set_aside
    )

    if _has_outlook(series, options) and is_suitable(cut_off(past, incomplete)):
        outlook = build_outlook(series, setting, tested=True, progress=rest)
        result = _adding(result, outlook.assumptions if options.forecast else setting.assumptions()[:1])
        if options.forecast:
            band = _band(outlook.future, options.forecast, optimum.dispersions[0], random)
            total = outlook.future.total(0, options.forecast)[0]
            doubts = [
                found
                for found in at_least(Severity.CAUTION, outlook.warnings)
                if found not in (*set_aside, *series.notes)
            ]
            result = _with_forecast(result, band, total, outlook.track_record.get("near"), doubts)
        return OutlookFit.joining(result, outlook)
    if not options.forecast:
        report(progress, 1)
        return result
    try:
        # Every optimiser seeks the same optimum, so the quickest stands for them all.
        quick = replace(options, method="lm", immune=0.0)
        record = model_record(cut_off(past, incomplete), model, people, quick, LATEST_ORIGINS, rest)
        doubts = at_least(Severity.CAUTION, record.warnings)
    except InputError as error:
        record, doubts = None, [untested(error)]
    gap = 0 if series.kind == "active" else day_number(day_after(series)) - day_number(result.state.time)
    band, own = forecast_of(optimum, draws, options.forecast, options, random, gap)
    return _with_forecast(_adding(result, [forecast_assumption(optimum, options)]), band, own, record, doubts)


def backtest(
    series: CaseSeries,
    model: Model | None = None,
    population: float | None = None,
    *,
    disease: str | Disease | None = None,
    progress: Progress = None,
    **choices: Any,
) -> Backtest:
    """Test the forecasts of `fit` on a series' own past, against repeating the last week.

    Args:
        series: At least 70 days of daily or weekly counts, in people, from `read_cases`. Every 14 days from
            the 57th, the next 14 days' total is forecast from the days before. Monthly counts are tested
            month by month, from the seventh.
        model: As for `fit`.
        population: The people among whom the cases arose. By default, the number that the file gives.
        disease: As for `fit`.
        progress: Called with the share of the work that is done, from 0 to 1.
        **choices: As for `fit`. `forecast` has no effect here.

    Example:
        >>> import epimodels
        >>> cases = epimodels.read_cases("data/simulated_two_waves.csv")
        >>> record = epimodels.backtest(cases.window(None, cases.times[83]), fixed={"gamma": 0.1})
        >>> record.origins
        2
    """
    model, people, options, setting = _prepared(series, model, population, disease, choices)
    if _has_outlook(series, options):
        return track_records(replace(series, whole=None), setting, None, progress)[0]["near"]
    return model_record(series, model, people, options, None, progress)
