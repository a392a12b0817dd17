"""A region whose own rows leave their kind, date order or period in doubt is read as the others are."""

from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from epimodels.cases import vocabulary
from epimodels.cases.layout import places
from epimodels.cases.layout.table import Table
from epimodels.cases.options import ALL, ChoiceError, Options, Record
from epimodels.cases.series import MONTH, USUAL_STEP_SHARE, CaseSeries, Kind, day_number
from epimodels.cases.table_reader import Layout, lay_out, read_layout, with_diseases_as_groups
from epimodels.language import InputError, message

# Tuned: the regions that are consulted, and the fewest steps that show a region's own period.
MOST_CONSULTED, FEWEST_STEPS = 12, 4
# Tuned: new cases may keep rising, but a running total seldom falls, so this share of new ones decides.
NEW_SHARE = 1 / 3


def read_table(table: Table, options: Options, record: Record) -> CaseSeries:
    layout = lay_out(table, options, record)
    options = with_diseases_as_groups(layout, options)
    return Agreement(layout, options, record.copy()).read(options.region, record)


@dataclass(frozen=True, eq=False)
class Agreement:
    """The same few regions are consulted whichever is read, so one alone is read as it is among all."""

    layout: Layout
    options: Options
    shared: Record

    def read(self, region: str | None, record: Record) -> CaseSeries:
        options = replace(self.options, region=region)
        if region in (None, ALL):
            return read_layout(self.layout, options, record)
        before = record.copy()
        try:
            series = read_layout(self.layout, options, record)
        except ChoiceError as error:
            orders = (
                {other.date_order for other, _sure in self._others} if error.option == "date_order" else set()
            )
            if len(orders := orders - {None}) != 1:
                raise
            options = replace(options, date_order=orders.pop())
            series = self._again(options, record, before)
        inferred = series.kind == "cumulative" and not vocabulary.stated_kind(series.column or "")
        doubted = "kind" in record.doubts
        if not options.kind and (doubted or inferred):
            kind, sure = self._kind
            if kind and (kind != series.kind or (doubted and sure)):
                text = message("The counts were read as the same kind as the other regions' counts.")
                if sure:
                    before.note("kind", text)
                else:
                    before.warn("doubtful-kind", text)
                series = self._again(replace(options, kind=kind), record, before)
        return self._in_step(series)

    def _again(self, options: Options, record: Record, before: Record) -> CaseSeries:
        vars(record).update(vars(before.copy()))
        return read_layout(self.layout, options, record)

    @cached_property
    def _others(self) -> list[tuple[CaseSeries, bool]]:
        """Each with whether its kind is sure."""
        layout, found = self.layout, []
        with suppress(InputError):
            if columns := places.place_columns(layout.labels):
                found = places.places_in_rows(layout.labels, columns[0], layout.counts, None, Record())
            elif not self.options.column:
                found = places.places_in_headers(layout.table, layout.counts)
        others = []
        for place in found[:: 1 + len(found) // (MOST_CONSULTED + 1)]:
            with suppress(InputError):
                own, record = replace(self.options, region=place.address), self.shared.copy()
                others.append((read_layout(layout, own, record), "kind" not in record.doubts))
        return others

    @cached_property
    def _kind(self) -> tuple[Kind | None, bool]:
        """And whether it is sure. Where no region is sure, it is that of most."""
        if votes := Counter(series.kind for series, sure in self._others if sure):
            return "new" if votes["new"] >= NEW_SHARE * votes.total() else votes.most_common(1)[0][0], True
        votes = Counter(series.kind for series, _sure in self._others)
        return next((kind for kind, count in votes.items() if 2 * count > votes.total()), None), False

    def _in_step(self, series: CaseSeries) -> CaseSeries:
        """A quiet district may have rows only for the weeks in which it had cases."""
        steps = np.diff([day_number(time) for time in series.times])
        regular = np.abs(steps - series.spacing) <= series.spacing // 10
        if series.absent_is_zero or (len(steps) >= FEWEST_STEPS and regular.mean() > USUAL_STEP_SHARE):
            return series
        fullest = max(
            (other for other, _sure in self._others), key=lambda other: len(other.times), default=series
        )
        spacing = fullest.spacing
        fits = (steps >= spacing - 2) if spacing >= MONTH else (steps % spacing == 0)
        if not fits.all() or (len(steps) and spacing >= series.spacing):
            return series
        outcomes = {name: getattr(series, name) for name in ("recoveries", "deaths")}
        spaced = {name: part and replace(part, spacing=spacing) for name, part in outcomes.items()}
        return replace(series, spacing=spacing, dated_at_end=fullest.dated_at_end, **spaced)
