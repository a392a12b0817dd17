import click

from epimodels.cases import CaseSeries
from epimodels.cli.case_options import case_options
from epimodels.cli.output import json_option, print_csv, print_json


@click.command("read")
@case_options
@json_option
def command(series: CaseSeries, as_json: bool) -> None:
    """Show how a case FILE is read. Give - to read standard input."""
    if as_json:
        print_json(series.to_dict())
    else:
        if series.rows:
            click.echo(series.rows.description, err=True)
        print_csv([series.csv_header(), *zip(series.times, series.values, strict=True)])
