"""`v4l2emu schema`."""

import json

import click

from ..model.card import Model


@click.command("schema")
def command() -> None:
    """Print the JSON Schema of models, for editors."""
    click.echo(json.dumps(Model.schema_for_editors(), indent=2))
