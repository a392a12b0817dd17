"""A reading that keeps what it found even when it fails, for a page that lets the visitor steer it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from epimodels.cases.agreement import read_table
from epimodels.cases.by_region import RegionFile, split_regions
from epimodels.cases.files import open_table
from epimodels.cases.layout.table import Table
from epimodels.cases.options import ChoiceError, Options, Record, excerpt
from epimodels.cases.series import CaseSeries
from epimodels.language import InputError, Message

# Tuned to fit the page.
PREVIEW_ROWS, PREVIEW_COLUMNS = 4, 40


@dataclass(frozen=True)
class Attempt:
    """A `series`, all `regions`, or a `problem`. `asks` names the option that would settle the problem.

    `choices` lists what each option could be, and `guesses` what was taken where none was given.
    """

    series: CaseSeries | None
    problem: Message | None
    asks: str | None
    choices: dict[str, tuple[str, ...]]
    guesses: dict[str, str]
    preview: tuple[tuple[str, ...], ...]
    regions: RegionFile | None = None


def attempt_reading(data: bytes, options: Options) -> Attempt:
    return _attempt(data, options, read_table)


def attempt_regions(data: bytes, options: Options, by: str | None) -> Attempt:
    return _attempt(data, options, partial(split_regions, by=by))


def _attempt(
    data: bytes, options: Options, read: Callable[[Table, Options, Record], CaseSeries | RegionFile]
) -> Attempt:
    record = Record()
    found, problem, asks = None, None, None
    preview: list[list[str]] = []
    try:
        table = open_table(data, options, record)
        preview = [list(table.names), *table.texts[table.codes[:PREVIEW_ROWS]].tolist()]
        found = read(table, options, record)
    except InputError as error:
        problem = error.text
        if isinstance(error, ChoiceError):
            asks = error.option
            record.choices[asks] = error.choices
    cells = tuple(tuple(map(excerpt, row[:PREVIEW_COLUMNS])) for row in preview)
    series, regions = (None, found) if isinstance(found, RegionFile) else (found, None)
    return Attempt(series, problem, asks, record.choices, record.guesses, cells, regions)
