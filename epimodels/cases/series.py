"""A series of case counts as its file gives it, and the observations that a model can be fitted to."""

import calendar
import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from epimodels.cases.accounting import RowTally
from epimodels.cases.batches import Periods, merge_batches
from epimodels.cases.limits import LEAP_YEAR, LONGEST_MONTH, SHORTEST_MONTH
from epimodels.export import Frame, Record, frame, record
from epimodels.language import Finding, InputError, Message, message

Kind = Literal["new", "cumulative", "active"]
Time = date | int
KINDS: tuple[Kind, ...] = ("new", "cumulative", "active")
MONTH, QUARTER, YEAR = 30, 91, 365
SHORTEST_QUARTER, LONGEST_QUARTER = 90, 92
# Tuned: the most reports in a dip of a running total.
LONGEST_DIP = 3
# Tuned: a series is daily if it has this many one-day steps, or has one and no step has this share.
FEWEST_DAILY_STEPS, USUAL_STEP_SHARE = 5, 0.6
# Tuned: how far a period may stretch to meet its neighbour.
MOST_STRETCH = 1.3


def day_number(time: Time) -> int:
    return time.toordinal() if isinstance(time, date) else time


def add_days(time: Time, days: int) -> Time:
    return time + timedelta(days) if isinstance(time, date) else time + days


def usual_spacing(days: NDArray[np.int64]) -> int:
    """The commonest step between ascending day numbers, with MONTH, QUARTER and YEAR for calendar steps."""
    steps = np.diff(days)
    steps = np.where((steps >= SHORTEST_MONTH) & (steps <= LONGEST_MONTH), MONTH, steps)
    steps = np.where((steps >= SHORTEST_QUARTER) & (steps <= LONGEST_QUARTER), QUARTER, steps)
    steps = np.where(steps == LEAP_YEAR, YEAR, steps)
    if not len(steps):
        return 1
    sizes, counts = np.unique(steps, return_counts=True)
    # A daily series with many days missing is still daily.
    if sizes[0] == 1 and (counts.max() < USUAL_STEP_SHARE * len(steps) or counts[0] >= FEWEST_DAILY_STEPS):
        return 1
    return int(sizes[counts.argmax()])


def citation(source: object, description: object) -> Message:
    """The line that tells a result's reader which data it came from."""
    if not source:
        return message("Data: {description}", description=description)
    return message("Data: “{name}”. {description}", name=source, description=description)


@dataclass(frozen=True, eq=False)
class Observations:
    """Counts ready to fit, with nothing missing or negative. Day 0 is the start of `origin`.

    New cases: `counts[i]` arose from day `starts[i]` up to day `ends[i]`, so one day's count spans 0 to 1.
    Active cases: `counts[i]` people were ill on day `starts[i]`, which equals `ends[i]`.
    """

    kind: Literal["new", "active"]
    origin: Time
    starts: NDArray[np.int64]
    ends: NDArray[np.int64]
    counts: NDArray[np.float64]

    def time(self, day: int) -> Time:
        return add_days(self.origin, int(day))


