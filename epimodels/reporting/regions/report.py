"""A situation report on every region, as a PDF of one or two A4 pages."""

from collections.abc import Iterator
from datetime import date
from pathlib import Path
from textwrap import shorten

import numpy as np

from epimodels.cases.options import excerpt
from epimodels.export import Record
from epimodels.forecasting.diseases import OTHER, disease_name
from epimodels.forecasting.regional.result import Regions
from epimodels.language import (
    InputError,
    Severity,
    _,
    at_least,
    current_language,
    message,
    time_label,
)
from epimodels.reporting.brief.typesetting import as_pdf, first_that_fits
from epimodels.reporting.regions import notes
from epimodels.reporting.regions.heat import heat, short_name
from epimodels.reporting.regions.table import TREND_MARKS, sparkline, table_cells
from epimodels.reporting.regions.tiles import ALERT_COLOUR, TILE_COLOURS, TILE_MARKS, tile_key, tiles

_TEMPLATE = Path(__file__).parent / "report.typ"
# From the fullest to the most compact: the table's rows, the heat map's, and the notes of each kind.
_SIZES = ((45, 30, 6), (40, 20, 5), (38, 12, 3), (30, 12, 3), (20, 10, 2), (10, 5, 1))
_MOST_TOTALS, _MOST_TICKS, _MOST_FILE_WARNINGS = 3, 5, 3
# In characters.
_LONGEST_NAME, _LONGEST_LABEL, _LONGEST_TEXT = 48, 26, 600


def _table(result: Regions, most: int) -> Record:
    headers, cells = table_cells(result)
    every = list(zip((*result.regions, *result.totals), cells, strict=True))
    count = len(result.regions)
    shown = every[: min(most, count)] + every[count : count + _MOST_TOTALS]
    rows = [
        row
        | {
            "name": short_name(row["name"], _LONGEST_NAME),
            # The reason for a missing result is given once, further down, for all that share it.
            "note": "" if region.problem else row["note"],
            "trend": row["trend"] or (_("Reports stopped") if region.stopped else _("No result")),
            "mark": TREND_MARKS[region.trend] if region.trend in ("growing", "shrinking") else "",
            "rising": region.trend == "growing",
            "told": bool(region.trend and region.enough_cases),
            "alerted": bool(region.alert),
            "total": region.is_total,
            "curve": sparkline(region).replace("<svg", '<svg xmlns="http://www.w3.org/2000/svg"'),
        }
        for region, row in shown
    ]
    filled = [key for key in headers if key != "note" and any(row[key] for row in rows)]
    keys = [key for key in filled if key in ("rank", "name")]
    keys += ["curve"] * any(row["curve"] for row in rows) + [key for key in filled if key not in keys]
    labels = headers | {"rank": "", "curve": _("Recent reports"), "alert": _("Above usual")}
    return {"columns": [(key, labels[key]) for key in keys], "rows": rows}


def _left_out(result: Regions, most: int) -> str:
    if not (rest := result.regions[most:]):
        return ""
    said = _(
        "The table shows the first {shown} of {total}; the CSV file has them all. "
        "Left out: {count}, with {rising} rising.",
        shown=most,
        total=len(result.regions),
        count=len(rest),
        rising=sum(region.trend == "growing" for region in rest),
    )
    if alerts := [region for region in rest if region.alert]:
        more = _(
            "Also above the usual level ({count}): {names}.", count=len(alerts), names=notes.named(alerts, 12)
        )
        return f"{said} {more}"
    return said


def _map(result: Regions) -> Record | None:
    if not (shown := tiles(result)):
        return None
    return {
        "tiles": [
            {
                "at": (tile.province.column, tile.province.row),
                "name": tile.province.short,
                "mark": TILE_MARKS[tile.state],
                "colours": TILE_COLOURS[tile.state],
                "alert": bool(tile.region and tile.region.alert),
            }
            for tile in shown
        ],
        "key": [(label, TILE_COLOURS[state][0]) for state, label in tile_key(shown).items()],
    }


def _heat(result: Regions, most: int) -> Record | None:
    if not (shown := heat(result, most)):
        return None
    ends, edges = shown.ends, [least for least, _label, _colour in shown.shades]
    shades = np.where(np.isnan(shown.values), -1, np.searchsorted(edges, shown.values, side="right") - 1)
    ticks = []
    for column in range(len(ends) - 1, -1, -1 - len(ends) // _MOST_TICKS):
        label, as_month = str(time_label(ends[column])), shown.monthly and isinstance(ends[column], date)
        ticks.append((column, label.partition(" ")[2] if as_month else label))
    return {
        "title": shown.title,
        "names": [short_name(region.title, _LONGEST_LABEL) for region in shown.regions],
        "cells": shades.tolist(),
        "ticks": ticks,
        "key": [(label, colour) for _least, label, colour in shown.shades],
        "note": " ".join(
            [_("A blank is a period with no report.")] * bool((shades < 0).any())
            + [_("The first {shown} are shown.", shown=len(shown.regions))] * (len(result.regions) > most)
        ),
    }


def _first(texts: list[str], most: int) -> list[str]:
    more = [_("The dashboard's Regions page has the other {count}.", count=len(texts) - most)]
    kept = texts if len(texts) <= most + 1 else texts[:most] + more
    return [shorten(text, _LONGEST_TEXT, placeholder=" …") for text in kept]


def _versions(result: Regions, place: str) -> Iterator[Record]:
    what = _("the outbreak") if result.disease.id == OTHER else disease_name(result.disease.id)
    title = (
        _("{what} in {region}", what=what, region=excerpt(place))
        if place
        else _("{what} by region", what=what)
    )
    dated = [] if result.as_of is None else [_("Data up to {time}", time=time_label(result.as_of))]
    drawn, failures = _map(result), notes.failures(result)
    doubts, own = (
        notes.doubts(result),
        [found.message for found in at_least(Severity.CAUTION, result.warnings)],
    )
    fixed = {
        "language": current_language(),
        "size": 10,
        "title": title[0].upper() + title[1:],
        "byline": dated + [str(result.source)] * bool(result.source),
        "bottom_line": [shorten(text, 2 * _LONGEST_TEXT, placeholder=" …") for text in result.bottom_line],
        "file_warnings": _first(own, _MOST_FILE_WARNINGS),
        "map": drawn,
        "alert_colour": ALERT_COLOUR,
        "caption": notes.table_caption(result),
        "notes": [
            (_("Method"), notes.method_text(result)),
            (_("Populations"), notes.populations_text(result)),
        ],
        "headings": {
            "kind": _("Situation report"),
            "table": _("Where to look first"),
            "alert": _("Above usual"),
            "yes": _("Yes"),
            "trust": _("How far to trust this"),
            "caution": _("Read the warnings under “How far to trust this” before you act on these numbers."),
            "warnings": _("Warnings"),
            "failures": _("No result"),
            "made": _("Made with EpiModels"),
        },
    }
    for rows, heat_rows, most in _SIZES:
        yield fixed | {
            "table": _table(result, rows),
            "left_out": _left_out(result, rows),
            "heat": None if drawn else _heat(result, heat_rows),
            "warnings": _first(doubts, most),
            "failures": _first(failures, most),
        }


def situation_report(result: Regions, place: str | None = None) -> bytes:
    """The bytes of a PDF for officials, in the current language.

    Args:
        result: The outlook for every region.
        place: The name of the whole area, for the title.
    """
    if compiler := first_that_fits(_TEMPLATE, _versions(result, " ".join((place or "").split()))):
        return as_pdf(compiler)
    raise InputError(message("The report does not fit on two pages. Shorten the regions' names."))
