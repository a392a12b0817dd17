"""The ranked table: as text, as CSV, and with each region's small curve."""

import math
from collections import Counter
from collections.abc import Sequence

from epimodels.cases.series import Time
from epimodels.forecasting.assessment import FEW_CASES
from epimodels.forecasting.regional.result import PER_PEOPLE, Region, Regions
from epimodels.intervals import Estimate, count_texts, ratio_texts, with_range
from epimodels.language import _, format_number, time_label
from epimodels.reporting.csv_export import Rows, Table
from epimodels.reporting.style import VERMILION

# A curve has so many periods. It is drawn in whole units, which take the fewest bytes.
_PERIODS, _STEP, _HEIGHT = 26, 4, 24
# Trends differ in shape as well as in colour.
TREND_MARKS = {"growing": "▲", "shrinking": "▼", "steady": "=", "unclear": "?"}


def trend_names() -> dict[str, str]:
    return {"growing": _("Rising"), "shrinking": _("Falling"), "steady": _("Steady"), "unclear": _("Unclear")}


def trend_text(region: Region) -> str:
    if region.trend is None:
        return ""
    return trend_names()[region.trend] if region.enough_cases else _("Too few cases")


def rate_text(rate: float) -> str:
    """One decimal, so that a column lines up, unless that would make a few cases look like none."""
    return format_number(rate, 1) if 0 < rate < 0.1 else format_number(rate, decimals=1)


def _r(region: Region) -> Estimate | None:
    return region.r if region.enough_cases else None


def usual_period(regions: Sequence[Region]) -> tuple[Time, Time] | None:
    """The first and last day of most regions' latest count."""
    periods = Counter(
        (region.history.starts[-1], region.history.ends[-1])
        for region in regions
        if region.history and not region.stopped
    )
    return periods.most_common(1)[0][0] if periods else None


def _note(region: Region, period: tuple[Time, Time] | None) -> str:
    """Why a row is empty, or why its numbers are not quite like the others'."""
    said = [str(region.problem)] if region.problem else []
    history = None if region.stopped else region.history
    if history and (history.starts[-1], history.ends[-1]) != period:
        first, last = time_label(history.starts[-1]), time_label(history.ends[-1])
        said.append(_("Its latest count is for {first} to {last}.", first=first, last=last))
        if region.incomplete:
            said.append(_("Later reports were set aside as incomplete."))
    if region.alert and history and region.channel and history.counts[-1] <= region.channel.upper[-1]:
        said.append(_("A later count, though incomplete, is already above the usual level."))
    return " ".join(said)


def _alert_text(region: Region, any_channel: bool) -> str:
    if region.alert is None:
        # A blank beside other regions' alerts would read as “all is well”.
        return _("Not known") if any_channel and not region.problem else ""
    return _("Above usual") if region.alert else ""


def table_cells(result: Regions) -> tuple[dict[str, str], list[dict[str, str]]]:
    """The headers of the columns that hold anything, and the cells of the regions and then the totals."""
    every = (*result.regions, *result.totals)
    period = usual_period(result.regions or every)
    any_channel = any(region.alert is not None for region in every)
    rows = []
    for rank, region in enumerate(every, 1):
        r, cases = _r(region), region.ahead and region.ahead.cases
        ahead = with_range(*count_texts(cases)) if cases else ""
        rows.append(
            {
                "rank": "" if region.is_total or (region.problem and not region.alert) else str(rank),
                "name": region.title,
                "latest": "" if region.latest is None else format_number(region.latest, decimals=0),
                "rate": "" if region.rate is None else rate_text(region.rate),
                "trend": trend_text(region),
                "r": with_range(*ratio_texts(r)) if r else "",
                "ahead": "" if region.monthly else ahead,
                "month": ahead if region.monthly else "",
                "alert": _alert_text(region, any_channel),
                "note": _note(region, period),
            }
        )
    kinds = {region.monthly for region in every if region.latest is not None}
    levels = {"country": _("Country"), "province": _("Province"), "district": _("District")}
    headers = {
        "rank": _("Rank"),
        "name": levels.get(result.level, _("Region")),
        "latest": _("Latest count")
        if len(kinds) > 1
        else _("Latest month")
        if any(kinds)
        else _("Latest week"),
        "rate": _("Per {people}", people=PER_PEOPLE),
        "trend": _("Trend"),
        "r": "R",
        "ahead": _("Next two weeks"),
        "month": _("Next month"),
        "alert": _("Alert"),
        "note": _("Note"),
    }
    return {
        key: text for key, text in headers.items() if key == "name" or any(row[key] for row in rows)
    }, rows


