from dataclasses import asdict
from typing import Any

import click

from epimodels.cases import CaseSeries
from epimodels.cli.case_options import case_options
from epimodels.cli.fit_options import fit_options, progress_bar
from epimodels.cli.output import json_option, print_json, print_notes
from epimodels.fitting import Fit, fit
from epimodels.fitting.result import Band
from epimodels.language import _
from epimodels.model import Model
from epimodels.reporting.fit_words import forecast_sentence, record_sentence, score_sentence, trend_sentence


@click.command("fit")
@case_options
@fit_options
@click.option(
    "--forecast", type=int, default=0, metavar="DAYS", help="Forecast up to 28 days, and test the method."
)
@json_option
def command(
    series: CaseSeries,
    model: Model,
    population: float | None,
    choices: dict[str, Any],
    forecast: int,
    as_json: bool,
) -> None:
    """Fit a model to the cases in FILE."""
    with progress_bar() as progress:
        result = fit(series, model, population, forecast=forecast, progress=progress, **choices)
    if as_json:
        print_json(_as_json(result))
        return
    click.echo("\n".join(_report(result)))
    print_notes(result.warnings)


def _rows(band: Band | None) -> list[dict[str, object]]:
    columns = asdict(band) if band else {}
    names = [{"times": "time", "residuals": "residual"}.get(name, name) for name in columns]
    return [dict(zip(names, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _as_json(result: Fit) -> dict[str, object]:
    record = result.track_record
    return {
        "estimates": {name: asdict(estimate) for name, estimate in result.estimates.items()},
        "r0": asdict(result.r0),
        "r0_at_start": asdict(result.r0_at_start),
        "r_effective": asdict(result.r_effective),
        "transmission": "weekly" if result.weekly else "constant",
        "method": result.search.method,
        "converged": result.search.converged,
        "scores": asdict(result.scores),
        "warnings": result.warnings,
        "assumptions": [str(assumption) for assumption in result.assumptions],
        "fitted": _rows(result.fitted),
        "alongside": {name: _rows(fitted) for name, fitted in result.companions.items()},
        "transmission_over_time": _rows(result.transmission),
        "r_effective_over_time": _rows(result.reproduction),
        "weekday_factors": result.weekday_factors,
        "forecast": _rows(result.forecast),
        "forecast_total": result.forecast_total and asdict(result.forecast_total),
        "track_record": record
        and {"origins": record.origins, "relative_error": record.relative_error, "coverage": record.coverage},
        "last_state": {"time": result.state.time, "values": result.state.model.values},
    }


def _report(result: Fit) -> list[str]:
    rows = [*result.estimates.items(), ("R0", result.r0), (_("Effective R"), result.r_effective)]
    lines = [trend_sentence(result), "", f"{'':<16}{_('Estimate'):>12}  {_('95% interval')}"]
    lines += [f"{name:<16}{e.value:>12.5g}  {e.lower:.5g} – {e.upper:.5g}" for name, e in rows]
    lines += ["", score_sentence(result)]
    if result.forecast:
        lines += ["", forecast_sentence(result)]
    if result.track_record:
        lines.append(record_sentence(result.track_record))
    return [*lines, "", *(f"- {assumption}" for assumption in result.assumptions)]
