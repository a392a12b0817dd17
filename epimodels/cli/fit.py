from typing import Any

import click

from epimodels.cases import CaseSeries
from epimodels.cli.case_options import case_options
from epimodels.cli.fit_options import fit_options, progress_bar
from epimodels.cli.output import columns, json_option, print_csv, print_json, print_notes
from epimodels.fitting import Fit
from epimodels.fitting.comparison import compare_methods, compare_models
from epimodels.fitting.model_selection import population_of
from epimodels.forecasting import fit
from epimodels.language import InputError, message
from epimodels.model import BUILT_IN, Model, built_in_model
from epimodels.reporting.csv_export import Table
from epimodels.reporting.fit.sentences import (
    forecast_sentence,
    record_sentence,
    score_sentence,
    trend_sentence,
)
from epimodels.reporting.fit.tables import estimates_table, methods_table, models_table
from epimodels.reporting.studies.procedures import curves_table, study_table
from epimodels.studies.procedures import Procedure, pekanbaru_procedure, sidoarjo_fit


@click.command("fit")
@case_options
@fit_options
@click.option(
    "--forecast", type=int, default=0, metavar="DAYS", help="Forecast up to 28 days, and test the method."
)
@click.option(
    "--compare", type=click.Choice(["models", "methods"]), help="Print a comparison instead, as CSV."
)
@click.option("--procedure", type=click.Choice(["pekanbaru", "sidoarjo"]), help="Follow a study's own steps.")
@json_option
def command(
    series: CaseSeries,
    model: Model,
    population: float | None,
    known: dict[str, Any],
    choices: dict[str, Any],
    forecast: int,
    compare: str | None,
    procedure: str | None,
    as_json: bool,
) -> None:
    """Fit a model to the cases in FILE."""
    people, seed = population_of(series, population), choices.get("seed", 0)
    if (compare and (procedure or forecast or as_json)) or (procedure and forecast):
        raise InputError(
            message("Give only one of --compare, --procedure and --forecast. A comparison is always CSV.")
        )
    if procedure and (
        unused := [name for name, value in (choices | known).items() if value and name != "seed"]
    ):
        raise InputError(
            message("A study's procedure makes its own choices. Leave out: {names}.", names=unused)
        )
    with progress_bar() as progress:
        if compare == "models":
            others = [built_in_model(id) for id in BUILT_IN if id != model.id]
            rivals = [model, *(other for other in others if not other.system.vectors.any())]
            rivals[0] = model.with_values(
                {n: v for n, v in choices["fixed"].items() if n in model.parameter_names}
            )
            return _print_table(
                models_table(compare_models(series, rivals, people, progress=progress, **choices))
            )
        if compare:
            return _print_table(
                methods_table(compare_methods(series, model, people, progress=progress, **choices))
            )
        if procedure == "pekanbaru":
            return _print_procedure(
                pekanbaru_procedure(series, people, seed=seed, progress=progress), as_json
            )
        if procedure:
            result = sidoarjo_fit(series, people, seed=seed, progress=progress)
        else:
            result = fit(series, model, people, forecast=forecast, progress=progress, **known, **choices)
    return _print_fit(result, as_json)


def _print_table(table: Table) -> None:
    print_csv([table[0], *table[1]])


def _print_procedure(found: Procedure, as_json: bool) -> None:
    if not as_json:
        _print_table(study_table(found.fits))
        click.echo()
        _print_table(curves_table(found.curves))
        print_notes(found.warnings)
        return
    fits = {
        f.search.method: {name: getattr(f, name) for name in ("beta", "gamma", "r0", "squared_error")}
        for f in found.fits
    }
    running = found.running and {"h": found.running.h, "times": found.running.times, "r0": found.running.r0}
    curves = [
        {name: getattr(curve, name) for name in ("family", "formula", "coefficients", "squared_error")}
        for curve in found.curves
    ]
    print_json({"fits": fits, "running_r0": running, "curves": curves, "warnings": found.warnings})


def _print_fit(result: Fit, as_json: bool) -> None:
    if as_json:
        print_json(result.to_dict())
        return
    click.echo("\n".join(_report(result)))
    print_notes(result.warnings)


def _report(result: Fit) -> list[str]:
    lines = [trend_sentence(result), "", columns(estimates_table(result)), "", score_sentence(result)]
    if result.forecast:
        lines += ["", forecast_sentence(result)]
    if result.track_record:
        lines.append(record_sentence(result.track_record))
    return [*lines, "", *(f"- {assumption}" for assumption in result.assumptions)]
