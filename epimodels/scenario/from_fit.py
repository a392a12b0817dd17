"""Carrying a fit or an outlook into a plan."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from epimodels.analysis.reproduction import effective_r
from epimodels.cases.series import add_days, day_number
from epimodels.fitting.options import REPORTING
from epimodels.fitting.result import Fit, FittedState
from epimodels.forecasting.assessment import FAR_DAYS, horizons
from epimodels.forecasting.result import Outlook, outlook_in
from epimodels.intervals import Estimate
from epimodels.language import Finding, Message, Severity, at_least, message, significant
from epimodels.model import Array
from epimodels.scenario.fit_record import FitRecord, Forecast, History, Remark, TrackRecord
from epimodels.scenario.plan import DRAWS, MAX_LINE, Plan
from epimodels.scenario.templates import first_scenarios
from epimodels.vaccination.community import community_of

# About this many numbers fit in a link.
_MOST_NUMBERS = 1_200
# Significant digits kept: of an estimate, of a fitted count, and of a draw at most. Tuned.
_ESTIMATE_DIGITS, _COUNT_DIGITS, _MOST_DIGITS = 8, 5, 15


def plan_from_fit(fit: Fit, *, days: int | None = None, region: str = "") -> Plan:
    """A plan that starts where the data end, with no scenario yet. Its "no change" is the fit's forecast.

    Args:
        fit: From `epimodels.fit`.
        days: How many days to look ahead. By default 28, or three months for monthly reports.
        region: The place that the data are from, for the brief.

    Example:
        >>> import epimodels
        >>> from epimodels.scenario import plan_from_fit
        >>> fit = epimodels.fit(epimodels.read_cases("data/pekanbaru.csv"), population=954_373)
        >>> print(plan_from_fit(fit).start)
        2020-11-01
    """
    state, outlook = fit.state, outlook_in(fit)
    record = _outlook_record(outlook, state.flows, region) if outlook else _model_record(fit, region)
    plan = Plan(
        state.model,
        start=outlook.future.start if outlook else state.time,
        population=float(state.people_per_unit) if state.model.declaration.units == "shares" else None,
        fit=replace(
            record,
            estimates={name: kept for name, estimate in state.estimates.items() if (kept := _kept(estimate))},
            r0=_kept(state.r0),
        ),
    )
    return replace(plan, days=usual_days(plan) if days is None else days)


def plan_from_outlook(outlook: Outlook) -> Plan:
    """With the disease's plain model and its first options."""
    model = outlook.setting.disease.model()
    plan = Plan(
        model.with_values({"beta": outlook.r.value * model.values["gamma"]}),
        start=outlook.future.start,
        capacity=outlook.capacity if outlook.future.beds else None,
        fit=_outlook_record(outlook, model.declaration.typed_as(model.system.case_flows), ""),
    )
    return replace(plan, days=usual_days(plan), scenarios=first_scenarios(plan))


def usual_days(plan: Plan) -> int:
    """A fitted plan's horizon: as far as its forecast was tested."""
    return horizons(plan.start, plan.outlook.future.spacing)[1] if plan.outlook else FAR_DAYS


def _named(source: str | Message) -> Remark | None:
    return Remark.of("source", source) if source else None


def _assumed(texts: Iterable[Message]) -> tuple[Remark, ...]:
    return tuple(Remark.of("assumption", text) for text in texts)


def _warned(findings: Iterable[Finding]) -> tuple[Remark, ...]:
    return tuple(Remark.of(found.code, found.text, found.severity) for found in findings)


def _outlook_record(outlook: Outlook, flows: Iterable[int], region: str) -> FitRecord:
    """An outlook rests on no fitted model, so it keeps none of a model's draws or warnings."""
    assessment, recent = outlook.assessment, outlook.assessment.recent
    place = (region or (recent.place if recent else ""))[:MAX_LINE]
    return FitRecord(
        "new",
        outlook.first,
        add_days(outlook.future.start, -1),
        outlook.points,
        {},
        flows=tuple(map(int, flows)),
        r_now=outlook.r,
        source=_named(outlook.source),
        assumptions=_assumed(outlook.assumptions),
        warnings=_warned(at_least(Severity.CAUTION, outlook.warnings)),
        place=place or None,
        outlook=replace(assessment, recent=recent and replace(recent, place=place)),
        community=community_of(outlook),
    )