@dataclass(frozen=True)
class CaseSeries:
    """`times` ascend, and `values` are as in the file, with NaN where one is missing.

    `spacing` is the usual number of days between reports: 30 is a month, 91 a quarter and 365 a year.
    """

    kind: Kind
    times: tuple[Time, ...]
    values: tuple[float, ...]
    spacing: int = 1
    column: str | None = None
    region: str | None = None
    notes: tuple[Finding, ...] = ()
    recoveries: "CaseSeries | None" = None
    deaths: "CaseSeries | None" = None
    population: float | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    # A week's or month's count is dated by its last day, not its first.
    dated_at_end: bool = False
    # In a list of cases, a day with no row had no cases.
    absent_is_zero: bool = False
    # The last running total before a window, so that the window's first day keeps its count.
    previous: tuple[Time, float] | None = None
    # The series that a window was cut from.
    whole: "CaseSeries | None" = field(default=None, compare=False, repr=False)
    # What results call these data, such as the file's name.
    source: str | Message = field(default="", compare=False)
    # The labels of the rows that were chosen, such as a disease. They are not kept in saved work.
    groups: tuple[str, ...] = field(default=(), compare=False)
    # What became of each row of the file. It is not kept in saved work.
    rows: RowTally | None = field(default=None, compare=False)

    @classmethod
    def from_values(
        cls,
        values: Iterable[float | None],
        *,
        times: Iterable[Time] | None = None,
        kind: Kind = "new",
        population: float | None = None,
    ) -> "CaseSeries":
        """Without `times`, the values fall on days 1, 2, 3 and so on."""
        counts = tuple(math.nan if value is None else float(value) for value in values)
        given = range(1, len(counts) + 1) if times is None else times
        when = tuple(date.fromordinal(t.toordinal()) if isinstance(t, date) else int(t) for t in given)
        days = np.array([day_number(time) for time in when], dtype=np.int64)
        if not counts or len(when) != len(counts) or (np.diff(days) <= 0).any():
            raise InputError(message("Give one time for each value, in ascending order and with no repeats."))
        return cls(kind, when, counts, usual_spacing(days), population=population)

    @property
    def dated(self) -> bool:
        return isinstance(self.times[0], date)

    @property
    def label(self) -> Message:
        """What is counted, as an axis would name it."""
        if self.kind != "new":
            return message("Cumulative cases") if self.kind == "cumulative" else message("Active cases")
        return {
            1: message("New cases a day"),
            7: message("New cases a week"),
            MONTH: message("New cases a month"),
            QUARTER: message("New cases a quarter"),
            YEAR: message("New cases a year"),
        }.get(self.spacing, message("New cases every {days} days", days=self.spacing))

    @property
    def description(self) -> Message:
        """One sentence on how the file was read."""
        first, last = self.times[0], self.times[-1]
        what = (
            message("{what} in {region}", what=self.label, region=self.region) if self.region else self.label
        )
        if not self.dated:
            return message("{what}, day {first:d} to day {last:d}.", what=what, first=first, last=last)
        if self.date_order == "dmy":
            return message("{what}, {first} to {last}, dates day-first.", what=what, first=first, last=last)
        if self.date_order == "mdy":
            return message("{what}, {first} to {last}, dates month-first.", what=what, first=first, last=last)
        return message("{what}, {first} to {last}.", what=what, first=first, last=last)

    @property
    def citation(self) -> Message:
        return citation(self.source, self.description)

    def to_dict(self) -> Record:
        """What `epimodels read --json` prints."""
        return record(
            description=self.description,
            region=self.region,
            **self._counts(),
            spacing=self.spacing,
            population=self.population,
            recoveries=self.recoveries and self.recoveries._counts(),
            deaths=self.deaths and self.deaths._counts(),
            notes=self.notes,
            rows=self.rows,
        )

    def _counts(self) -> Record:
        values = [int(value) if value.is_integer() else value for value in self.values]
        return {"kind": self.kind, "column": self.column, "times": self.times, "values": values}

    def to_frame(self) -> Frame:
        """A row for each `date` or `day`, with NaN where a count is missing.

        Each column is named by its own kind, as in `new_cases`, `new_recoveries` and `cumulative_deaths`.
        """
        index = self.csv_header()[0]
        parts = {"cases": self, "recoveries": self.recoveries, "deaths": self.deaths}
        cases, *outcomes = (
            frame({index: part.times, f"{part.kind}_{name}": part.values}, index)
            for name, part in parts.items()
            if part
        )
        return cases.join(outcomes, how="outer").sort_index()

    def csv_header(self) -> tuple[str, str]:
        return "date" if self.dated else "day", f"{self.kind}_cases"

    def window(self, start: Time | None = None, end: Time | None = None) -> "CaseSeries":
        """The part from `start` to `end`, both included."""
        if any(limit is not None and isinstance(limit, date) != self.dated for limit in (start, end)):
            raise InputError(
                message("This series has dates, so give the window as dates, such as 2021-06-10.")
                if self.dated
                else message("This series has day numbers, so give the window as day numbers.")
            )
        part = self._between(start, end)
        if part is None:
            raise InputError(
                message(
                    "The window holds no counts. The series runs from {first} to {last}.",
                    first=self.times[0],
                    last=self.times[-1],
                )
            )
        return part if len(part.times) == len(self.times) else replace(part, whole=self.whole or self)

    def _between(self, start: Time | None, end: Time | None) -> "CaseSeries | None":
        days = [day_number(time) for time in self.times]
        low = 0 if start is None else int(np.searchsorted(days, day_number(start)))
        high = len(days) if end is None else int(np.searchsorted(days, day_number(end), side="right"))
        if all(math.isnan(value) for value in self.values[low:high]):
            return None
        previous = self.previous
        if self.kind == "cumulative" and low:
            earlier = [point for point in self._trusted_totals() if day_number(point[0]) < days[low]]
            # A total from long before would stretch the first count far outside the window.
            near = earlier and days[low] - day_number(earlier[-1][0]) <= self.spacing + 1
            previous = earlier[-1] if near else None
        return replace(
            self,
            times=self.times[low:high],
            values=self.values[low:high],
            previous=previous,
            recoveries=self.recoveries._between(start, end) if self.recoveries else None,
            deaths=self.deaths._between(start, end) if self.deaths else None,
        )

    def observations(self, *, origin: Time | None = None) -> Observations:
        """Counts to fit. Day 0 is the start of the first one, unless `origin` names another day.

        Missing and negative counts are left out. Running totals are differenced: the first only sets the
        level, one after skipped days spans them all, and falls are handled as `consistent_totals` says.
        A batch spans the zeros before it that stand for "no report", and such zeros at the end are left out.
        """
        reports = self.reports()
        starts, ends, counts = reports.take(reports.counts >= 0)
        if origin is None:
            origin = add_days(self.times[0], int(starts[0]) - day_number(self.times[0]) if len(starts) else 0)
        zero = day_number(origin)
        kind: Literal["new", "active"] = "active" if self.kind == "active" else "new"
        return Observations(kind, origin, starts - zero, ends - zero, counts)

    def reports(self) -> Periods:
        """The observations in day numbers, with the negative corrections still among them."""
        periods = self.periods()
        if self.kind == "active" or self.absent_is_zero or not len(periods.counts):
            return periods.take(~np.isnan(periods.counts))
        if self.whole is None:
            return merge_batches(periods, self.spacing)
        # A window may open in the middle of a batch. Later rows are never used: a backtest must not see them.
        earlier = self.whole.periods()
        earlier = earlier.take(earlier.ends <= periods.starts[0])
        merged = merge_batches(earlier.followed_by(periods), self.spacing)
        return merged.take(merged.ends > periods.starts[0])

    def periods(self) -> Periods:
        """The days that each count covers if there are no batches, with running totals differenced."""
        if self.kind == "cumulative":
            kept = self._trusted_totals()
            edges = np.array([day_number(time) + 1 for time, _total in kept], dtype=np.int64)
            return Periods(edges[:-1], edges[1:], np.diff([float(total) for _time, total in kept]))
        days = np.fromiter(map(day_number, self.times), np.int64, len(self.times))
        values = np.array(self.values, dtype=float)
        if self.kind == "active":
            return Periods(days, days, values)
        if self.absent_is_zero:
            every = np.arange(days[0], days[-1] + 1)
            return Periods(every, every + 1, np.bincount(days - days[0], values).astype(float))
        lengths = np.full(len(days), self.spacing)
        if self.spacing in (MONTH, YEAR):
            lengths[:] = [self._length(time) for time in self.times]
        # A period never overlaps its neighbour, and takes up a stray day or two between them.
        steps = np.diff(days)
        inner = lengths[1:] if self.dated_at_end else lengths[:-1]
        inner[:] = np.where(steps <= inner * MOST_STRETCH, steps, inner)
        starts = days + 1 - lengths if self.dated_at_end else days
        return Periods(starts, starts + lengths, values)

    def _trusted_totals(self) -> list[tuple[Time, float]]:
        points = [*([self.previous] if self.previous else []), *zip(self.times, self.values, strict=True)]
        known = [(time, total) for time, total in points if total >= 0]
        return [known[i] for i in consistent_totals([total for _time, total in known])]

    def _length(self, time: Time) -> int:
        if isinstance(time, date) and self.spacing == MONTH:
            return calendar.monthrange(time.year, time.month)[1]
        if isinstance(time, date) and self.spacing == YEAR:
            return YEAR + calendar.isleap(time.year)
        return self.spacing


def consistent_totals(totals: list[float]) -> list[int]:
    """The positions of running totals to trust.

    A lone total that stands too high is set aside, as is a dip that is over within three reports, and a
    zero after cases have begun. Any other fall is a lasting revision: it stays, and counting resumes from it.
    """
    kept: list[int] = []
    for i, total in enumerate(totals):
        if kept and total < (last := totals[kept[-1]]):
            if total == 0:
                continue
            if len(kept) > 1 and totals[kept[-2]] <= total:
                kept.pop()
            elif any(later >= last for later in totals[i + 1 : i + 1 + LONGEST_DIP]):
                continue
        kept.append(i)
    return kept
