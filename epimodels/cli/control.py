from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click
import numpy as np
from click.core import ParameterSource

from epimodels.cli.model_options import value_options
from epimodels.cli.output import columns, json_option, print_csv, print_json, print_notes
from epimodels.control import OptimalControl
from epimodels.control.problem import TWO_COSTS, Problem, check_distinct
from epimodels.control.solving import USUAL_HORIZON, controls_from, horizon, one_each, solve_each
from epimodels.language import InputError, _, message
from epimodels.model import Model
from epimodels.reporting.control import comparison, summary
from epimodels.reporting.control.formulas import control_formulas, values_latex
from epimodels.reporting.units import Units, own_units
from epimodels.scenario import Plan, Scenario, Work, to_json
from epimodels.scenario.plan import plan_days


class _ForEachControl(click.Option):
    """Repeatable, and empty unless it is given. Click would want a list as such an option's default."""

    def __init__(self, *args: Any, default: float, **options: Any) -> None:
        options.update(type=float, multiple=True)
        super().__init__(*args, **options)
        self.default = default

    def get_default(self, ctx: click.Context, call: bool = True) -> Any:
        return ()


@click.command("control")
@click.argument("model")
@click.option(
    "--control",
    "names",
    multiple=True,
    required=True,
    metavar="NAME",
    help="A parameter to schedule. Repeatable.",
)
@click.option(
    "--max",
    "bounds",
    type=float,
    multiple=True,
    required=True,
    help="The strongest value of each control, in order. For a single control, repeat it to compare bounds.",
)
@click.option(
    "--rest",
    cls=_ForEachControl,
    default=0.0,
    help="The value of each control when nothing is done. It may lie above --max.  [default: 0]",
)
@click.option(
    "--cost",
    "costs",
    multiple=True,
    metavar="FORMULA",
    help='The running cost, in the model\'s own units, such as "I + 50*u1^2 + 200*u2^2".',
)
@click.option(
    "--weight",
    "weights",
    multiple=True,
    metavar="NAME=VALUE",
    help="In place of --cost: the price of a compartment's squared share of the population. Repeatable.",
)
@click.option(
    "--effort",
    cls=_ForEachControl,
    default=1.0,
    help="With --weight: the price of a squared control, for all or for each.  [default: 1]",
)
@click.option(
    "--days",
    "--horizon",
    default=365,
    help="The horizon, in the model's time unit.  [default: 365 days, or else the model's own]",
)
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
    names: tuple[str, ...],
    bounds: tuple[float, ...],
    rest: tuple[float, ...],
    costs: tuple[str, ...],
    weights: tuple[str, ...],
    effort: tuple[float, ...],
    days: int,
    as_csv: bool,
    formulas: bool,
    scenario: Path | None,
    as_json: bool,
) -> None:
    """Find the cheapest schedules for some parameters of MODEL, a built-in id or a model file."""
    if as_csv and (as_json or formulas):
        raise InputError(message("--csv cannot go with --json or --formulas. Choose one."))
    if not (costs or weights):
        raise InputError(message('Give a cost, such as --cost "I + 50*u^2" or --weight I=10000.'))
    if costs and (weights or effort):
        raise InputError(TWO_COSTS)
    cost, prices = costs[0] if costs else None, tuple(map(_weight, weights))
    check_distinct([*names, *["--cost"] * len(costs)])
    # A single control may have several bounds, and several controls may share one price of effort.
    rivals = [(bound,) for bound in bounds] if len(names) == 1 else [bounds]
    if len(names) == 1:
        # As with any option that takes one value, the last counts.
        rest, effort, prices = rest[-1:], effort[-1:], tuple(dict(prices).items())
    rests, efforts = rest or (0.0,) * len(names), effort or (1.0,)
    efforts *= len(names) if len(efforts) == 1 else 1
    for option, values in {"--max": rivals[0], "--rest": rests, "--effort": efforts}.items():
        if len(values) != len(names):
            raise InputError(one_each(option, names))
    given = click.get_current_context().get_parameter_source("days") != ParameterSource.DEFAULT
    days = days if given else horizon(model, USUAL_HORIZON)
    problems = [
        Problem(model, controls_from(names, one, rests, efforts), days, prices, cost) for one in rivals
    ]
    results = solve_each(problems, None)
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
        "condition": r" \qquad ".join(latex for _kind, latex in found.conditions),
    }


def _report(results: Sequence[OptimalControl], units: Units) -> list[str]:
    first = results[0]
    days, unit = first.problem.days, first.problem.model.time_unit
    times = np.unique([first.best.rounded(days * tenth / 10) for tenth in range(11)])
    values = [np.interp(times, first.times, control) for control in first.controls.values()]
    samples = [[f"{time:g}", *(f"{u:.4g}" for u in row)] for time, *row in zip(times, *values, strict=True)]
    sentences = summary.headline(first, units), summary.schedule_sentence(first), summary.reading_note(first)
    blocks = [
        "\n".join(filter(None, sentences)),
        columns(summary.strategy_table(first, units)),
        columns(([str(unit.axis), *first.controls], samples)),
        columns(comparison.ranking_table(first, units), left=(0, 5)),
        comparison.ratio_note(first, units),
    ]
    if len(results) > 1:
        blocks.append(columns(summary.bounds_table(results, units)))
    return [*blocks, summary.convergence_sentence(first)]


def _save(results: Sequence[OptimalControl], path: Path) -> None:
    problem = results[0].problem
    plan = Plan(problem.base, days=plan_days(problem.model, problem.days))
    for result in results:
        plan = plan.adding(Scenario(summary.scenario_name(result), result.schedules()))
    try:
        path.write_text(to_json(Work(plan)), encoding="utf-8")
    except OSError:
        raise InputError(
            message("The file “{name}” cannot be written. Check its path.", name=str(path))
        ) from None
