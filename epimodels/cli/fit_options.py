"""The model and the choices that `fit` and `backtest` share."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import Any, get_args

import click

from epimodels.cli.disease_options import disease_options
from epimodels.cli.model_options import model_from
from epimodels.fitting.options import Companion, LossName, Method, Transmission
from epimodels.fitting.structure import DEFAULT_MODEL, default_model
from epimodels.forecasting.diseases import OTHER
from epimodels.forecasting.setting import setting_of
from epimodels.language import InputError, message
from epimodels.model import Model
from epimodels.progress import Progress


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",") if name.strip()]


def _bound(text: str) -> tuple[str, tuple[float, float]]:
    name, _equals, span = text.partition("=")
    try:
        low, high = map(float, span.split(":"))
    except ValueError:
        raise InputError(
            message("“{text}” is not name=low:high. Write, for example, --bound gamma=0.1:0.5.", text=text)
        ) from None
    return name.strip(), (low, high)


_OPTIONS = (
    click.option(
        "--model", help="A built-in id or a model file.  [default: the disease's, or sir with 7 days]"
    ),
    click.option("--population", type=float, help="The number of people, unless the file gives it."),
    click.option("--preset", metavar="NAME", help="Start from this preset."),
    click.option("--set", "settings", multiple=True, metavar="NAME=VALUE", help="A value to assume."),
    click.option(
        "--free", type=_names, metavar="A,B", help="Parameters, compartments or “reporting” to estimate."
    ),
    click.option("--bound", "bounds", multiple=True, metavar="NAME=LOW:HIGH", help="Limits of an estimate."),
    click.option("--method", type=click.Choice(get_args(Method)), help="The optimiser.  [default: lm]"),
    click.option(
        "--loss", type=click.Choice(get_args(LossName)), help="What to minimise.  [default: negbin]"
    ),
    click.option("--transmission", type=click.Choice(get_args(Transmission)), help="[default: auto]"),
    click.option(
        "--reporting", type=float, metavar="SHARE", help="The share of cases reported.  [default: 1]"
    ),
    click.option(
        "--flow", "flows", multiple=True, help="A flow that new cases count: its name, or its number from 1."
    ),
    click.option(
        "--compartments", type=_names, metavar="A,B", help="The compartments that active cases count."
    ),
    click.option(
        "--alongside", type=_names, metavar="A,B", help=f"Also fit: {', '.join(get_args(Companion))}."
    ),
    click.option(
        "--weekday/--no-weekday", default=None, help="Allow for a weekday pattern.  [default: if seen]"
    ),
    click.option("--generations", type=int, help="For ga and pso.  [default: 200]"),
    click.option("--seed", type=int, help="The same seed gives the same result.  [default: 0]"),
)
_AS_GIVEN = (
    "free",
    "method",
    "loss",
    "transmission",
    "reporting",
    "compartments",
    "alongside",
    "weekday",
    "generations",
    "seed",
)


def _usual_model(known: dict[str, Any]) -> Model:
    if not known.keys() & {"disease", "generation_time"}:
        return default_model()
    figures = {name: known.get(name) for name in ("generation_time", "figures")}
    return setting_of(known.get("disease", OTHER), **figures).disease.model()


def fit_options(command: Callable[..., None]) -> Callable[..., None]:
    """Call `command` with a `model`, a `population`, what is `known` and the `choices` for a fit."""

    @wraps(command)
    def with_choices(
        *, model: str | None, preset: str | None, settings: tuple[str, ...], **rest: Any
    ) -> None:
        usual = _usual_model(rest["known"])
        rates = (f"{name}={usual.values[name]}" for name in usual.parameter_names)
        defaults = () if model or preset else tuple(rates)
        name, given = (
            model or (DEFAULT_MODEL if preset else str(usual.id)),
            [setting.partition("=")[0].strip() for setting in settings],
        )
        chosen, plain = (model_from(name, preset, defaults + extra) for extra in (settings, ()))
        choices = {option: value for option in _AS_GIVEN if (value := rest.pop(option)) is not None}
        choices["fixed"] = {name: chosen.value(name) for name in given}
        choices["bounds"] = dict(map(_bound, rest.pop("bounds")))
        choices["flows"] = [int(flow) - 1 if flow.isdecimal() else flow for flow in rest.pop("flows")]
        # Starting values that were typed are people of this population, and must not be rescaled to it.
        command(model=plain, choices=choices, **rest)

    for option in reversed(_OPTIONS):
        option(with_choices)
    return disease_options(with_choices)


@contextmanager
def progress_bar() -> Iterator[Progress]:
    if not sys.stderr.isatty():
        yield None
        return
    with click.progressbar(length=100, file=sys.stderr) as bar:
        yield lambda share: bar.update(round(100 * share) - bar.pos)
