"""Assess one region, and gather the regions that are done into a ranked result."""

import logging
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from epimodels.cases import CaseSeries
from epimodels.cases.by_region import RegionFile, RegionSeries
from epimodels.cases.incomplete import cut_off, incomplete_reports
from epimodels.cases.provinces import match_provinces
from epimodels.cases.series import MONTH, Time, day_number
from epimodels.fitting.constants import DAYS_A_WEEK
from epimodels.fitting.options import check_population
from epimodels.forecasting.assessment import NEAR_DAYS, is_monthly
from epimodels.forecasting.build_outlook import build_outlook
from epimodels.forecasting.diseases import Disease
from epimodels.forecasting.regional.channel import endemic_channel
from epimodels.forecasting.regional.history import history_of
from epimodels.forecasting.regional.result import Population, Region, Regions
from epimodels.forecasting.reports import with_earlier_rows
from epimodels.forecasting.setting import Setting
from epimodels.language import Finding, InputError, Message, Severity, message, time_label

# Reports have stopped if they are this many days behind: two weeks, or nearer two months than one.
_STOPPED_DAYS, _STOPPED_DAYS_MONTHLY = NEAR_DAYS, 1.5 * MONTH
# "Now" is this quantile of the regions' last days, so that one mistyped date does not leave the rest behind.
_NOW = 0.9
# Tuned: so many cases in one period are seldom followed by none at all.
_SUDDEN_END = 15


def _with_history(region: Region, series: CaseSeries, setting: Setting) -> Region:
    if series.kind == "active" or series.spacing > MONTH:
        return region
    series = with_earlier_rows(series)
    every = history_of(series)
    incomplete = incomplete_reports(series) if setting.incomplete is None else setting.incomplete
    history = history_of(replace(cut_off(series, incomplete), whole=None)) if incomplete else every
    if not (history and every):
        return region
    channel = endemic_channel(history, setting.disease)
    alert = history.counts[-1] > channel.upper[-1] if channel else None
    region = replace(region, history=history, channel=channel, alert=alert, reported_to=every.ends[-1])
    if alert is False and incomplete and (later := endemic_channel(every, setting.disease)):
        # An incomplete count can only grow.
        for end, count, limit in zip(every.ends[::-1], every.counts[::-1], later.upper[::-1], strict=False):
            if day_number(end) > day_number(history.ends[-1]) and count > limit:
                text = message(
                    "The count up to {time} is incomplete, but {count:.0f} is already above the usual level.",
                    time=time_label(end),
                    count=count,
                )
                return replace(region, alert=True, warnings=(Finding("incomplete-alert", text),))
    return region


def _with_outlook(region: Region, series: CaseSeries, setting: Setting, tested: bool) -> Region:
    if series.population is not None:
        check_population(series.population)
    outlook = build_outlook(series, replace(setting, population=series.population), tested=tested)
    past = outlook.track_record.get("near")
    return replace(
        region,
        trend=outlook.trend,
        r=outlook.r,
        enough_cases=outlook.assessment.enough_cases,
        chance_of_rise=outlook.chance_of_rise,
        incomplete=outlook.incomplete,
        ahead=outlook.months[0] if is_monthly(series.spacing) else outlook.next_14_days,
        track_record=outlook.assessment.records,
        past_forecasts=past.rows if past else (),
        warnings=tuple(dict.fromkeys((*region.warnings, *outlook.warnings))),
    )


def without_result(found: RegionSeries, problem: Message | None) -> Region:
    return Region(name=found.name, options=found.options, is_total=found.is_total, problem=problem)


def assess_region(found: RegionSeries, setting: Setting, tested: bool) -> Region:
    """Never raises: a failure becomes the region's `problem`. Only the file's own population is used."""
    region = without_result(found, found.problem)
    if found.series is None:
        return region
    try:
        region = _with_history(region, found.series, setting)
        return _with_outlook(region, found.series, setting, tested)
    except InputError as error:
        return replace(region, problem=error.text)
    except Exception as error:
        logging.getLogger(__name__).debug("No outlook for %s", found.name, exc_info=True)
        text = message(
            "The calculation failed unexpectedly ({error}). Check its counts, or open it on its own.",
            error=type(error).__name__,
        )
        return replace(region, problem=text)


def _as_of(regions: list[Region]) -> Time | None:
    """A last report that stands alone after a gap may have a mistyped date, and does not set the present."""
    steady = [one for one in regions if one.history and not np.isnan(one.history.counts[-2:]).any()]
    days = sorted((day for one in steady or regions if (day := one.reported_to) is not None), key=day_number)
    return days[round(_NOW * (len(days) - 1))] if days else None


