"""The FILE argument and reading options that every command on case data shares."""

import sys
from collections.abc import Callable
from datetime import date
from difflib import get_close_matches
from functools import wraps
from typing import Any

import click

from epimodels.cases import CaseSeries, ChoiceError, read_cases
from epimodels.cases.files import MAX_BYTES
from epimodels.cases.series import KINDS, Time
from epimodels.cli.output import print_notes
from epimodels.language import InputError, Message, message, using_language

# Tuned.
MOST_CHOICES_SHOWN = 300
SHORTEST_ISO_DATE = len("20210610")


def _time(text: str) -> Time:
    try:
        return int(text) if len(text) < SHORTEST_ISO_DATE else date.fromisoformat(text)
    except ValueError:
        raise click.BadParameter("give a date such as 2021-06-10, or a day number.") from None


_OPTIONS: dict[str, tuple[str, dict[str, Any]]] = {
    "region": ("--region", {"help": "The region to read, in a file that holds several."}),
    "column": ("--column", {"help": "The column of counts: its header, or its number if it has none."}),
    "kind": ("--kind", {"type": click.Choice(KINDS), "help": "What the counts are."}),
    "date_column": ("--date-column", {"help": "The column of dates."}),
    "date_order": ("--date-order", {"type": click.Choice(["dmy", "mdy"]), "help": "Day or month first."}),
    "start_year": ("--start-year", {"type": int, "help": "The first year, for dates that have none."}),
    "start": ("--from", {"type": _time, "metavar": "DATE", "help": "The first date or day number to keep."}),
    "end": ("--to", {"type": _time, "metavar": "DATE", "help": "The last date or day number to keep."}),
    "sheet": ("--sheet", {"help": "The sheet of a workbook."}),
    "header_row": ("--header-row", {"type": click.IntRange(0), "help": "The header's last row; 0 for none."}),
    "dated_at": (
        "--dated-at",
        {"type": click.Choice(["start", "end"]), "help": "Which day dates a week or month."},
    ),
    "group": ("--group", {"multiple": True, "help": "Keep only rows with this label, such as a disease."}),
    "blank_is_zero": ("--blank-is-zero", {"is_flag": True, "help": "Read blanks and dashes as zero."}),
    "decimal": ("--decimal", {"type": click.Choice(["point", "comma"]), "help": "The decimal mark."}),
    "repeats": (
        "--repeats",
        {"type": click.Choice(["sum", "first", "last"]), "help": "What to do with a repeated date."},
    ),
    "encoding": ("--encoding", {"help": "The text encoding, such as cp1250."}),
}


class OtherColumn(str):
    """The type of an option that names a second column of FILE. The command gets that column's series."""


def _remedy(error: ChoiceError, flag: str, given: object) -> Message:
    close = get_close_matches(given, error.choices) if isinstance(given, str) else []
    choices = list(dict.fromkeys([*close, *error.choices]))
    if not choices:
        return message("{question} This is set by {flag}.", question=error.text, flag=flag)
    shown = "; ".join(choices[:MOST_CHOICES_SHOWN]) + ("; …" if len(choices) > MOST_CHOICES_SHOWN else "")
    return message(
        "{question} Give {flag} with one of: {choices}", question=error.text, flag=flag, choices=shown
    )


def with_flag(error: ChoiceError, options: dict[str, Any], column_flag: str = "--column") -> InputError:
    """The reader's question, with the flag that answers it."""
    flag = column_flag if error.option == "column" else "--" + error.option.replace("_", "-")
    return InputError(_remedy(error, flag, options.get(error.option)))


def source_of(file: str) -> str | bytes:
    return sys.stdin.buffer.read(MAX_BYTES + 1) if file == "-" else file


def _read(source: str | bytes, options: dict[str, Any], column_flag: str = "--column") -> CaseSeries:
    try:
        return read_cases(source, **options)
    except ChoiceError as error:
        raise with_flag(error, options, column_flag) from None


def _other_column(source: str | bytes, options: dict[str, Any], flag: str, cases: CaseSeries) -> CaseSeries:
    other = _read(source, options, flag)
    if other.column == cases.column:
        raise InputError(
            message(
                "{flag} names the column that was read as the cases. Name the cases with --column.", flag=flag
            )
        )
    click.echo(f"{flag}: {other.description}", err=True)
    return other


def reading_options(**helps: str) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Add FILE and the keywords of `read_cases`. `helps` reword those that mean something else here."""

    def add(command: Callable[..., None]) -> Callable[..., None]:
        for name, (flag, settings) in reversed(_OPTIONS.items()):
            worded: dict[str, Any] = settings | {"help": helps.get(name, settings["help"])}
            click.option(flag, name, **worded)(command)
        return click.argument("file")(command)

    return add


def case_options(command: Callable[..., None]) -> Callable[..., None]:
    """Call `command` with the `series` read from FILE, after saying on standard error how it was read."""

    @wraps(command)
    def with_series(file: str, **arguments: Any) -> None:
        options = {name: arguments.pop(name) for name in _OPTIONS}
        source = source_of(file)
        series = _read(source, options)
        with using_language(arguments.get("lang", "en")):
            click.echo(str(series.citation), err=True)
            print_notes(series.notes)
        for name, value in arguments.items():
            if isinstance(value, OtherColumn):
                arguments[name] = _other_column(source, options | {"column": value}, f"--{name}", series)
        command(series=series, **arguments)

    return reading_options()(with_series)
