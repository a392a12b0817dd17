"""Sheets that hold their table in pieces: side by side, or one below another under headings."""

from dataclasses import replace

import numpy as np

from epimodels.cases import vocabulary
from epimodels.cases.cells import cell_type
from epimodels.cases.dates.parser import Form, parse_date
from epimodels.cases.grid import Ints, Mask
from epimodels.cases.layout.row_times import has_time
from epimodels.cases.layout.table import SHEET_STEP, Table
from epimodels.cases.layout.time_columns import TimeAxis
from epimodels.cases.limits import SPLIT_GAIN
from epimodels.cases.options import Options, Record
from epimodels.language import message

# Tuned: the undated rows that are searched for headings.
MOST_INSPECTED = 5000
# Tuned: blocks with a smaller share of distinct dates are regions, and not pieces of one series.
DISTINCT_DATE_SHARE = 0.9


def stack_blocks(table: Table, options: Options, record: Record) -> Table:
    """Blocks side by side each have dates of their own, under the same name."""
    own = [meaning.rpartition("\n")[2] for meaning in table.meanings]
    dates = table.columns("date")
    starts = [column for column in dates if own[column] and own[column] == own[dates[0]]]
    if len(starts) < 2 or table.wide_columns or min(np.diff(starts)) < 2:
        return table
    ends = [*starts[1:], len(own)]
    blocks = [
        [c for c in range(start, end) if own[c] and not vocabulary.words(own[c]) <= vocabulary.IDENTIFIER]
        for start, end in zip(starts, ends, strict=True)
    ]
    if any([own[c] for c in block] != [own[c] for c in blocks[0]] for block in blocks):
        if (table.codes[:, starts] == table.codes[:, starts[:1]]).all():
            return table
        wanted = table.find(options.column) if options.column else None
        with_cases = (block for block in blocks if any(vocabulary.role(own[c]) == "cases" for c in block))
        block = next((block for block in blocks if wanted in block), None) or next(with_cases, blocks[0])
        record.note("blocks", message("The sheet holds several tables side by side. Only one was read."))
        return table.only(block)
    codes = np.concatenate([table.codes[:, block] for block in blocks])
    names = tuple(own[c] for c in blocks[0])
    stacked = replace(
        table.only(blocks[0]),
        names=names,
        meanings=names,
        codes=codes,
        ids=np.tile(table.ids, len(blocks)),
    )
    written = codes[codes[:, 0] > 0, 0]
    if len(np.unique(written)) < DISTINCT_DATE_SHARE * len(written):
        above = [" ".join(dict.fromkeys(table.meanings[c].rpartition("\n")[0] for c in b)) for b in blocks]
        labels = [text.strip() or str(i) for i, text in enumerate(above, 1)]
        stacked = stacked.with_headings("region", labels, np.repeat(np.arange(len(blocks)), len(table)))
    else:
        record.note("blocks", message("Tables that stand side by side were joined into one series."))
    return stacked.keep(np.asarray(codes.any(axis=1)), "no-counts", record)


def join_sections(table: Table, time_axis: TimeAxis, record: Record) -> tuple[Table, TimeAxis]:
    """Stop at a second table. Headings between the rows name a region, or the month of the days below."""
    timed = has_time(table, time_axis)
    others = np.flatnonzero(~timed)[:MOST_INSPECTED].tolist()
    if not others or not timed.any():
        return table, time_axis
    sheet = table.ids // SHEET_STEP
    for row in others:
        if timed[:row].any() and _is_other_header(table, time_axis, row):
            second = (np.arange(len(table)) >= row) & (sheet == sheet[row])
            if timed[second].any():
                text = message(
                    "A second table begins at row {row:d} and was left out.", row=int(table.lines[row])
                )
                record.warn("second-table", text)
                return join_sections(table.keep(~second, "second-table", record), time_axis, record)
    cells = {row: table.texts[table.codes[row][table.codes[row] > 0]] for row in others}
    last = np.flatnonzero(timed)[-1]
    headings = {row: str(texts[0]) for row, texts in cells.items() if len(texts) == 1 and row < last}
    if not headings:
        return table, time_axis
    labels = [table.titles[-1] if table.titles else "", *headings.values()]
    index = np.searchsorted(list(headings), np.arange(len(table)), side="right")
    used = [labels[i] for i in np.unique(index[timed])]
    if (
        time_axis.unit == "day"
        and time_axis.month is None
        and all(parse_date(t).form == Form.MONTH for t in used)
    ):
        return table.with_headings("month", labels, index), replace(time_axis, month=len(table.names))
    if _repeats_explained(table, time_axis, timed, index):
        table = table.with_headings("region", labels, index)
    return table, time_axis


def _is_other_header(table: Table, time_axis: TimeAxis, row: int) -> bool:
    names = [(c, table.cell(row, c)) for c in table.columns("number") if c not in time_axis.columns]
    return bool(vocabulary.words(table.cell(row, time_axis.column)) & vocabulary.TIME) and any(
        cell_type(name) == "text" and vocabulary.fold(name) not in vocabulary.fold(table.meanings[column])
        for column, name in names
    )


def _repeats_explained(table: Table, time_axis: TimeAxis, timed: Mask, index: Ints) -> bool:
    times = table.keys(time_axis.columns + table.columns("text"))[timed]
    return len(np.unique(times * (index.max() + 1) + index[timed])) > SPLIT_GAIN * len(np.unique(times))
