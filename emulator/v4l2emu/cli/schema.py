"""`v4l2emu schema`."""

import json

import click

from ..model.card import Model
from ..model.scenario import Scenario
from ..model.schema import schema_of


@click.command("schema")
@click.option("--scenario", is_flag=True, help="That of scenarios.")
def command(scenario: bool) -> None:
    """Print the JSON Schema of models, for editors."""
    click.echo(json.dumps(schema_of(Scenario if scenario else Model), indent=2))
