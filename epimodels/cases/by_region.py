"""Every region's series, from one reading of a file."""

from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from epimodels.cases import vocabulary
from epimodels.cases.agreement import Agreement
from epimodels.cases.layout import places, totals
from epimodels.cases.layout.places import Place
from epimodels.cases.layout.regions import in_groups, require_one_disease
from epimodels.cases.layout.table import Table
from epimodels.cases.options import ALL, ROWS, ChoiceError, Options, Record
from epimodels.cases.series import CaseSeries, Time, day_number
from epimodels.cases.table_reader import Layout, lay_out, with_diseases_as_groups
from epimodels.cases.validation import checked
from epimodels.language import Finding, InputError, Message, message

Level = Literal["country", "province", "district", "region"]
_LEVELS: dict[int, Level] = {1: "country", 2: "province", 3: "district"}
# Among places, a name with one of these words is a total or an average, whatever else it says.
_TOTAL_WORDS = vocabulary.TOTAL | {"jumlah", "subtotal", "rata", "rerata", "average", "mean"}


@dataclass(frozen=True)
class RegionSeries:
    """Either a `series` or a `problem`. `options` read the same series from the file on its own."""

    name: str
    options: Options
    series: CaseSeries | None = None
    problem: Message | None = None
    is_total: bool = False

    def window(self, start: Time | None, end: Time | None) -> "RegionSeries":
        try:
            return replace(self, series=self.series and self.series.window(start, end))
        except InputError as error:
            return replace(self, series=None, problem=error.text)


@dataclass(frozen=True)
class RegionFile:
    """Names are unique. `notes` are about the whole file; each series has its own too."""

    regions: tuple[RegionSeries, ...]
    level: Level = "region"
    notes: tuple[Finding, ...] = ()

    def window(self, start: Time | None, end: Time | None) -> "RegionFile":
        if start is end is None:
            return self
        return replace(self, regions=tuple(region.window(start, end) for region in self.regions))


@dataclass(frozen=True, eq=False)
class _Reading:
    options: Options
    record: Record
    series: CaseSeries | None = None
    error: InputError | None = None

    @property
    def asks(self) -> str | None:
        return self.error.option if isinstance(self.error, ChoiceError) else None


def split_regions(table: Table, options: Options, record: Record, by: str | None = None) -> RegionFile:
    """`by` names the column of regions, and `options.region` a larger region to keep the parts of."""
    layout = lay_out(table, options, record)
    options = with_diseases_as_groups(layout, options)
    found, level = _find_places(layout, options, record, by)
    agreement = Agreement(layout, options, record.copy())
    readings = [_read(agreement, place.address) for place in found]
    if not readings:
        readings = [_read(agreement, options.region)]
        name = (readings[0].series and readings[0].series.region) or ALL
        found = [Place(name, name, "")]
    notes = tuple(record.notes)
    typical = next((reading for reading in readings if reading.series), readings[0])
    for reading in (*readings, typical):
        record.choices |= reading.record.choices
    record.guesses |= typical.record.guesses
    _raise_shared_problem(readings)
    is_total = (
        _totals(table, found, [reading.series for reading in readings], level) if len(found) > 1 else set()
    )
    regions = (
        RegionSeries(
            place.name, own.options, own.series, own.error.text if own.error else None, i in is_total
        )
        for i, (place, own) in enumerate(zip(found, readings, strict=True))
    )
    return RegionFile(tuple(regions), level, notes)


def _find_places(
    layout: Layout, options: Options, record: Record, by: str | None
) -> tuple[list[Place], Level]:
    """No places if the file is one series."""
    labels, table = layout.labels, layout.table
    columns = places.place_columns(labels)
    names = tuple(table.names[column] for column in columns)
    if len(columns) > 1:
        record.choices["by"] = names
    column = table.find(by) if by is not None else next(iter(columns), None)
    if by is not None and (column not in labels.columns or column in labels.diseases):
        raise ChoiceError(message("The file has no column of places called “{name}”.", name=by), "by", names)
    within = None if options.region == ALL else options.region
    if column is None:
        side_by_side = not within and (not options.column or layout.measure_column is not None)
        return places.places_in_headers(table, layout.counts) if side_by_side else [], "region"
    record.guesses["by"] = table.names[column]
    # Each region might hold only one disease, and yet not the same one as the next.
    rows, chosen = in_groups(labels, np.arange(len(table)), options.group, record.copy())
    if options.column != ROWS:
        require_one_disease(labels, table.take(rows), chosen)
    found = places.places_in_rows(labels, column, layout.counts, within, record)
    return found, _LEVELS.get(places.level_of(labels, column), "region")


def _read(agreement: Agreement, region: str | None) -> _Reading:
    options, record = replace(agreement.options, region=region), agreement.shared.copy()
    try:
        return _Reading(options, record, checked(agreement.read(region, record)))
    except InputError as error:
        return _Reading(options, record, error=error)


def _raise_shared_problem(readings: list[_Reading]) -> None:
    """A question is the whole file's if most regions put it in the same words, or if none could be read."""
    asked = [own for own in readings if own.asks]
    questions = Counter(own.error.text.template for own in asked if own.error)
    read = sum(own.series is not None for own in readings)
    for template, count in questions.most_common(1):
        first = next(own for own in asked if own.error and own.error.text.template == template)
        # A region with no rows in the chosen group, or no counts, leaves nothing to choose.
        is_open = first.asks not in ("region", "column") and not getattr(first.options, first.asks or "")
        if first.error and (not read or (is_open and count > read)):
            raise first.error
    if len(readings) == 1 and readings[0].error:
        raise readings[0].error


def _totals(table: Table, found: list[Place], series: list[CaseSeries | None], level: Level) -> set[int]:
    """The positions of the file's own totals: first each larger region's, then those of all the rest."""
    is_total = {
        i
        for i, place in enumerate(found)
        if totals.is_called_total(place.label, place.parent) or vocabulary.words(place.label) & _TOTAL_WORDS
    }
    read = {i: own for i, own in enumerate(series) if own}
    siblings = defaultdict[str, list[int]](list)
    for i in read:
        siblings[found[i].parent].append(i)
    countries = level == "country" or sum(totals.is_country(p.name) for p in found) > max(1, len(found) / 2)
    for parent, members in [*siblings.items(), ("", list(read))]:
        while len(rest := [i for i in members if i not in is_total]) > 1:
            largest = max(rest, key=lambda i: np.nansum(read[i].values))
            label = found[largest].label if parent else found[largest].label or found[largest].parent
            named = totals.may_be_total(label, parent, among_countries=countries)
            if not _is_sum(table, read[largest], [read[i] for i in rest if i != largest], named=named):
                break
            is_total.add(largest)
    return is_total


def _is_sum(table: Table, whole: CaseSeries, parts: list[CaseSeries], *, named: bool) -> bool:
    """With a name that suggests a total, it need only be large enough: some parts may not be listed."""
    days = np.array([day_number(time) for time in whole.times])
    own, others = np.nan_to_num(whole.values), np.zeros(len(days))
    for part in parts:
        when = np.array([day_number(time) for time in part.times])
        _, here, there = np.intersect1d(days, when, assume_unique=True, return_indices=True)
        others[here] += np.nan_to_num(part.values)[there]
    if named:
        return bool(others.any()) and totals.holds_parts(table, own.sum(), others.sum())
    with_cases = 1 + sum(np.nansum(part.values) > 0 for part in parts)
    return with_cases >= totals.FEWEST_LABELS and totals.equals_sum(own, others)
