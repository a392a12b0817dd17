"""Pictures of the orders of priority."""

from datetime import date
from itertools import cycle

import numpy as np

from epimodels.cases.series import add_days
from epimodels.language import _
from epimodels.reporting.rollouts import ages, order_names
from epimodels.reporting.scenario.table import COLOURS
from epimodels.reporting.style import Figure, group_colours, time_figure
from epimodels.vaccination.checks import GROUPS
from epimodels.vaccination.rollout import Rollout
from epimodels.vaccination.strategies import Vaccination

# All are tuned. A chart ends once every curve has had this share of its total, but not before so many days.
_NEARLY_ALL, _FEWEST_DAYS = 0.999, 60
_MOST_POINTS = 120


def curve_titles() -> dict[str, str]:
    return {
        "infections": _("New infections a day"),
        "admissions": _("Admissions, by day of infection"),
        "deaths": _("Deaths, by day of infection"),
    }


def days_worth_showing(result: Vaccination) -> int:
    totals = np.cumsum([s.curves["infections"] for s in (result.baseline, *result.strategies)], axis=1)
    last = int((totals >= _NEARLY_ALL * totals[:, -1:]).all(axis=0).argmax())
    return min(max(round(1.15 * last), _FEWEST_DAYS), result.days)


def _axis(result: Vaccination, days: int, title: str, height: int) -> tuple[Figure, list[int], list[object]]:
    """An empty chart, with the days to draw and their places on it."""
    today, kept = result.outbreak.today, list(range(0, days, -(-days // _MOST_POINTS)))
    figure = time_figure(isinstance(today, date), days, title, height=height)
    return figure.update_yaxes(rangemode="tozero"), kept, [add_days(today, day) for day in kept]


def outbreak_chart(result: Vaccination, measure: str) -> Figure:
    figure, kept, x = _axis(result, days_worth_showing(result), curve_titles()[measure], 360)
    for strategy, colour in zip((result.baseline, *result.strategies), COLOURS, strict=False):
        figure.add_scatter(
            x=x,
            y=strategy.curves[measure][kept],
            name=order_names()[strategy.id],
            mode="lines",
            line={"color": colour, "dash": "solid" if strategy.rollout else "dash"},
            hovertemplate="%{y:,.3~r}",
        )
    return figure


def coverage_chart(result: Vaccination, rollout: Rollout) -> Figure:
    """The share of each age group with a full course that works."""
    days = int(min(max(1.1 * rollout.day_protected(rollout.courses), _FEWEST_DAYS), result.days))
    figure, kept, x = _axis(result, days, _("Fully vaccinated (%)"), 300)
    shares = rollout.protected(np.array(kept, dtype=float))[0]
    # Groups that are served together lie on one line.
    dashes = cycle(("solid", "dash", "dot"))
    for name, colour, column in zip(ages(GROUPS), group_colours(len(GROUPS)), shares.T, strict=True):
        figure.add_scatter(
            x=x,
            y=100 * column,
            name=name,
            mode="lines",
            line={"color": colour, "dash": next(dashes)},
            hovertemplate="%{y:.1f}%",
        )
    return figure.update_yaxes(range=[0, 102])