def regions_table(result: Regions) -> Table:
    """A row of text for each of `result.regions` and then each of `result.totals`."""
    headers, rows = table_cells(result)
    return tuple(headers.values()), [tuple(row[key] for key in headers) for row in rows]


def _numbers(name: str, estimate: Estimate | None) -> dict[str, object]:
    numbers = estimate.numbers if estimate else (None,) * 3
    return dict(zip((name, f"{name}_lower", f"{name}_upper"), numbers, strict=True))


def regions_rows(result: Regions) -> Rows:
    """For `to_csv`: unrounded numbers, under headers that are the same in every language."""
    records = []
    for region, cells in zip((*result.regions, *result.totals), table_cells(result)[1], strict=True):
        history, ahead, people = None if region.stopped else region.history, region.ahead, region.population
        records.append(
            {
                "rank": int(cells["rank"]) if cells["rank"] else None,
                "region": cells["name"],
                "is_total": int(region.is_total),
                "latest_start": history and history.starts[-1],
                "latest_end": history and history.ends[-1],
                "latest_cases": region.latest,
                "population": people and people.people,
                "population_source": people and str(people.source),
                f"rate_per_{PER_PEOPLE}": region.rate,
                "trend": region.trend,
                **_numbers("r", _r(region)),
                "chance_of_rise": region.chance_of_rise,
                "forecast_start": ahead and ahead.start,
                "forecast_end": ahead and ahead.end,
                **_numbers("forecast_cases", ahead.cases if ahead else None),
                "alert": None if region.alert is None else int(region.alert),
                "alert_threshold": region.threshold,
                "note": cells["note"],
                "disease": result.disease.id,
                "data": str(result.source),
            }
        )
    return [tuple(records[0]), *(tuple(row.values()) for row in records)] if records else []


def _path(values: Sequence[float], top: float) -> str:
    """Up to the right edge, and broken where a value is missing."""
    parts, before = [], None
    for x, value in enumerate(values, _PERIODS - len(values)):
        y = None if math.isnan(value) else round(_HEIGHT * (1 - max(value, 0) / top))
        if y is not None:
            # The step of no length keeps a count between two gaps in sight, as a dot.
            parts.append(f"M{x * _STEP} {y}l0 0" if before is None else f" {_STEP}{y - before:+}")
        before = y
    return "".join(parts).replace("+", " ")


def sparkline(region: Region) -> str:
    """An inline SVG of the last counts in the text's colour, with the alert threshold dotted. Or nothing."""
    if not region.history:
        return ""
    counts = region.history.counts[-_PERIODS:]
    limits = region.channel.upper[-_PERIODS:] if region.channel else ()
    # The floor keeps a step from 1 to 3 from looking like a surge.
    top = max([FEW_CASES, *filter(math.isfinite, (*counts, *limits))])
    limit = f'<path d="{_path(limits, top)}" stroke="{VERMILION}" stroke-dasharray="1 3"/>' if limits else ""
    width, height = (_PERIODS - 1) * _STEP + 2, _HEIGHT + 2
    return (
        f'<svg viewBox="-1 -1 {width} {height}" width="{width}" height="{height}" fill="none" '
        f'stroke-linecap="round">{limit}'
        f'<path d="{_path(counts, top)}" stroke="currentColor" stroke-width="1.4"/></svg>'
    )
