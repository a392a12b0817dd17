from collections.abc import Sequence
from pathlib import Path

import click

from epimodels.cli.model_options import value_options
from epimodels.cli.output import columns, json_option, print_csv, print_json, print_notes
from epimodels.control import OptimalControl, compare_bounds
from epimodels.language import InputError, _, message
from epimodels.model import Model
from epimodels.reporting.control import summary
from epimodels.reporting.control.formulas import control_formulas, values_latex
from epimodels.reporting.units import Units, own_units
from epimodels.scenario import Plan, Scenario, Work, to_json


@click.command("control")
@click.argument("model")
@click.option("--control", "parameter", required=True, metavar="NAME", help="The parameter to schedule.")
@click.option(
    "--max",
    "bounds",
    type=float,
    multiple=True,
    required=True,
    help="The strongest control. Repeat it to compare bounds.",
)
@click.option(
    "--rest",
    default=0.0,
    show_default=True,
    help="The value with no control, which costs nothing. It may lie above --max.",
)
@click.option(
    "--weight",
    "weights",
    multiple=True,
    required=True,
    metavar="NAME=VALUE",
    help="The price of a compartment's squared share of the starting population. Repeatable.",
)
@click.option("--effort", default=1.0, show_default=True, help="The price of the squared control.")
@click.option("--days", default=365, show_default=True, help="The horizon.")
@click.option(
    "--csv", "as_csv", is_flag=True, help="Print the first bound's schedule and compartments as CSV."
)
@click.option("--formulas", is_flag=True, help="Add the Hamiltonian and its conditions, in LaTeX.")
@click.option(
    "--scenario",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Save the schedules as a scenario file.",
)
@value_options
@json_option
def command(
    model: Model,
    parameter: str,
    bounds: tuple[float, ...],
    rest: float,
    weights: tuple[str, ...],
    effort: float,
    days: int,
    as_csv: bool,
    formulas: bool,
    scenario: Path | None,
    as_json: bool,
) -> None:
    """Find the cheapest schedule for one parameter of MODEL, a built-in id or a model file."""
    if as_csv and (as_json or formulas):
        raise InputError(message("--csv cannot go with --json or --formulas. Choose one."))
    prices = dict(map(_weight, weights))
    results = compare_bounds(
        model, parameter, bounds=bounds, weights=prices, effort=effort, days=days, rest=rest
    )
    first, units = results[0], own_units(model)
    if scenario:
        _save(results, scenario)
    latex = _latex(first) if formulas else {}
    if as_json:
        more = {"bounds": results} if len(results) > 1 else {}
        print_json(first.to_dict() | more | ({"formulas": latex} if formulas else {}))
    elif as_csv:
        print_csv(summary.schedule_rows(first, units))
    else:
        click.echo("\n\n".join([*_report(results, units), *latex.values()]))
    print_notes({w.message: w for result in results for w in result.warnings}.values())


def _weight(text: str) -> tuple[str, float]:
    name, _equals, number = text.partition("=")
    try:
        return name.strip(), float(number)
    except ValueError:
        raise InputError(
            message("“{weight}” is not name=number. Write, for example, --weight I=10000.", weight=text)
        ) from None


def _latex(result: OptimalControl) -> dict[str, str]:
    found = control_formulas(result.problem)
    if found is None:
        click.echo(_("This model's formulas are too long to show."), err=True)
        return {}
    return {
        "cost": found.cost,
        "values": r", \quad ".join(values_latex(result.problem, found)),
        "hamiltonian": found.hamiltonian,
        "costates": found.costates,
        "condition": found.condition,
    }


def _report(results: Sequence[OptimalControl], units: Units) -> list[str]:
    first = results[0]
    days = {round(first.problem.days * tenth / 10) for tenth in range(11)}
    samples = [[f"{t:g}", f"{u:.4g}"] for t, u in zip(first.times, first.control, strict=True) if t in days]
    sentences = summary.headline(first, units), summary.schedule_sentence(first), summary.reading_note(first)
    blocks = [
        "\n".join(filter(None, sentences)),
        columns(summary.strategy_table(first, units)),
        columns(([_("Day"), first.problem.parameter], samples)),
    ]
    if len(results) > 1:
        blocks.append(columns(summary.bounds_table(results, units)))
    return [*blocks, summary.convergence_sentence(first)]


def _save(results: Sequence[OptimalControl], path: Path) -> None:
    problem = results[0].problem
    plan = Plan(problem.base, days=problem.days)
    for result in results:
        plan = plan.adding(Scenario(summary.scenario_name(result), (result.schedule(),)))
    try:
        path.write_text(to_json(Work(plan)), encoding="utf-8")
    except OSError:
        raise InputError(
            message("The file “{name}” cannot be written. Check its path.", name=str(path))
        ) from None
