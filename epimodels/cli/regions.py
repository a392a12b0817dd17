import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import click

from epimodels.cases import ChoiceError
from epimodels.cli import Refusal
from epimodels.cli.case_options import reading_options, source_of, with_flag
from epimodels.cli.disease_options import named_disease, profile_options
from epimodels.cli.output import columns, json_option, lang_option, place_option, print_json, print_notes
from epimodels.forecasting.regional.result import Regions
from epimodels.language import InputError, _, format_percent, using_language
from epimodels.progress import Progress
from epimodels.reporting.regions.api import regions
from epimodels.reporting.regions.notes import doubts
from epimodels.reporting.regions.table import regions_table


@click.command("regions")
@reading_options(region="A larger region, such as a province, whose parts are kept.")
@click.option("--by", metavar="COLUMN", help="The column of regions.  [default: detect]")
@profile_options
@click.option("--populations", metavar="FILE", help="A table of regions and their people, for the rates.")
@click.option(
    "--track-record/--no-track-record", help="Test the forecasts on the file's past.  [default: no]"
)
@click.option(
    "--scheduler", metavar="ADDRESS", help="Run on a Dask cluster.  [default: this machine's cores]"
)
@click.option("--csv", metavar="FILE", help="Also write the table.")
@click.option("--pdf", metavar="FILE", help="Also write a situation report.")
@place_option("The name to print in the report.")
@lang_option
@json_option
def command(file: str, known: dict[str, Any], lang: str, as_json: bool, **options: Any) -> None:
    """Say in which regions of FILE cases are rising, and where they are unusual for the season."""
    with using_language(lang):
        try:
            with _progress_line() as progress:
                result = regions(source_of(file), **named_disease(known), **options, progress=progress)
        except InputError as error:
            # Worded here, while the language holds.
            why = with_flag(error, options) if isinstance(error, ChoiceError) else error
            raise Refusal(str(why)) from None
        click.echo(str(result.citation), err=True)
        print_notes(result.warnings)
        if as_json:
            print_json(result.to_dict())
            return
        click.echo("\n".join([*result.bottom_line, "", _table(result)]))
        for line in doubts(result):
            click.echo(line, err=True)


def _table(result: Regions) -> str:
    header, rows = regions_table(result)
    worded = {place for row in rows for place, cell in enumerate(row) if str(cell)[:1].isalpha()}
    return columns((header, rows), left=worded)


@contextmanager
def _progress_line() -> Iterator[Progress]:
    if not sys.stderr.isatty():
        yield None
        return
    width = 0

    def show(share: float) -> None:
        nonlocal width
        text = _("Assessing the regions: {share}", share=format_percent(int(100 * share) / 100))
        width = len(text)
        click.echo(f"\r{text}", err=True, nl=False)

    try:
        yield show
    finally:
        click.echo(f"\r{' ' * width}\r", err=True, nl=False)
