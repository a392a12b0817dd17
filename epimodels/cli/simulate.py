import click
import numpy as np

from epimodels.cli.model_options import value_options
from epimodels.cli.output import print_csv
from epimodels.model import Model
from epimodels.simulation import simulate


@click.command("simulate")
@click.argument("model")
@click.option("--days", default=365, show_default=True, help="The last day of the run.")
@value_options
def command(model: Model, days: int) -> None:
    """Print a run of MODEL, a built-in id or a model file, as CSV."""
    run = simulate(model, days)
    rows = np.column_stack([run.times, *(run[name] for name in model.curve_names)]).tolist()
    print_csv([["day", *model.curve_names], *rows])
