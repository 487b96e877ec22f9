"""`v4l2emu models`."""

import click

from ..model.load import bundled_names, load_model


@click.command("models")
def command() -> None:
    """List the bundled models."""
    names = bundled_names()
    width = max(map(len, names))
    for name in names:
        model = load_model(name)
        click.echo(f"{name:<{width}}  {model.kernel.value}  {model.description}")
