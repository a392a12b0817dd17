"""The MODEL argument with its preset and values, shared by the commands."""

from collections.abc import Callable
from functools import wraps
from typing import Any

import click

from epimodels.language import InputError, message
from epimodels.model import Model, load_model


def model_from(name: str, preset: str | None, settings: tuple[str, ...]) -> Model:
    values = {}
    for setting in settings:
        key, _equals, text = setting.partition("=")
        try:
            values[key.strip()] = float(text)
        except ValueError:
            raise InputError(
                message(
                    "“{setting}” is not name=number. Write, for example, --set beta=0.3.", setting=setting
                )
            ) from None
    return load_model(name, preset=preset, values=values)


def value_options(command: Callable[..., None]) -> Callable[..., None]:
    """Turn a command's `model` text into a Model, with --preset and --set."""

    @click.option("--preset", metavar="NAME", help="Start from this preset.")
    @click.option(
        "--set", "settings", multiple=True, metavar="NAME=VALUE", help="A parameter or a starting value."
    )
    @wraps(command)
    def with_model(*, model: str, preset: str | None, settings: tuple[str, ...], **rest: Any) -> None:
        command(model=model_from(model, preset, settings), **rest)

    return with_model
