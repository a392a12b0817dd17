"""A column of dates read as a whole: day or month first, missing years, and numbered weeks."""

from dataclasses import dataclass
from datetime import date
from itertools import pairwise

import numpy as np
import pandas as pd

from epimodels.cases import vocabulary
from epimodels.cases.dates.parser import CENTURY_PIVOT, UNIX_EPOCH, Form
from epimodels.cases.grid import Ints, Mask
from epimodels.cases.limits import (
    FOUR_DIGITS,
    LONG_YEAR_WEEKS,
    LONGEST_MONTH,
    SHORT_YEAR_WEEKS,
    SHORTEST_MONTH,
)
from epimodels.cases.options import ChoiceError, DateOrder, Options, Record
from epimodels.cases.series import MONTH, YEAR, usual_spacing
from epimodels.language import message

_ORDERS: tuple[DateOrder, ...] = ("dmy", "mdy")
INVALID = -1
MEAN_YEAR = 365.25

# Tuned: rows are in no order if this share of their steps go the wrong way. Weeks take a few steps to tell.
UNORDERED_SHARE = 0.25
FEWEST_WEEK_STEPS = 5
# Tuned: New Year has passed at a fall of a third of a year (40 for week numbers), and is undone by this rise.
NEW_YEAR_FALL, NEW_YEAR_RISE = 1 / 3, 0.9
NEW_YEAR_WEEK_FALL = 40
# Tuned: a date order wins if it is this much more regular, or if the other spans this many times as long.
CLEARLY_MORE_REGULAR = 0.3
LONGER_SPAN, YEAR_FIRST_LONGER_SPAN = 3, 50
# Tuned: swapping some days and months must halve the irregularity, by this margin.
SWAP_MARGIN = 0.005
# Tuned: the share of steps that must be one month, for Jan-20 to be a month.
MONTHLY_SHARE = 0.6
# Tuned: a mistyped year is a jump of this many days and back. It is rare, and lasts few of the rows.
YEAR_JUMP = 300
MOST_YEAR_JUMPS = 20
MOST_MISTYPED_ROWS, MOST_MISTYPED_SHARE = 31, 0.25


@dataclass(frozen=True, eq=False)
class Cells:
    """The parts of each row's date, with year 0 where none is written. `part` tells regions apart."""

    form: Ints
    year: Ints
    month: Ints
    day: Ints
    part: Ints
    header: frozenset[str]

    @property
    def open_order(self) -> Mask:
        """The rows that do not show whether their day or their month comes first."""
        return np.isin(self.form, (Form.EITHER, Form.SHORT))


@dataclass(frozen=True, eq=False)
class Reading:
    """`days` are ordinals, or INVALID. `reordered` marks rows read against the column's own order."""

    days: Ints
    reordered: Mask
    order: DateOrder | None = None


def ordinals(year: Ints, month: Ints, day: Ints) -> Ints:
    months = ((year - UNIX_EPOCH.year) * 12 + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day - 1)
    valid = (
        (year >= FOUR_DIGITS.start) & (month >= 1) & (month <= 12) & (days.astype("datetime64[M]") == months)
    )
    return np.where(valid & (year < date.max.year), days.astype(np.int64) + UNIX_EPOCH.toordinal(), INVALID)


