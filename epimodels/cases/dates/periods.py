"""How many days a cell stands for, and the time inside a longer text."""

import re
from contextlib import suppress
from datetime import date

from epimodels.cases.dates.parser import LONGEST_DATE, QUARTER_NAME, RANGE_MARK, Form, Parts, parse_date
from epimodels.cases.series import MONTH, QUARTER, YEAR
from epimodels.cases.vocabulary import WHOLE, words

WEEK, HALF_YEAR = 7, 182
# Tuned: a header with more words is a sentence.
MOST_WORDS = 10
# Any leap year will do for a range that has none.
_ANY_YEAR = 2000
_LENGTH_OF = {
    name: days
    for days, names in {
        1: "day daily hari harian",
        WEEK: "week weekly minggu mingguan",
        MONTH: "month monthly bulan bulanan",
        QUARTER: "quarter quarterly triwulan triwulanan kuartal",
        HALF_YEAR: "semester semesteran",
        YEAR: "year yearly annual tahun tahunan setahun",
    }.items()
    for name in names.split()
}
_YEAR = r"(?:19|20)\d\d"


def named_length(label: str) -> int:
    """The days in a period called “Month” or “Total tahunan”; 0 for any other label."""
    return _LENGTH_OF.get(" ".join(words(label) - WHOLE - {"data", "rekap", "report", "laporan"}), 0)


def written_length(text: str) -> int:
    """The days in a week, month, quarter, year or range; 0 for a plain date or anything else."""
    if len(text) > LONGEST_DATE:
        return 0
    text = re.sub("[‐-―−]", "-", text.lower())
    if re.fullmatch(rf"(?:(?:tahun|year) )?{_YEAR}", text):
        return YEAR
    if re.fullmatch(rf"(?:{_YEAR}[ -]?)?(?:semester|smt|h)[ .]?(?:[12]|ii?)(?: {_YEAR})?", text):
        return HALF_YEAR
    start = parse_date(text)
    if start.form == Form.WEEK:
        return WEEK
    if start.form == Form.MONTH:
        return QUARTER if re.search(QUARTER_NAME, text) else MONTH
    for mark in RANGE_MARK.finditer(text):
        left, end = parse_date(text[: mark.start()].strip()), parse_date(text[mark.end() :].strip())
        if left.form == end.form == Form.MONTH:
            return MONTH * ((end.month - left.month) % 12 + 1)
        if start.form == end.form and (left.form != Form.NONE or text[: mark.start()].strip().isdecimal()):
            return _days_between(start, end) if start != end else 0
    return 0


def _days_between(start: Parts, end: Parts) -> int:
    """Where the order of day and month is open, the shorter reading is meant."""
    lengths = []
    for step in (1, -1) if start.form in (Form.EITHER, Form.SHORT) else (1,):
        with suppress(ValueError):
            first, last = (date(p.year or _ANY_YEAR, *(p.month, p.day)[::step]) for p in (start, end))
            lengths.append((last - first).days + 1)
    return min((length for length in lengths if length > 0), default=0)


def split_time(text: str) -> tuple[str, str] | None:
    """The time in “Kasus Januari 2024” or “jan_p”, and the words around it."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text[: 2 * LONGEST_DATE])
    tokens = list(re.finditer(r"[^\W\d_]+|\d+", text))
    numbers = [i for i, token in enumerate(tokens) if token[0].isdecimal()]
    for size in range(len(tokens), 0, -1) if len(tokens) <= MOST_WORDS else ():
        for first in range(len(tokens) - size + 1):
            inside = range(first, first + size)
            time = text[tokens[first].start() : tokens[inside[-1]].end()]
            if all(i in inside for i in numbers) and parse_date(time).form != Form.NONE:
                return time, " ".join(token[0] for i, token in enumerate(tokens) if i not in inside)
    return None
