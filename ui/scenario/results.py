"""Running the visitor's plan, and showing what it gives."""

from dataclasses import replace
from html import escape

import streamlit as st

from epimodels.language import _
from epimodels.reporting.scenario.chart import curve_choices, scenario_chart
from epimodels.reporting.scenario.sentences import curve_label
from epimodels.reporting.scenario.table import Cell, Table, comparison_table, curve_rows, table_rows
from epimodels.scenario import Comparison, Cover, Plan, compare
from ui import plotting, text, widgets
from ui.jobs import background

_STYLE = """<style>
.em-outcomes td:not(:first-child), .em-outcomes th:not(:first-child) { text-align: right; }
.em-outcomes td { min-width: 7rem; }
.em-outcomes span { white-space: nowrap; }
.em-outcomes small { opacity: 0.75; font-size: 0.85em; white-space: nowrap; }
.em-outcomes .em-change { font-size: 0.9em; }
</style>"""


def comparison_of(plan: Plan) -> Comparison | None:
    """None if the visitor cancelled or the run failed, which is then shown."""
    plan = replace(plan, cover=Cover())
    if plan.draws() or plan.outlook:
        return background.computed("scenarios", plan, compare, plan)
    # A few single runs take less time than a turn in the queue.
    with text.explained():
        return compare(plan)
    return None


def _cell(cell: Cell) -> str:
    def part(style: str, value: str, span: str) -> str:
        bracket = f" <small>({escape(span)})</small>" if span else ""
        return f'<div class="{style}"><span>{escape(value)}</span>{bracket}</div>' if value else ""

    parts = part("em-value", cell.value, cell.span) + part("em-change", cell.change, cell.change_span)
    return f"<td>{parts}</td>"


def outcome_table(table: Table) -> None:
    header = "".join(f'<th scope="col">{escape(label)}</th>' for label in table.header)
    rows = "".join(
        f'<tr><td><span style="color: {row.colour}">●</span> {escape(row.name)}</td>'
        f"{''.join(map(_cell, row.cells))}</tr>"
        for row in table.rows
    )
    st.html(
        f'{_STYLE}<div class="em-scroll" tabindex="0"><table class="em-table em-outcomes">'
        f"<thead><tr>{header}</tr></thead><tbody>{rows}</tbody></table></div>"
    )
    text.caption(table.note)


def chart(comparison: Comparison) -> None:
    plan, slot = comparison.plan, st.container()
    with st.container(horizontal=True, vertical_alignment="center"):
        curves = curve_choices(comparison)
        # Until the visitor chooses, the chart follows the base's main curve.
        if st.session_state.get("scenarios.main", plan.main) != plan.main:
            st.session_state["scenarios.curve"] = plan.main
        st.session_state["scenarios.main"] = plan.main
        curve = widgets.choose(_("Curve"), curves, "scenarios.curve", label_visibility="collapsed", width=240)
        log = widgets.switch(_("Log axis"), "scenarios.log")
    with slot:
        alt = _("{what} under each scenario.", what=curve_label(plan, curve))
        plotting.chart(scenario_chart(comparison, curve, log=log), "scenarios.chart", alt)


def table(comparison: Comparison) -> None:
    outcome_table(comparison_table(comparison))
    with st.container(horizontal=True, vertical_alignment="center"):
        fit = comparison.plan.fit
        data = (fit.source, fit.place) if fit else ()
        widgets.download_csv(
            _("This table"), lambda: table_rows(comparison), widgets.named_for("epimodels-scenarios", *data)
        )
        name = widgets.named_for("epimodels-scenario-curves", *data)
        widgets.download_csv(_("Daily curves"), lambda: curve_rows(comparison), name)
