import click

from epimodels.cases import CaseSeries
from epimodels.cli.case_options import OtherColumn, case_options
from epimodels.cli.output import print_csv, print_notes
from epimodels.fitting import rt
from epimodels.reporting.fit.tables import rt_rows


@click.command("rt")
@case_options
@click.option("--si-mean", type=float, required=True, help="The serial interval's mean, in days.")
@click.option("--si-sd", type=float, required=True, help="Its standard deviation, in days.")
@click.option(
    "--imported", type=OtherColumn, metavar="COLUMN", help="The column of imported cases among the counts."
)
def command(series: CaseSeries, si_mean: float, si_sd: float, imported: CaseSeries | None) -> None:
    """Print the reproduction number over time, for each week ending on a day of FILE."""
    result = rt(series, si_mean, si_sd, imported)
    print_csv(rt_rows(result))
    print_notes(result.warnings)