def _rollovers(position: Ints, cycle: int) -> Ints:
    """Years since the earliest row, for positions within a year."""
    steps = np.diff(position)
    short = (steps + cycle // 2) % cycle - cycle // 2
    forwards, backwards = (short > 0).sum(), (short < 0).sum()
    if min(forwards, backwards) > UNORDERED_SHARE * (forwards + backwards):
        # Rows in no order: the series starts after the longest stretch with no dates.
        seen = np.unique(position)
        start = seen[np.diff(seen, prepend=seen[-1] - cycle).argmax()]
        return np.asarray(position < start, dtype=np.int64)
    steps = steps if forwards >= backwards else -steps
    turns = (steps < -cycle * NEW_YEAR_FALL).astype(np.int64) - (steps > cycle * NEW_YEAR_RISE)
    years = np.concatenate([[0], np.cumsum(turns if forwards >= backwards else -turns)])
    return np.asarray(years - years.min())


def fill_years(year: Ints, position: Ints, cycle: int, part: Ints, start_year: int | None) -> Ints:
    if year.all():
        return year
    if not year.any() and start_year is None:
        raise ChoiceError(
            message("The dates have no year. In which year does the series start?"), "start_year"
        )
    filled = year.copy()
    for rows in pd.Series(part).groupby(part).indices.values():
        turns = _rollovers(position[rows], cycle)
        written = np.flatnonzero(year[rows])
        first = (
            year[rows[written[0]]] - turns[written[0]] if len(written) else start_year or year[year > 0].min()
        )
        filled[rows] = np.where(year[rows] > 0, year[rows], first + turns)
    return filled


def _steps(days: Ints) -> Ints:
    steps = np.abs(np.diff(days))
    steps = steps[steps > 0]
    return np.where((steps >= SHORTEST_MONTH) & (steps <= LONGEST_MONTH), MONTH, steps)


def _irregularity(days: Ints) -> float:
    """The share of uneven steps in the file's order, plus the share on the calendar."""
    days = days[days != INVALID]
    distinct = np.unique(days)
    if len(distinct) < 2:
        return 0.0
    usual = usual_spacing(distinct)
    return float((_steps(days) != usual).mean() + (_steps(distinct) != usual).mean())


def _reading(cells: Cells, order: DateOrder, start_year: int | None, *, swap_iso: bool = False) -> Reading:
    open_order = cells.open_order
    day_first = open_order & (cells.day <= 12) & ((cells.month > 12) | (order == "dmy"))
    swapped = (cells.form == Form.ISO) & (cells.day <= 12) & (cells.day != cells.month) & swap_iso
    month = np.where(day_first | swapped, cells.day, cells.month)
    day = np.where(day_first | swapped, cells.month, cells.day)
    position = (month - 1) * LONGEST_MONTH + day
    year = fill_years(cells.year, position, 12 * LONGEST_MONTH, cells.part, start_year)
    reordered = swapped | (open_order & (day_first != (order == "dmy")))
    return Reading(ordinals(year, month, day), reordered, order if open_order.any() else None)


def _with_century(years: Ints) -> Ints:
    return years + np.where(years < CENTURY_PIVOT, 2000, 1900)


def read_dates(cells: Cells, options: Options, record: Record) -> Reading:
    if _numbers_are_years(cells, options):
        year = _with_century(cells.day)
        return Reading(ordinals(year, cells.month, np.ones_like(year)), np.zeros(len(year), dtype=bool))
    orders = _ORDERS if cells.open_order.any() else _ORDERS[:1]
    readings = [_reading(cells, order, options.start_year) for order in orders]
    if (cells.form == Form.ISO).any() and not _months_and_their_ends(cells):
        swaps = (_reading(cells, order, options.start_year, swap_iso=True) for order in orders)
        readings += [reading for reading in swaps if reading.reordered[cells.form == Form.ISO].any()]
    if (cells.form == Form.SHORT).all() and not options.date_order:
        year_first = ordinals(_with_century(cells.month), cells.day, cells.year % 100)
        if (year_first != INVALID).all() and all(
            _irregularity(year_first) < _irregularity(r.days) - CLEARLY_MORE_REGULAR
            or np.ptp(r.days) > YEAR_FIRST_LONGER_SPAN * np.ptp(year_first) > 0
            for r in readings
        ):
            record.note("year-first", message("The dates were read as year, month, day."))
            return Reading(year_first, np.zeros(len(year_first), dtype=bool))
    has_day_over_12 = bool((np.maximum(cells.day, cells.month) > 12).any())
    if not options.date_order:
        if cells.header & vocabulary.MONTH and not cells.header & (vocabulary.DATE | vocabulary.DAY):
            readings = [r for r in readings if usual_spacing(np.unique(r.days)) == MONTH] or readings
        return _most_regular(readings, has_day_over_12)
    return _in_given_order(readings, options.date_order, has_day_over_12, record)


def _months_and_their_ends(cells: Cells) -> bool:
    """Firsts of months with totals dated 31 December would pass for swapped days of January."""
    firsts = cells.day == 1
    return bool(firsts.mean() > 1 / 2 and (firsts | (cells.day >= SHORTEST_MONTH)).all())


def _numbers_are_years(cells: Cells, options: Options) -> bool:
    """Jan-20, Feb-20 and Mar-20 are months of 2020, and so are 20-Jan and 01/20."""
    if cells.year.any() or cells.month.max() > 12:
        return False
    if (cells.form != Form.MONTH_AND_NUMBER).any():
        told = options.start_year is not None and options.start_year % 100 != cells.day.min()
        if told or cells.day.min() <= 12 or not (np.ptp(cells.day) or cells.header & vocabulary.MONTH):
            return False
    months = cells.day * 12 + cells.month
    steps = np.abs(np.diff(months))
    month_always_changes = (np.diff(cells.month)[steps > 0] != 0).all()
    monthly = (
        len(np.unique(months)) > 2 and month_always_changes and (steps[steps > 0] == 1).mean() > MONTHLY_SHARE
    )
    return bool(monthly and (cells.day != 1).any())


def _most_regular(readings: list[Reading], has_day_over_12: bool) -> Reading:
    plain = [reading for reading in readings if not reading.reordered.any()]
    if len(readings) == 1:
        return readings[0]
    costs = {reading: _irregularity(reading.days) for reading in readings}
    best = min(readings, key=lambda reading: (costs[reading], reading.reordered.sum()))
    if not plain or (
        has_day_over_12 and costs[best] < min(costs[reading] for reading in plain) / 2 - SWAP_MARGIN
    ):
        return best
    if len(plain) == 1 or (plain[0].days == plain[1].days).all():
        return plain[0]
    near, far = sorted(plain, key=lambda reading: np.ptp(reading.days))
    # Twelve days of January and the firsts of twelve months are written alike.
    firsts = all(date.fromordinal(day).day == 1 for day in np.unique(far.days[far.days != INVALID]))
    if abs(costs[near] - costs[far]) > CLEARLY_MORE_REGULAR or (firsts and costs[far] == 0 < costs[near]):
        return min(plain, key=costs.__getitem__)
    if not firsts and np.ptp(far.days) > LONGER_SPAN * np.ptp(near.days):
        return near
    row = int((plain[0].days != plain[1].days).argmax())
    raise ChoiceError(
        message(
            "The dates can be read in two ways: one of them is either {day_first} or {month_first}. "
            "Does the day or the month come first?",
            day_first=date.fromordinal(max(plain[0].days[row], 1)),
            month_first=date.fromordinal(max(plain[1].days[row], 1)),
        ),
        "date_order",
        _ORDERS,
    )


def _in_given_order(
    readings: list[Reading], order: DateOrder, has_day_over_12: bool, record: Record
) -> Reading:
    told = next(reading for reading in readings if reading.order in (order, None))
    if not has_day_over_12:
        return told
    best = _most_regular(readings, has_day_over_12)
    if told.reordered.any() and not (best.days == told.days).all():
        return Reading(np.where(told.reordered, INVALID, told.days), told.reordered, order)
    if not (best.days == told.days).all():
        record.warn(
            "date-order",
            message(
                "In the date order you chose, the dates jump about. "
                "A spreadsheet may have swapped day and month; "
                "leave the order unset to repair that."
            ),
        )
    return told


def week_starts(cells: Cells, options: Options, record: Record) -> Ints:
    week = cells.day
    year = fill_years(cells.year, week, LONG_YEAR_WEEKS, cells.part, options.start_year)
    corrected = year.copy()
    for rows in pd.Series(cells.part).groupby(cells.part).indices.values():
        rows = rows if np.sign(np.diff(week[rows])).sum() >= 0 else rows[::-1]
        corrected[rows] = _week_years(year[rows], week[rows])
    if (corrected != year).any():
        record.note(
            "week-year", message("Weeks around New Year were moved to the year that their order implies.")
        )
    # In both ISO and MMWR numbering, week 1 is the one that holds 4 January.
    ones = np.ones_like(year)
    fourth, next_fourth = ordinals(corrected, ones, ones * 4), ordinals(corrected + 1, ones, ones * 4)
    valid = (week >= 0) & (week <= LONG_YEAR_WEEKS) & (fourth != INVALID)
    iso = 1, message("Weeks were dated by their Mondays, as ISO weeks.")
    mmwr = 0, message("Weeks were dated by their Sundays, as epidemiological weeks.")
    for weekday, text in [mmwr] if "mmwr" in cells.header else [iso, mmwr]:
        starts = fourth - (fourth - weekday) % 7 + 7 * (week - 1)
        if (starts < next_fourth - (next_fourth - weekday) % 7)[valid].all():
            record.note("weeks", text)
            return np.where(valid, starts, INVALID)
    record.note("weeks", message("Weeks were counted from 1 January of each year."))
    return np.where(valid, fourth - 3 + 7 * (week - 1), INVALID)


def _week_years(year: Ints, week: Ints) -> Ints:
    """Files label a week that straddles New Year with either year, and a season with its first."""
    corrected = year.copy()
    steps = np.diff(week)
    if (steps < 0).sum() > UNORDERED_SHARE * len(steps) and len(steps) >= FEWEST_WEEK_STEPS:
        return corrected
    for i in np.flatnonzero((steps < -NEW_YEAR_WEEK_FALL) & (np.diff(year) == 0)):
        same = np.flatnonzero(year == year[i])
        if same[0] == i and week[i] >= SHORT_YEAR_WEEKS:
            corrected[i] -= 1
        else:
            corrected[same[same > i]] += 1
    return corrected


def correct_years(days: Ints) -> Ints:
    """Correct a few dates typed with the wrong year, if the right one puts them between their neighbours."""
    corrected = days.copy()
    jumps = np.flatnonzero(np.abs(np.diff(days)) > YEAR_JUMP) + 1
    for start, end in pairwise(jumps.tolist() if len(jumps) <= MOST_YEAR_JUMPS else []):
        before, after = corrected[start - 1], days[end]
        if (
            end - start > min(MOST_MISTYPED_ROWS, MOST_MISTYPED_SHARE * len(days))
            or abs(after - before) > YEAR_JUMP
        ):
            continue
        moved = _add_years(days[start:end], round((before - days[start]) / MEAN_YEAR))
        steps = np.diff([before, *moved, after])
        if ((steps > 0).all() or (steps < 0).all()) and not np.isin(moved, days).any():
            corrected[start:end] = moved
    return _rolled_over(corrected)


def _rolled_over(days: Ints) -> Ints:
    """A spreadsheet gives one year to all dates typed without one, so 1 January falls before 31 December."""
    steps = np.diff(days)
    # A step of up to a week, less a year.
    new_years = (steps >= -YEAR) & (steps <= 7 - YEAR)
    if not new_years.any() or (steps[~new_years] <= 0).any() or len(np.unique(days)) < len(days):
        return days
    one_year = date.fromordinal(days.min()).year == date.fromordinal(days.max()).year
    moved = _add_years(days, np.concatenate([[0], np.cumsum(new_years)]))
    return moved if one_year and (moved != INVALID).all() else days


def _add_years(days: Ints, years: Ints | int) -> Ints:
    year, month, day = np.array([date.fromordinal(day).timetuple()[:3] for day in days.tolist()]).T
    return ordinals(year + years, month, day)
