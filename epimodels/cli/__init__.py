"""The `epimodels` command."""

import gc
import io
import os
import sys
from importlib import import_module
from typing import Any

import click

from epimodels.language import InputError

# Each command lives in the module of its name and loads on use, so that start-up stays quick.
COMMANDS = (
    "serve",
    "models",
    "simulate",
    "analyse",
    "read",
    "outlook",
    "regions",
    "fit",
    "backtest",
    "rt",
    "vaccinate",
    "control",
    "brief",
)


class Refusal(click.ClickException):
    exit_code = 2


def _write_any_character() -> None:
    """Windows gives files and pipes a code page with no R₀ or β. They get UTF-8; a terminal keeps its own."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="backslashreplace")


class _Commands(click.Group):
    def main(self, *args: Any, **kwargs: Any) -> Any:
        _write_any_character()
        return super().main(*args, **kwargs)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        # Our matrices are small, so more threads only wait for one another.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        # The libraries live as long as the process. Searching them for garbage takes a fifth of start-up.
        gc.disable()
        try:
            command: click.Command = import_module(f"epimodels.cli.{cmd_name}").command
        finally:
            gc.freeze()
            gc.enable()
        return command

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except InputError as error:
            raise Refusal(str(error)) from None


@click.group(cls=_Commands, invoke_without_command=True)
@click.version_option(package_name="epimodels-dashboard")
@click.pass_context
def main(ctx: click.Context) -> None:
    """Epidemic models with vaccination. With no command, start the dashboard."""
    if ctx.invoked_subcommand is None:
        ctx.invoke(import_module("epimodels.cli.serve").command)
