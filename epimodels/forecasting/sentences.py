"""An outlook in sentences, the same for the page, the command and the brief."""

import numpy as np

from epimodels.cases.series import add_days
from epimodels.fitting.constants import DAYS_A_WEEK
from epimodels.forecasting.assessment import Assessment, TrackRecord, horizons, is_monthly
from epimodels.forecasting.backtesting import FEW_ORIGINS
from epimodels.forecasting.diseases import OTHER, disease_name
from epimodels.forecasting.future import Future, Passing
from epimodels.intervals import Estimate, about, count_texts, ratio_texts, with_range
from epimodels.language import _, format_number, format_percent, time_label

# Chances are given in steps of this size, and never as certain.
_CHANCE_STEP = 0.05
# A count above this quantile of its forecast calls for a review.
_REVIEW_QUANTILE = "0.9"
# A relative error within this of 1 neither beats the baseline nor loses to it.
_TIE = 0.005


def counted(estimate: Estimate) -> str:
    return with_range(*count_texts(estimate, in_prose=True))


def chance_text(chance: float) -> str:
    if chance > 1 - _CHANCE_STEP:
        return _("over {share}", share=format_percent(1 - _CHANCE_STEP))
    if chance < _CHANCE_STEP:
        return _("under {share}", share=format_percent(_CHANCE_STEP))
    return format_percent(round(chance / _CHANCE_STEP) * _CHANCE_STEP)


def _day(future: Future, day: float) -> str:
    return str(time_label(add_days(future.start, round(day))))


def subject(assessment: Assessment, place: str = "") -> str:
    """The disease and the place, as far as they are known, to open a sentence."""
    place = place or (assessment.recent.place if assessment.recent else "")
    what = _("the outbreak") if assessment.disease == OTHER else disease_name(assessment.disease)
    said = _("{what} in {region}", what=what, region=place) if place else what
    return said[0].upper() + said[1:]


def standing(assessment: Assessment, place: str = "") -> str:
    values = {"what": subject(assessment, place), "time": _day(assessment.future, -1)}
    trend = {
        "growing": _("{what} is growing, as of {time}.", **values),
        "shrinking": _("{what} is shrinking, as of {time}.", **values),
        "steady": _("{what} is steady, as of {time}.", **values),
        "unclear": _("{what} has no clear trend, as of {time}.", **values),
    }[assessment.trend]
    if not assessment.enough_cases:
        return " ".join([trend, _("There are too few recent cases to tell R.")])
    r = with_range(*ratio_texts(assessment.r))
    return " ".join([trend, _("R under current conditions is {r}; above 1, cases rise.", r=r)])


def latest(assessment: Assessment) -> str:
    """The last two weeks' or the last month's complete reports. Empty if the data were not saved."""
    if not (recent := assessment.recent):
        return ""
    future, used = assessment.future, len(recent.counts) - recent.set_aside
    starts, ends, counts = (np.array(column[:used]) for column in (recent.starts, recent.ends, recent.counts))
    span = 1 if is_monthly(future.spacing) else horizons(future.start, future.spacing)[0]
    inside = ends > ends[-1] - span
    said = _(
        "Cases reported from {first} to {last}: {count}.",
        first=_day(future, starts[inside][0]),
        last=_day(future, ends[-1] - 1),
        count=format_number(counts[inside].sum(), decimals=0),
    )
    return " ".join([said, _("Later reports were set aside as incomplete.")]) if recent.set_aside else said


def horizon_names(future: Future) -> tuple[str, str]:
    if is_monthly(future.spacing):
        return _("the next month"), _("the next three months")
    return _("the next two weeks"), _("the next four weeks")


def cases_ahead(future: Future) -> str:
    (near, far), names = horizons(future.start, future.spacing), horizon_names(future)
    return _(
        "Expect reports of about {near} cases in {soon}, and {far} in {later}, up to {time}.",
        near=counted(future.total(0, near)[0]),
        far=counted(future.total(0, far)[0]),
        soon=names[0],
        later=names[1],
        time=_day(future, far - 1),
    )


def rise(assessment: Assessment) -> str:
    chance = chance_text(assessment.chance_of_rise)
    if is_monthly(assessment.future.spacing):
        return _("The chance that the next month exceeds the last is {chance}.", chance=chance)
    return _("The chance that the next two weeks exceed the last two is {chance}.", chance=chance)


