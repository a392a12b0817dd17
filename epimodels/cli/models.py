import click

from epimodels.model import BUILT_IN, built_in_model


@click.command("models")
def command() -> None:
    """List the built-in models and their presets."""
    for id in BUILT_IN:
        declaration = built_in_model(id).declaration
        click.echo(f"{id:<9}{declaration.name}")
        for index, (name, preset) in enumerate(declaration.presets.items()):
            click.echo(f"  {name:<30}{preset.label}{'' if index else ' (default)'}")
