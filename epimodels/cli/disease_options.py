"""What the user may say of the disease and of its reports."""

from collections.abc import Callable
from functools import wraps
from typing import Any

import click

from epimodels.forecasting.diseases import DISEASES, DURATIONS, OTHER, SHARES
from epimodels.language import InputError, message


def _figures(texts: tuple[str, ...]) -> dict[str, float]:
    figures: dict[str, float] = {}
    for text in texts:
        name, _equals, value = text.partition("=")
        name = name.strip().replace("-", "_")
        if name in figures:
            raise InputError(message("The figure “{name}” is given twice. Keep one.", name=name))
        try:
            figures[name] = float(value)
        except ValueError:
            raise InputError(
                message("“{text}” is not name=number. Write, for example, --figure fatality=0.02.", text=text)
            ) from None
    return figures


def _range(text: str) -> tuple[float, float]:
    try:
        low, high = map(float, text.split(":"))
    except ValueError:
        raise InputError(
            message("“{text}” is not low:high. Write, for example, --reporting-range 0.1:0.3.", text=text)
        ) from None
    return low, high


_PROFILE = (
    click.option("--disease", metavar="ID", help=f"One of: {', '.join(DISEASES)}."),
    click.option(
        "--generation-time", type=float, metavar="DAYS", help="In place of the disease's. “other” needs it."
    ),
    click.option(
        "--figure",
        "figures",
        multiple=True,
        metavar="NAME=VALUE",
        help=f"In place of the disease's. In days: {', '.join(DURATIONS)}. As shares: {', '.join(SHARES)}; "
        "the last two are per reported case.",
    ),
)
_POPULATION = (
    click.option(
        "--reporting-range",
        metavar="LOW:HIGH",
        help="The lowest and highest share reported.  [default: half to twice its odds]",
    ),
    click.option("--immune", type=float, metavar="SHARE", help="The share immune before the first row."),
)
_INCOMPLETE = click.option(
    "--incomplete", type=int, metavar="N", help="How many last reports are incomplete.  [default: detect]"
)
_AS_GIVEN = ("disease", "generation_time", "immune", "incomplete")


def _with_known(command: Callable[..., None], *options: Callable[..., object]) -> Callable[..., None]:
    @wraps(command)
    def with_known(*, figures: tuple[str, ...], reporting_range: str | None = None, **rest: Any) -> None:
        known = {option: value for option in _AS_GIVEN if (value := rest.pop(option, None)) is not None}
        if figures:
            known["figures"] = _figures(figures)
        if reporting_range is not None:
            known["reporting_range"] = _range(reporting_range)
        command(known=known, **rest)

    for option in reversed(options):
        option(with_known)
    return with_known


def disease_options(command: Callable[..., None]) -> Callable[..., None]:
    """Call `command` with `known`: those keywords of `setting_of` that were given."""
    return _with_known(command, *_PROFILE, *_POPULATION, _INCOMPLETE)


def profile_options(command: Callable[..., None]) -> Callable[..., None]:
    """The same, without the options that describe one population."""
    return _with_known(command, *_PROFILE, _INCOMPLETE)


def named_disease(known: dict[str, Any]) -> dict[str, Any]:
    """For a command that needs a disease. A generation time alone stands for “other”."""
    if "disease" not in known and "generation_time" not in known:
        raise InputError(
            message("Name the disease. Give --disease with one of: {ids}", ids="; ".join(DISEASES))
        )
    return {"disease": OTHER} | known
