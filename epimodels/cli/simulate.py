import click
import numpy as np
from click.core import ParameterSource

from epimodels.cli.model_options import value_options
from epimodels.cli.output import print_csv, print_notes
from epimodels.model import Model
from epimodels.model.time_units import DAY
from epimodels.simulation import simulate


@click.command("simulate")
@click.argument("model")
@click.option(
    "--days",
    "--horizon",
    default=365,
    help="The end of the run, in the model's time unit. [default: 365 days, or else the model's own]",
)
@click.option("--step", type=float, help="The time between rows. [default: 1 day, or part of a longer unit]")
@value_options
def command(model: Model, days: int, step: float | None) -> None:
    """Print a run of MODEL, a built-in id or a model file, as CSV."""
    given = click.get_current_context().get_parameter_source("days") != ParameterSource.DEFAULT
    run = simulate(model, days if given or model.time_unit == DAY else model.days, step=step)
    print_notes(model.declaration.corrections)
    rows = np.column_stack([run.times, *(run[name] for name in model.curve_names)]).tolist()
    print_csv([[model.time_unit.name, *model.curve_names], *rows])
