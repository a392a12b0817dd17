from typing import Any

import click

from epimodels.cases import CaseSeries
from epimodels.cli.case_options import case_options
from epimodels.cli.fit_options import fit_options, progress_bar
from epimodels.cli.output import json_option, print_csv, print_json, print_notes
from epimodels.forecasting import backtest
from epimodels.model import Model
from epimodels.reporting.fit.sentences import record_sentence
from epimodels.reporting.fit.tables import backtest_rows


@click.command("backtest")
@case_options
@fit_options
@json_option
def command(
    series: CaseSeries,
    model: Model,
    population: float | None,
    known: dict[str, Any],
    choices: dict[str, Any],
    as_json: bool,
) -> None:
    """Test 14-day forecasts on the past of FILE, against repeating the last week."""
    with progress_bar() as progress:
        record = backtest(series, model, population, progress=progress, **known, **choices)
    if as_json:
        print_json(record.to_dict())
        return
    print_csv(backtest_rows(record))
    click.echo(record_sentence(record), err=True)
    print_notes(record.warnings)
