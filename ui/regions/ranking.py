"""The ranked table, in HTML."""

from html import escape

from epimodels.forecasting.regional.result import Region, Regions
from epimodels.language import _
from epimodels.reporting.regions.table import TREND_MARKS, sparkline, table_cells

# On a phone the last columns are out of sight, so the verdicts and the count come first.
_FIRST = ("rank", "name", "trend", "latest", "alert", "curve")
_NUMBERS = ("latest", "rate")


def _cell(key: str, said: str, region: Region, final: bool) -> str:
    if key == "curve":
        return sparkline(region)
    if key == "name" and final:
        return f'<button value="{escape(region.name)}">{escape(said)}</button>'
    if key == "trend" and region.trend and region.enough_cases:
        mark = f'<span class="em-{region.trend}" aria-hidden="true">{TREND_MARKS[region.trend]}</span>'
        return f"{mark}\xa0{escape(said)}"
    if key == "alert" and region.alert:
        return f'<span class="em-alert">{escape(said)}</span>'
    return escape(said)


def _line(tag: str, cells: dict[str, str]) -> str:
    number = ' class="em-number"'
    return "".join(f"<{tag}{number * (key in _NUMBERS)}>{html}</{tag}>" for key, html in cells.items())


def ranking_html(result: Regions, most: int, *, final: bool) -> str:
    """Only a `final` table has buttons and curves. Past the first `most` rows, it keeps alerts and totals."""
    headers, cells = table_cells(result)
    headers |= {"rank": "#"} | ({"curve": _("Recent reports")} if final else {})
    keys = [key for key in dict.fromkeys([*_FIRST, *headers]) if key in headers and key != "note"]
    rows = []
    for index, (region, row) in enumerate(zip((*result.regions, *result.totals), cells, strict=True)):
        if index < most or (final and (region.alert or region.is_total)):
            line = _line("td", {key: _cell(key, row.get(key, ""), region, final) for key in keys})
            note = f'<tr><td></td><td colspan="{len(keys) - 1}"><p>{escape(row["note"])}</p></td></tr>'
            rows.append(f"<tbody><tr>{line}</tr>{note if row['note'] else ''}</tbody>")
    head = _line("th", {key: escape(headers[key]) for key in keys})
    table = f'<table class="em-table em-regions"><thead><tr>{head}</tr></thead>{"".join(rows)}</table>'
    return f'<div class="em-scroll">{table}</div>'
