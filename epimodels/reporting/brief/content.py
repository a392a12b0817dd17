"""A brief for a health official: everything that it says, in the reader's language."""

import math
from dataclasses import dataclass

from epimodels.analysis import analyse
from epimodels.forecasting.sentences import forecast_table, record_text, subject
from epimodels.intervals import Estimate, count_texts, ratio_texts
from epimodels.language import _, current_language, format_number, time_label, translate
from epimodels.progress import Progress, part_of
from epimodels.reporting.brief import sentences
from epimodels.reporting.brief.annex import Annex, annex
from epimodels.reporting.brief.chart import Chart, brief_chart
from epimodels.reporting.brief.ending import ending
from epimodels.reporting.groups import country_credit
from epimodels.reporting.scenario.dates import day_text, day_texts
from epimodels.reporting.scenario.sentences import curve_label, describe_scenario, notice
from epimodels.reporting.scenario.table import Table, comparison_table, measure_labels, shown_value
from epimodels.scenario import Comparison, Plan, compare
from epimodels.scenario.fit_record import FitRecord


@dataclass(frozen=True)
class KeyNumber:
    label: str
    value: str
    span: str


@dataclass(frozen=True)
class Brief:
    """`notice` marks scenarios that are no forecast. An outlook has `forecasts`, not `key_numbers`."""

    language: str
    title: str
    byline: tuple[str, ...]
    notice: str
    bottom_line: tuple[str, ...]
    forecasts: tuple[tuple[str, str, str, str], ...]
    key_numbers: tuple[KeyNumber, ...]
    chart: Chart
    table: Table
    options: tuple[tuple[str, str], ...]
    ending: tuple[list[str], list[str], list[str]]
    trust: tuple[tuple[str, str], ...]
    assumptions: tuple[str, ...]
    warnings: tuple[str, ...]
    annex: Annex


def headings() -> dict[str, str]:
    return {
        "kind": _("Outbreak brief"),
        "bottom_line": _("The bottom line"),
        "forecasts": _("The forecasts, and their track record on these data"),
        "key_numbers": _("Key numbers"),
        "scenarios": _("What could happen"),
        "options": _("The options"),
        "ending": _("What it would take"),
        "trust": _("How far to trust this"),
        "assumptions": _("Assumptions"),
        "warnings": _("Warnings"),
        "caution": _("Read the warnings under “How far to trust this” before you act on these numbers."),
        "annex": _("Technical annex"),
        "made": _("Made with EpiModels"),
    }


def _key_numbers(comparison: Comparison) -> tuple[KeyNumber, ...]:
    plan, values, best = comparison.plan, comparison.baseline.values, comparison.best
    now, time = comparison.baseline.curves[plan.main], day_text(plan, 0)
    numbers: list[KeyNumber] = []
    if plan.outlook or sentences.doubts(plan):
        return ()

    def count(label: str, estimate: Estimate, *, days: bool = False) -> None:
        numbers.append(KeyNumber(label, *count_texts(estimate, days=days)))

    def unchanged(what: str) -> str:
        return (
            _("{what} in the stress case", what=what)
            if plan.fit
            else _("{what} if nothing changes", what=what)
        )

    if math.isfinite(comparison.r_now.value) and sentences.trend(comparison) != "unknown":
        label = _("R under current conditions") if plan.fit else _("People infected by each case")
        numbers.append(KeyNumber(label, *ratio_texts(comparison.r_now)))
    count(
        _("{what} in the model, {time}", what=curve_label(plan, plan.main), time=time),
        shown_value(plan, "peak", now.at(0)),
    )
    present = numbers[-1]
    if plan.fit and (forecast := plan.fit.forecast):
        count(_("Forecast of reports in the next {days} days", days=forecast.days), forecast.total)
    labels = measure_labels(comparison)
    # A peak at the start would only repeat the present number.
    wanted = ["peak"] if values["peak_day"].value else []
    for measure in [*wanted, "days_above", "deaths", "infections"]:
        if measure in values and len(numbers) < 5:
            count(
                unchanged(labels[measure]),
                shown_value(plan, measure, values[measure]),
                days=measure == "days_above",
            )
    if best and "infections" in best.averted and best.averted["infections"].value >= 1:
        count(_("{what} averted by the best option", what=labels["infections"]), best.averted["infections"])
    if wanted and len(numbers) == 5:
        last = float(now.times[-1])
        numbers.insert(
            -1, KeyNumber(unchanged(labels["peak_day"]), *day_texts(plan, values["peak_day"], last))
        )
    # They are set in full rows.
    return tuple([number for number in numbers if number is not present] if len(numbers) == 5 else numbers)


