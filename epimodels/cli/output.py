"""Results go to standard output; notes go to standard error."""

import json
import os
import stat
import sys
from collections.abc import Callable, Container, Iterable, Mapping, Sequence

import click

from epimodels.export import plain
from epimodels.language import LANGUAGES, Finding
from epimodels.reporting.csv_export import Table, to_csv

ON_WINDOWS = sys.platform == "win32"
BYTE_ORDER_MARK = "\ufeff"

json_option = click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
lang_option = click.option(
    "--lang",
    type=click.Choice(list(LANGUAGES)),
    default="en",
    show_default=True,
    help="The language of the result.",
)


def print_json(result: Mapping[str, object]) -> None:
    # Escaped to ASCII, it survives a shell that decodes pipes in its own code page, as PowerShell does.
    click.echo(json.dumps(plain(result), indent=2, allow_nan=False))


def print_csv(rows: Iterable[Sequence[object]]) -> None:
    text = to_csv(rows)
    # Excel takes a file for UTF-8 only if it opens with a byte order mark. A program on a pipe wants none.
    marked = ON_WINDOWS and not text.isascii() and _output_starts_a_file()
    click.echo(BYTE_ORDER_MARK + text if marked else text, nl=False)


def _output_starts_a_file() -> bool:
    try:
        status = os.fstat(sys.stdout.fileno())
    except OSError:
        return False
    return stat.S_ISREG(status.st_mode) and not status.st_size


def place_option(help: str) -> Callable[[Callable[..., None]], Callable[..., None]]:
    # In the C locale, Python leaves a name's bytes undecoded, and a PDF cannot hold those.
    return click.option("--place", type=click.format_filename, metavar="TEXT", help=help)


def print_notes(findings: Iterable[Finding]) -> None:
    for finding in findings:
        click.echo(finding.message, err=True)


def columns(table: Table, left: Container[int] = (0,)) -> str:
    """As aligned text: the columns at the positions `left` to the left, and the rest to the right."""
    rows = [list(map(str, row)) for row in (table[0], *table[1])]
    formats = [
        f"{'<' if place in left else '>'}{max(map(len, column))}"
        for place, column in enumerate(zip(*rows, strict=True))
    ]
    return "\n".join("  ".join(map(format, row, formats)).rstrip() for row in rows)
