"""A column of counts. The meaning of its points and commas is decided for the whole column."""

import re

import numpy as np

from epimodels.cases.cells import bare_number, is_missing
from epimodels.cases.grid import Floats
from epimodels.cases.layout.table import Table
from epimodels.cases.options import ChoiceError, Decimal, Options, Record, excerpt
from epimodels.language import InputError, message

# Tuned: anything larger is not a count of people.
LARGEST = 1e12
# Tuned: 1.611 is a decimal if this share of the rows have a mark, and the series is then this much smoother.
MARKED_SHARE, SMOOTHER_AS_DECIMALS = 0.3, 3
# Tuned: how many numbers ending in 000 show padding, and the rows searched for decimals in other columns.
FEWEST_PADDED = 3
SAMPLE = 20
# Tuned: a count this many times below its neighbours lost its thousands. Restoring must undo a jump this big.
LOST_THOUSANDS_RATIO, SMALLEST_JUMP_UNDONE = 300, 30

_GROUPED = r"[1-9]\d{{0,2}}(?:{0}\d{{2,3}})*{0}\d{{3}}"
_STYLES: dict[str, tuple[re.Pattern[str], dict[int, str | None]]] = {
    "point": (re.compile(rf"[-+]?({_GROUPED.format(',')}|\d*)(\.\d+)?(e.+)?"), {ord(","): None}),
    "comma": (
        re.compile(rf"[-+]?({_GROUPED.format('[.]')}|\d*)(,\d+)?(e.+)?"),
        {ord("."): None, ord(","): "."},
    ),
    "whole": (re.compile(rf"[-+]?({_GROUPED.format('[.,]')}|\d+)"), {ord(","): None, ord("."): None}),
}


def read_counts(table: Table, column: int, options: Options, record: Record) -> Floats:
    texts, index = table.distinct(column)
    numbers = [text if text.isdecimal() and text.isascii() else bare_number(text) for text in texts]

    def refuse(positions: list[int]) -> InputError:
        row = int(np.isin(index, positions).argmax())
        return table.fault(
            row,
            message(
                "Row {row:d}, column “{column}”: “{cell}” cannot be read as a count. "
                "Correct it or leave it blank.",
                row=int(table.lines[row]),
                column=table.names[column],
                cell=excerpt(texts[index[row]]),
            ),
        )

    if bad := [i for i, number in enumerate(numbers) if number is None and not is_missing(texts[i])]:
        raise refuse(bad)
    marked = {i: n for i, n in enumerate(numbers) if n and ("." in n or "," in n)}
    misfits = {
        style: [i for i, number in marked.items() if not _STYLES[style][0].fullmatch(number)]
        for style in ((options.decimal,) if options.decimal else _STYLES)
    }
    readings = {
        style: np.array([float(n.translate(_STYLES[style][1])) if n else np.nan for n in numbers])[index]
        for style, positions in misfits.items()
        if not positions
    }
    if not readings:
        raise refuse(min(misfits.values(), key=len))
    values = next(iter(readings.values()))
    if marked and not options.decimal and not np.isinf(values).any():
        values = _choose_decimal_mark(readings, list(marked.values()), table, record)
    if (huge := np.abs(values) > LARGEST).any():
        raise refuse(index[huge].tolist())
    if options.blank_is_zero:
        values[np.array([not text.strip("-–—") for text in texts], dtype=bool)[index]] = 0
    return values


def _roughness(values: Floats) -> float:
    return float(np.abs(np.diff(np.log(values[values > 0]))).sum())


def _choose_decimal_mark(
    readings: dict[str, Floats], marked: list[str], table: Table, record: Record
) -> Floats:
    if "whole" not in readings:
        return _restore_thousands(next(iter(readings.values())), record)
    whole = readings["whole"]
    style: Decimal = "point" if "." in marked[0] else "comma"
    if style not in readings:
        return whole
    decimal = readings[style]
    all_marked = not (whole == decimal)[whole > 0].any()
    padded = all_marked and len(marked) >= FEWEST_PADDED and all(n.endswith("000") for n in marked)
    often_marked = (whole > decimal).mean() > MARKED_SHARE
    smoother = often_marked and _roughness(decimal) < _roughness(whole) / SMOOTHER_AS_DECIMALS
    if padded or smoother:
        record.note("decimals", message("Numbers such as “{cell}” were read as decimals.", cell=marked[0]))
        return decimal
    # With no small counts to go by, decimals in other columns leave real doubt.
    if doubt := style == "point" and all_marked:
        numbers = table.texts[table.codes[:SAMPLE][:, table.columns("number")]].ravel()
        if any(re.fullmatch(r"\d+\.\d\d?|0\.\d+", text) for text in numbers):
            text = message(
                "Is the point in “{cell}” a decimal mark? If it marks thousands, choose comma.",
                cell=marked[0],
            )
            raise ChoiceError(text, "decimal", ("point", "comma"))
    text = message("Numbers such as “{cell}” were read as thousands.", cell=marked[0])
    if doubt:
        record.warn("doubtful-thousands", text)
    else:
        record.note("thousands", text)
    return whole


def _restore_thousands(values: Floats, record: Record) -> Floats:
    """Undo a spreadsheet's reading of 1.620 people as 1.62."""
    known = values[values > 0]
    fractional = (values % 1 > 0) & (values > 1)
    if (
        not fractional.any()
        or known.max() >= 1000
        or not np.allclose(known * 1000, np.round(known * 1000), rtol=0)
    ):
        return values
    restored = np.where(fractional, np.round(values * 1000), values)
    # 2.000 became a plain 2, and shows only beside its neighbours.
    padded = np.pad(restored, 1, mode="reflect")
    beside = np.fmin(padded[:-2], padded[2:])
    restored = np.where(
        (restored > 0) & (beside > LOST_THOUSANDS_RATIO * restored), restored * 1000, restored
    )
    if (known < 1).any() or _roughness(restored) > _roughness(values) - np.log(SMALLEST_JUMP_UNDONE):
        return values
    record.warn(
        "lost-thousands",
        message(
            "Values such as {wrong:.6g} look like thousands that a spreadsheet took for decimals, "
            "and were read as {right}.",
            wrong=float(values[fractional][0]),
            right=float(restored[fractional][0]),
        ),
    )
    return restored
