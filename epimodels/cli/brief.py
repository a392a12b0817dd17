import click

from epimodels.cli.output import lang_option
from epimodels.language import InputError, message
from epimodels.reporting.brief_pdf import brief
from epimodels.reporting.files import same_file, write_file


@click.command("brief")
@click.argument("scenario", metavar="SCENARIO.json")
@click.option(
    "-o",
    "--output",
    default="brief.pdf",
    show_default=True,
    help="The PDF to write, or - for standard output.",
)
@lang_option
def command(scenario: str, output: str, lang: str) -> None:
    """Write a brief for health officials, as a PDF, from a saved scenario file."""
    pdf = brief(scenario, lang)
    if output == "-":
        click.echo(pdf, nl=False)
        return
    if same_file(output, scenario):
        raise InputError(message("The brief would replace the scenario file. Give it another name."))
    write_file(pdf, output)