def deaths_ahead(future: Future) -> str:
    deaths = future.total(0, horizons(future.start, future.spacing)[1])[1]
    if not (deaths and future.deaths):
        return ""
    values = {"number": counted(deaths), "period": horizon_names(future)[1]}
    if future.deaths.assumed:
        return _(
            "With the disease's assumed death rate, about {number} people would die in {period}.", **values
        )
    return _(
        "Expect about {number} deaths in {period}, going by the recent ratio of deaths to cases.", **values
    )


def passing_sentence(future: Future, passing: Passing) -> str:
    values = {"capacity": format_number(passing.capacity, 6), "chance": chance_text(passing.chance)}
    if passing.day is None or passing.chance < _CHANCE_STEP:
        return _("The chance of passing the capacity of {capacity} is {chance}.", **values)
    if passing.day == 0:
        return _(
            "The chance of passing the capacity of {capacity} is {chance}; it may be passed already.",
            **values,
        )
    return _(
        "The chance of passing the capacity of {capacity} is {chance}, most likely around {time}.",
        time=_day(future, passing.day),
        **values,
    )


def beds_ahead(future: Future, capacity: float | None) -> str:
    if not (beds := future.busiest(horizons(future.start, future.spacing)[1], capacity)):
        return ""
    said = _(
        "With assumed admission rates, about {number} hospital beds would be in use on the busiest day.",
        number=counted(beds[0]),
    )
    return " ".join([said, passing_sentence(future, beds[1])]) if beds[1] else said


def review(future: Future) -> str:
    """The count in the next week or month that the forecast gives one chance in ten."""
    days = horizons(future.start, future.spacing)[0] if future.spacing > DAYS_A_WEEK else DAYS_A_WEEK
    return _(
        "Review this outlook if more than {count} cases are reported from {first} to {last}.",
        count=about(np.ceil(future.total(0, days)[0].quantiles[_REVIEW_QUANTILE])),
        first=_day(future, 0),
        last=_day(future, days - 1),
    )


def _joined(*sentences: str) -> str:
    return " ".join(filter(None, sentences))


def bottom_line(assessment: Assessment, capacity: float | None = None, place: str = "") -> tuple[str, ...]:
    """Where it stands; cases; deaths and beds, if known; and when to look again."""
    future = assessment.future
    said = (
        standing(assessment, place),
        _joined(latest(assessment), cases_ahead(future), rise(assessment)),
        _joined(deaths_ahead(future), beds_ahead(future, capacity)),
        review(future),
    )
    return tuple(filter(None, said))


def record_text(record: TrackRecord | None) -> str:
    """How a forecast did on the same file's past."""
    if record is None:
        return _("Not tested on these data.")
    gap = format_percent(abs(1 - record.relative_error), 2)
    if abs(record.relative_error - 1) < _TIE:
        error = _("The same error as assuming no change.")
    elif record.relative_error < 1:
        error = _("{gap} less error than assuming no change.", gap=gap)
    else:
        error = _("{gap} more error than assuming no change.", gap=gap)
    held = _(
        "The range held in {held} of {count} tests.",
        held=round(record.coverage * record.forecasts),
        count=record.forecasts,
    )
    return _joined(
        held, error, _("That is too few tests to judge by.") if record.forecasts < FEW_ORIGINS else ""
    )


def record_names(future: Future) -> dict[str, str]:
    soon, later = horizon_names(future)
    return {
        "near": _("Cases in {period}", period=soon),
        "far": _("Cases in {period}", period=later),
        "deaths": _("Deaths in {period}", period=later),
    }


def forecast_table(assessment: Assessment) -> list[tuple[str, str, str, str]]:
    """Each forecast in the bottom line: what it is, its value, its range and its track record."""
    future, records, calls = assessment.future, assessment.records, assessment.calls
    (near, far), names = horizons(future.start, future.spacing), record_names(future)
    cases, deaths = future.total(0, far)
    called = (
        _("It told a rise from a fall in {right} of {count} tests.", right=calls[0], count=calls[1])
        if calls
        else record_text(None)
    )
    assumed = _("Assumed from the disease's profile, and not tested.")
    rows = [
        (names["near"], *count_texts(future.total(0, near)[0]), record_text(records.get("near"))),
        (names["far"], *count_texts(cases), record_text(records.get("far"))),
        (_("Chance of a rise"), chance_text(assessment.chance_of_rise), "", called),
    ]
    if deaths and future.deaths:
        tested = assumed if future.deaths.assumed else record_text(records.get("deaths"))
        rows.append((names["deaths"], *count_texts(deaths), tested))
    if beds := future.busiest(far, None):
        rows.append((_("Beds on the busiest day"), *count_texts(beds[0]), assumed))
    return rows
