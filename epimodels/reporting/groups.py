"""What there is to show of a model's groups."""

from collections.abc import Sequence

import numpy as np
from babel import Locale

from epimodels.export import Array
from epimodels.language import _, current_language, format_number
from epimodels.model.countries import countries, credit
from epimodels.model.groups import Groups
from epimodels.model.population import cases_in, people_in
from epimodels.reporting.csv_export import Table
from epimodels.reporting.style import BLUE, Figure, chart_text, new_figure, translucent
from epimodels.reporting.units import Units
from epimodels.simulation import Run, epidemic_peak
from epimodels.simulation.solver import solve

# More groups than this leave no room for a number in each cell.
_MOST_LABELLED = 8


def country_name(code: str) -> str:
    english, short = countries()[code]
    return str(Locale(current_language()).territories.get(short, english))


def country_names() -> dict[str, str]:
    """By code, in the reader's language and order."""
    return dict(sorted(((code, country_name(code)) for code in countries()), key=lambda pair: pair[1]))


def groups_sentence(groups: Groups) -> str:
    said = [
        _(
            "The diagram and equations show one group, i, of {count}. Cᵢⱼ is how many people of group j "
            "one of group i meets in a day, and wᵢ is the group's share of the population.",
            count=len(groups),
        )
    ]
    if groups.ageing.any():
        said.append(_("Besides, people age from each group to the next."))
    return " ".join(said)


def country_credit(code: str) -> str:
    """Empty if there is no country."""
    return f"{country_name(code)}. {credit()}" if code else ""


def matrix_chart(matrix: Array, names: Sequence[str], rows: str, columns: str) -> Figure:
    labels, places = [chart_text(name) for name in names], list(range(len(names)))
    figure = new_figure(columns, rows, height=360)
    figure.add_heatmap(
        z=matrix,
        zmin=0,
        colorscale=[translucent(BLUE, 0.04), translucent(BLUE, 0.85)],
        text=[[format_number(value, 3) for value in row] for row in matrix.tolist()],
        customdata=[[f"{row} ← {column}" for column in labels] for row in labels],
        hovertemplate="%{customdata}: %{text}<extra></extra>",
        showscale=len(names) > _MOST_LABELLED,
        colorbar={"thickness": 12, "outlinewidth": 0},
        xgap=1,
        ygap=1,
    )
    if len(names) <= _MOST_LABELLED:
        # Unlike a heat map's own labels, these take the theme's colour.
        for (row, column), value in np.ndenumerate(matrix):
            figure.add_annotation(x=column, y=row, text=format_number(value, 3), showarrow=False)
    ticks = {"tickvals": places, "ticktext": labels, "showgrid": False, "zeroline": False}
    return figure.update_xaxes(**ticks).update_yaxes(**ticks, autorange="reversed")


def contact_chart(groups: Groups) -> Figure:
    assert groups.contacts is not None
    return matrix_chart(
        groups.contacts, groups.names, _("Group of the person"), _("Contacts a day, by the group that is met")
    )


def group_table(run: Run, units: Units) -> Table:
    """Each group's size, peak and infections."""
    model, groups = run.model, run.model.declaration.groups
    assert groups
    system, names = model.system, np.array(model.compartment_names)
    entered = system.group_of[system.stoichiometry.argmax(axis=0)]
    tallies = tuple(tuple(f for f in system.case_flows if entered[f] == g) for g in range(len(groups)))
    infections = solve(model, run.times[[0, -1]], tallies=tallies)[-1, len(names) :]
    rows: list[list[object]] = []
    for group, name in enumerate(groups.names):
        own = system.group_of == group
        size = model.start[own & people_in(system)].sum()
        peak = epidemic_peak(run, names[own & cases_in(system)].tolist())
        amounts = map(units.rounded, (size, peak.value, infections[group]))
        rows.append([name, *amounts, format_number(100 * infections[group] / size) if size else "–"])
    total = _("Infections in {span}", span=run.model.time_unit.span(run.times[-1]))
    return [_("Group"), _("Size"), _("Peak infected"), total, _("For each 100 people")], rows
