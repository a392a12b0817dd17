from typing import Any

import click

from epimodels.cases import CaseSeries
from epimodels.cli.case_options import case_options
from epimodels.cli.disease_options import disease_options, named_disease
from epimodels.cli.output import columns, json_option, lang_option, place_option, print_json, print_notes
from epimodels.forecasting.result import Outlook
from epimodels.forecasting.sentences import forecast_table
from epimodels.language import InputError, message, using_language
from epimodels.reporting.files import same_file
from epimodels.reporting.outlook import outlook, periods_table


@click.command("outlook")
@case_options
@disease_options
@click.option("--population", type=float, help="The number of people, unless the file gives it.")
@click.option("--reporting", type=float, metavar="SHARE", help="The share of infections reported.")
@click.option("--beds", type=float, metavar="N", help="The hospital beds, for the chance of needing more.")
@place_option("The name to print.  [default: the region]")
@click.option("--track-record/--no-track-record", default=True, help="Test the method on the file's past.")
@click.option("--pdf", metavar="FILE", help="Also write a brief for health officials.")
@lang_option
@json_option
def command(series: CaseSeries, known: dict[str, Any], lang: str, as_json: bool, **options: Any) -> None:
    """Say where the outbreak in FILE stands, and forecast four weeks of cases, deaths and beds."""
    file = click.get_current_context().params["file"]
    known = named_disease(known)
    if options["pdf"] and same_file(options["pdf"], file):
        raise InputError(message("The brief would replace the case file. Give it another name."))
    with using_language(lang):
        result = outlook(series, **known, **options)
        if as_json:
            print_json(result.to_dict())
            return
        click.echo("\n".join(_report(result)))
        print_notes(result.warnings)


def _report(result: Outlook) -> list[str]:
    records = (f"{what}: {record}" for what, _value, _span, record in forecast_table(result.assessment))
    table = columns(periods_table(result))
    return [*result.bottom_line, "", table, "", *records, "", *(f"- {text}" for text in result.assumptions)]