def _model_record(fit: Fit, region: str) -> FitRecord:
    state, model = fit.state, fit.state.model
    varying = {name: column for name, column in state.draws.items() if np.ptp(column) > 0}
    count = min(DRAWS, max(DRAWS // 2, _MOST_NUMBERS // max(len(varying), 1)))
    chosen = _spread(state, count)
    # Errors in the rates and the susceptible compound from day to day; those in the rest do not.
    rough = set(np.array(model.compartment_names)[~model.system.susceptible])
    draws = {name: _short(column[chosen], 3 if name in rough else 4) for name, column in varying.items()}
    track, forecast = state.track_record, fit.forecast
    total = fit.forecast_total and _kept(fit.forecast_total)
    return FitRecord(
        "active" if state.compartments and not state.flows else "new",
        state.first,
        state.last,
        len(fit.fitted.times),
        {name: column for name, column in draws.items() if name != REPORTING or name in model.values},
        flows=tuple(map(int, state.flows)),
        compartments=tuple(state.compartments),
        reporting=float(state.reporting),
        reporting_draws=() if REPORTING in model.values else draws.get(REPORTING, ()),
        r_now=_kept(state.r_effective),
        forecast=Forecast(int(forecast.days.sum()), total) if forecast and total and state.flows else None,
        assumptions=_assumed(state.assumptions),
        warnings=_warned((*state.warnings, *_unchecked(fit))),
        track_record=TrackRecord.of(track) if track and math.isfinite(track.relative_error) else None,
        history=_history(fit, region),
        source=_named(state.source),
        place=region[:MAX_LINE] or None,
    )


def _unchecked(fit: Fit) -> list[Finding]:
    """A narrow range must not suggest that the data bore on these."""
    model, found = fit.state.model, []
    if model.declaration.flows_with("disease-death") and "deaths" not in fit.companions:
        text = message("Deaths follow from the model's rates. They were not fitted to reported deaths.")
        found.append(Finding("deaths-assumed", text))
    beds = {c.name for c in model.declaration.compartments if c.role == "hospital"}
    if beds and beds != set(fit.state.compartments):
        text = message(
            "Hospital numbers follow from the model's rates. They were not fitted to hospital data."
        )
        found.append(Finding("hospital-assumed", text))
    return found


def _spread(state: FittedState, count: int) -> Array:
    """Draws at even steps through the reproduction numbers, so that a few have the range of them all."""
    model = state.model
    members = model.varied({name: column for name, column in state.draws.items() if name in model.values})
    order = np.argsort(effective_r(model.system, *members), kind="stable")
    total = max((len(column) for column in state.draws.values()), default=0)
    order = order if len(order) == total else np.arange(total)
    count = min(count, total)
    return np.asarray(order[((np.arange(count) + 0.5) * total / max(count, 1)).astype(int)])


def _short(column: Array, digits: int) -> tuple[float, ...]:
    """Few digits, so that a link can hold them, but enough to resolve a twentieth of the spread."""
    spread = float(np.std(column)) or 1.0
    needed = np.floor(np.log10(np.abs(column) + 1e-300)) - math.floor(math.log10(spread / 20)) + 1
    return tuple(
        significant(v, int(d)) for v, d in zip(column, np.clip(needed, digits, _MOST_DIGITS), strict=True)
    )


def _kept(estimate: Estimate) -> Estimate | None:
    value, lower, upper = float(estimate.value), float(estimate.lower), float(estimate.upper)
    if not math.isfinite(value + lower) or math.isnan(upper):
        return None
    return Estimate(
        *(significant(number, _ESTIMATE_DIGITS) for number in (value, min(lower, value), max(upper, value)))
    )


def _history(fit: Fit, region: str) -> History:
    past, zero = fit.fitted, day_number(fit.state.time)
    starts = [day_number(time) - zero for time in past.times]
    return History(
        tuple(starts),
        tuple(start + int(days) for start, days in zip(starts, past.days, strict=True)),
        tuple(map(float, past.observed)),
        tuple(significant(max(value, 0.0), _COUNT_DIGITS) for value in past.value),
        region[:MAX_LINE],
    )