def _data(plan: Plan) -> str:
    fit = plan.fit
    if fit is None:
        return _("None. The values were chosen, not estimated from case reports.")
    values = {"count": fit.points, "first": time_label(fit.first), "last": time_label(fit.last)}
    if fit.kind == "new":
        said = [_("{count} reports of new cases, from {first} to {last}.", **values)]
    else:
        said = [_("{count} reports of active cases, from {first} to {last}.", **values)]
    if fit.source:
        said.insert(0, _("“{name}”.", name=str(fit.source)))
    if (fit.outlook.recent if fit.outlook else fit.history) is None:
        said.append(_("The reports were not saved with this work, so the chart leaves them out."))
    region = fit.place or (fit.history and fit.history.region)
    if region and region != str(fit.source):
        said.append(_("Region: {region}.", region=region))
    return " ".join(said)


def range_meaning(comparison: Comparison) -> str:
    plan = comparison.plan
    if not comparison.uncertain:
        return _("There are none, because every value is taken as exact. Real outcomes will differ.")
    if plan.outlook:
        return _(
            "Ranges are meant to hold 95% of outcomes, and allow for transmission to change. "
            "Each option's effect is assumed, and was not tested."
        )
    if plan.fit:
        return _(
            "Scenario ranges cover only the uncertainty of the fit. "
            "They hold behaviour, testing and the disease "
            "as they were at the end of the data, so real outcomes can fall outside them, more so "
            "after a few weeks."
        )
    names = [plan.model.quantity(name).title for name in plan.draws()]
    return _("They hold 95% of runs in which {names} vary evenly within chosen limits.", names=names)


def _track_record(fit: FitRecord) -> str:
    if fit.outlook and fit.outlook.records:
        return _("The same method was run on earlier dates in the file, each time with only the rows before.")
    if fit.track_record is None:
        return _("The forecast has no track record: it has not been tested on earlier dates in these data.")
    record = fit.track_record
    return _(
        "Only {days}-day forecasts were tested, not the stress case. {record}",
        days=record.days,
        record=record_text(record),
    )


def _trust(comparison: Comparison) -> tuple[tuple[str, str], ...]:
    plan = comparison.plan
    apart = (
        [_("Only the forecast among the key numbers allows for such change.")]
        if plan.fit and plan.fit.forecast
        else []
    )
    unfitted = _("None: an illustration is not tested against data.")
    return (
        (_("Data"), _data(plan)),
        (_("Track record"), _track_record(plan.fit) if plan.fit else unfitted),
        (_("Ranges"), " ".join([range_meaning(comparison), *apart])),
    )


def _assumptions(plan: Plan) -> tuple[str, ...]:
    costs = _("Each option works as described. Its cost is not counted.")
    countries = dict.fromkeys(s.rollout.community.country for s in plan.scenarios if s.rollout)
    credits = [f"{_('For the roll-out:')} {country_credit(country)}" for country in countries]
    if plan.fit and plan.outlook:
        return (*map(str, plan.fit.assumptions), costs, *credits)
    people = [_("The population is {people}.", people=format_number(plan.people, decimals=0))]
    return (
        _("The equations are those of the model “{name}”.", name=translate(plan.model.declaration.name)),
        costs,
        *(map(str, plan.fit.assumptions) if plan.fit and plan.fit.assumptions else people),
        *credits,
    )


def all_warnings(comparison: Comparison) -> tuple[str, ...]:
    """The fit's warnings, then the model's that the fit has not given, then the scenarios'."""
    fit = comparison.plan.fit
    if fit and fit.outlook:
        # The model's own warnings do not bear on an outlook.
        return (*map(str, fit.warnings), *(found.message for found in comparison.warnings))
    remarks = fit.warnings if fit else ()
    given = {remark.code for remark in remarks}
    rest = [found for found in analyse(comparison.plan.model).warnings if found.code not in given]
    # The worst first, since a full page cuts the list short.
    rest.sort(key=lambda found: -found.severity)
    return tuple(dict.fromkeys([*map(str, remarks), *(f.message for f in (*rest, *comparison.warnings))]))


def default_title(plan: Plan) -> str:
    if plan.outlook:
        return _("{what}: outlook and options", what=subject(plan.outlook, plan.place))
    return _("Outlook and options")


def write_brief(plan: Plan, *, progress: Progress = None) -> Brief:
    comparison, cover = compare(plan, progress=part_of(progress, 0, 0.6)), plan.cover
    undermined = bool(sentences.doubts(plan)) and not plan.outlook
    return Brief(
        current_language(),
        cover.title or default_title(plan),
        tuple(part.strip() for part in (cover.place, cover.date, cover.author) if part.strip()),
        notice(plan),
        sentences.bottom_line(comparison),
        tuple(forecast_table(plan.outlook)) if plan.outlook else (),
        _key_numbers(comparison),
        brief_chart(comparison),
        comparison_table(comparison, ("deaths", "hospital") if undermined else ()),
        tuple((o.name, describe_scenario(plan, o.scenario)) for o in comparison.outcomes if o.scenario),
        ending(comparison),
        _trust(comparison),
        _assumptions(plan),
        all_warnings(comparison),
        annex(comparison),
    )
