from pathlib import Path

import click

from epimodels.language import LANGUAGES, InputError, message
from epimodels.reporting.brief_pdf import brief


@click.command("brief")
@click.argument("scenario", metavar="SCENARIO.json")
@click.option(
    "-o",
    "--output",
    default="brief.pdf",
    show_default=True,
    help="The PDF to write, or - for standard output.",
)
@click.option(
    "--lang",
    type=click.Choice(list(LANGUAGES)),
    default="en",
    show_default=True,
    help="The brief's language.",
)
def command(scenario: str, output: str, lang: str) -> None:
    """Write a brief for health officials, as a PDF, from a saved scenario file."""
    pdf = brief(scenario, lang)
    if output == "-":
        click.echo(pdf, nl=False)
        return
    try:
        if Path(output).exists() and Path(output).samefile(scenario):
            raise InputError(message("The brief would replace the scenario file. Give it another name."))
        Path(output).write_bytes(pdf)
    except OSError:
        raise InputError(
            message("“{name}” cannot be written. Check its folder, and close it if it is open.", name=output)
        ) from None
