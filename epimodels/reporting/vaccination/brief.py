"""A comparison of roll-outs as a brief for health officials."""

from datetime import date

import numpy as np

from epimodels.export import Array
from epimodels.forecasting.diseases import disease_name
from epimodels.language import _, current_language, format_number
from epimodels.reporting.brief.annex import Annex
from epimodels.reporting.brief.chart import Chart, Line, Points, round_steps, time_ticks
from epimodels.reporting.brief.content import Brief
from epimodels.reporting.brief.typesetting import as_pdf
from epimodels.reporting.brief_pdf import typeset
from epimodels.reporting.rollouts import order_names
from epimodels.reporting.scenario.table import COLOURS
from epimodels.reporting.vaccination import sentences
from epimodels.reporting.vaccination.charts import curve_titles, days_worth_showing
from epimodels.reporting.vaccination.table import order_meanings, orders_table
from epimodels.scenario import Cover
from epimodels.vaccination.strategies import Vaccination

_HEADROOM = 1.1


def _chart(result: Vaccination) -> Chart:
    measure = "deaths" if "deaths" in result.rankings else "infections"
    days, today, strategies = (
        days_worth_showing(result),
        result.outbreak.today,
        (result.baseline, *result.strategies),
    )
    top = _HEADROOM * max(float(s.curves[measure][:days].max()) for s in strategies) or 1.0

    def points(values: Array) -> Points:
        return list(np.column_stack([np.arange(days) / days, values[:days] / top]).round(4).tolist())

    title = curve_titles()[measure]
    return Chart(
        title if isinstance(today, date) else _("{what}, by day", what=title),
        "",
        [(float(day) / days, label) for day, label in time_ticks(today, 0, days)],
        [(float(level / top), format_number(level)) for level in round_steps(0, top, 6)],
        [
            Line(order_names()[strategy.id], colour, points(strategy.curves[measure]), [])
            for strategy, colour in zip(strategies, COLOURS, strict=False)
        ],
    )


def vaccination_brief(result: Vaccination, place: str = "") -> Brief:
    disease, place = disease_name(result.rollout.community.disease), Cover(place=place).place
    answer, *rest = sentences.needs(result)
    method = _(
        "Infections follow a renewal equation in five age groups. The vaccine protects a share of people "
        "wholly, and makes infection milder in the rest. Doses go to the immune too, and pass to the next "
        "group when one is done. R is the leading eigenvalue of the next-generation matrix."
    )
    return Brief(
        language=current_language(),
        title=_("Vaccination against {disease}: how many doses, for whom, by when", disease=disease),
        byline=(place,) if place else (),
        notice=sentences.notice(),
        bottom_line=tuple(filter(None, [answer, " ".join(rest), *sentences.best_orders(result)])),
        forecasts=(),
        key_numbers=(),
        chart=_chart(result),
        table=orders_table(result),
        options=order_meanings(result),
        ending=([], [], []),
        trust=(
            (_("Track record"), _("None: a what-if is not tested against data.")),
            (_("Ranges"), sentences.range_meaning()),
        ),
        assumptions=tuple(sentences.assumptions(result)),
        warnings=tuple(found.message for found in result.warnings),
        annex=Annex((), (), method),
    )


def vaccination_pdf(result: Vaccination, place: str = "") -> bytes:
    return as_pdf(typeset(vaccination_brief(result, place)))
