import click

from epimodels.cases import CaseSeries
from epimodels.cli.case_options import case_options
from epimodels.cli.output import json_option, print_json
from epimodels.reporting.csv_export import to_csv


def _counts(series: CaseSeries) -> dict[str, object]:
    return {
        "kind": series.kind,
        "column": series.column,
        "times": series.times,
        "values": [int(value) if value.is_integer() else value for value in series.values],
    }


@click.command("read")
@case_options
@json_option
def command(series: CaseSeries, as_json: bool) -> None:
    """Show how a case FILE is read. Give - to read standard input."""
    if not as_json:
        header = ("date" if series.dated else "day", f"{series.kind}_cases")
        click.echo(to_csv([header, *zip(series.times, series.values, strict=True)]), nl=False)
        return
    print_json(
        {
            "description": str(series.description),
            "region": series.region,
            **_counts(series),
            "spacing": series.spacing,
            "population": series.population,
            "recoveries": series.recoveries and _counts(series.recoveries),
            "deaths": series.deaths and _counts(series.deaths),
            "notes": series.notes,
        }
    )
