"""The Regions page's result."""

import streamlit as st

from epimodels.forecasting.regional.result import Region, Regions
from epimodels.language import Severity, _, at_least, notes_among
from epimodels.reporting.regions import charts, notes
from epimodels.reporting.regions.table import regions_rows
from ui import navigation, plotting, text, widgets
from ui.cases.source import SAMPLE
from ui.components import mount_table
from ui.fit import state as fit_state
from ui.regions.inputs import Request
from ui.regions.ranking import ranking_html

# The rows that are shown until the visitor asks for all, and while the rest are being worked out. Tuned.
_FIRST_ROWS, _ROWS_SO_FAR = 40, 10
_PICKED, _SHOWN = "regions.picked", "regions.shown"


def so_far(result: Regions) -> None:
    text.caption(_("The most pressing of those that are done:"))
    st.html(ranking_html(result, _ROWS_SO_FAR, final=False))


def _pick(name: object) -> None:
    st.session_state[_PICKED] = name


def _open_on_fit(region: Region, request: Request) -> None:
    source = request.source
    source.options, source.start, source.end = region.options, None, request.reading.end
    source.attempt, source.choices = None, {}
    if source.is_sample:
        st.session_state[SAMPLE] = source.name
    fit_state.hand_over(
        fit_state.Handed(request.setting, region.population.people if region.population else None)
    )
    navigation.go_to("fit")


def _downloads(result: Regions) -> None:
    def pdf() -> bytes:
        # The typesetter is large, and most visitors never need it in the server.
        from epimodels.reporting.regions.report import situation_report

        return situation_report(result)

    with st.container(horizontal=True):
        widgets.download(_("Situation report (PDF)"), pdf, "epimodels-regions.pdf", "application/pdf")
        widgets.download_csv(_("Table (CSV)"), lambda: regions_rows(result), "epimodels-regions.csv")


def _ranking(result: Regions) -> None:
    total = len(result.regions)
    most = total if st.session_state.get("regions.all") else _FIRST_ROWS
    mount_table("regions.ranking", ranking_html(result, most, final=True), _pick)
    text.caption(f"{_('Click a name to open it on Fit.')} {notes.table_caption(result)}")
    if total > _FIRST_ROWS:
        widgets.switch(_("Show all {count}", count=total), "regions.all")


def _one_region(by_name: dict[str, Region]) -> None:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        region = by_name[widgets.choose(_("Region"), {name: r.title for name, r in by_name.items()}, _SHOWN)]
        st.button(_("Open on Fit"), icon=":material/query_stats:", on_click=_pick, args=(region.name,))
    if figure := charts.channel_chart(region):
        plotting.chart(figure, "regions.channel", _("Reported cases against their usual level"))
    if region.problem:
        text.note(region.problem)
    text.findings(region.warnings)


def summary(result: Regions, request: Request) -> None:
    by_name = {region.name: region for region in (*result.regions, *result.totals)}
    if isinstance(picked := st.session_state.pop(_PICKED, None), str) and picked in by_name:
        _open_on_fit(by_name[picked], request)
    answer, *rest = result.bottom_line
    with st.container(gap="xsmall"):
        text.lead(answer)
        text.findings(at_least(Severity.CAUTION, result.warnings))
        text.say(" ".join(rest))
        text.caption(result.citation)
    _downloads(result)
    if tiles := charts.tile_map(result):
        plotting.chart(tiles, "regions.map", _("The provinces by their trend"), _pick)
    _ranking(result)
    text.doubts(notes.doubts(result))
    left, right = st.columns(2, gap="large")
    with left:
        if heat := charts.heat_map(result):
            st.subheader(_("Over time"), anchor=False)
            plotting.chart(heat, "regions.heat", _("Each region's cases over time"), _pick)
    with right:
        st.subheader(_("One region"), anchor=False)
        _one_region(by_name)
    st.subheader(_("How this was worked out"), anchor=False)
    populations = f"{_('Populations')}: {notes.populations_text(result)}"
    remarks = [note.message for note in notes_among(result.warnings)]
    st.caption(text.bullets([notes.method_text(result), populations, *remarks]))