def _checked_for_delay(region: Region, now: Time | None) -> Region:
    if now is None or region.reported_to is None:
        return region
    behind = day_number(now) - day_number(region.reported_to)
    values = {"last": time_label(region.reported_to), "now": time_label(now)}
    if behind >= (_STOPPED_DAYS_MONTHLY if region.monthly else _STOPPED_DAYS):
        text = message(
            "Its reports stop on {last}, while others run to {now}. Add later ones, or open it on its own.",
            **values,
        )
        # Its trend, alert and forecast are about the past, and must not be read as today's.
        kept = {name: getattr(region, name) for name in ("name", "options", "is_total", "history", "channel")}
        return Region(**kept, problem=text, stopped=True, reported_to=region.reported_to)
    if abs(behind) >= DAYS_A_WEEK:
        text = message("Reports here run to {last}, while others run to {now}.", **values)
        return replace(region, warnings=(Finding("reports-behind", text), *region.warnings))
    return region


def _rank(region: Region) -> tuple[bool, bool, bool, float, str]:
    """Rising before not, then unusual before not, then by the lowest R that the counts allow."""
    lowest_r = region.r.lower if region.r and region.enough_cases else 0.0
    return region.trend != "growing", not region.alert, region.problem is not None, -lowest_r, region.name


def _shared_notes(read: list[CaseSeries]) -> list[Finding]:
    """What is said of every region is said of the file, such as which column was taken."""
    notes = [note for note in read[0].notes if all(note in one.notes for one in read)] if read else []
    kinds = Counter(series.kind for series in read)
    if len(kinds) > 1:
        odd = [series.region or "" for series in read if series.kind != kinds.most_common(1)[0][0]]
        text = message(
            "The counts of {count} of {total}, such as {name}, were read as another kind than the rest. "
            "Say whether the file holds new or cumulative cases.",
            count=len(odd),
            total=len(read),
            name=odd[0],
        )
        notes.append(Finding("mixed-kinds", text))
    return notes


def _shared_warnings(regions: list[Region]) -> Iterator[Finding]:
    """Those that every region has are the file's, and so are zeros everywhere at its end."""
    assessed = [region for region in regions if region.trend]
    if len(assessed) > 1:
        yield from (found for found in assessed[0].warnings if all(found in one.warnings for one in assessed))
    histories = [region.history for region in regions if region.history and not region.is_total]
    cased = [
        (history.ends[i], history.counts[i])
        for history in histories
        for i in np.flatnonzero(np.array(history.counts) > 0)[-1:]
    ]
    if not cased:
        return
    last = max((end for end, _count in cased), key=day_number)
    cases = sum(count for end, count in cased if end == last)
    if cases >= _SUDDEN_END and any(day_number(history.ends[-1]) > day_number(last) for history in histories):
        text = message(
            "After {time}, the counts drop from {count:.0f} to zero everywhere. If those zeros stand for "
            "reports still to come, these results are wrong: leave them blank, or end the data on that day.",
            time=time_label(last),
            count=cases,
        )
        yield Finding("zeros-at-end", text, Severity.SERIOUS)


def gather(
    regions: Iterable[Region],
    file: RegionFile,
    disease: Disease,
    populations: Mapping[str, tuple[float, Message]],
    source: str | Message,
    notes: Iterable[Finding] = (),
) -> Regions:
    """Rank any of the file's regions, as `assess_region` gave them. `notes` follow the file's own."""
    done = list(regions)
    now = _as_of(done)
    shown = []
    for region in done:
        people = populations.get(region.name)
        population = Population(*people) if people else None
        shown.append(replace(_checked_for_delay(region, now), population=population))
    shown.sort(key=_rank)
    read = [found.series for found in file.regions if found.series]
    fullest = max(read, key=lambda series: (day_number(series.times[-1]), len(series.times)), default=None)
    parts = [found.name for found in file.regions if not found.is_total]
    warnings = dict.fromkeys((*file.notes, *_shared_warnings(done), *_shared_notes(read), *notes))
    return Regions(
        regions=tuple(region for region in shown if not region.is_total),
        totals=tuple(region for region in shown if region.is_total),
        disease=disease,
        level="province" if match_provinces(parts, file.level) else file.level,
        source=source,
        warnings=tuple(sorted(warnings, key=lambda found: -found.severity)),
        citation=replace(fullest, region=None, source=source).citation if fullest else None,
        as_of=now,
    )
