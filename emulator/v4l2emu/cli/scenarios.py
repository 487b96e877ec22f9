"""`v4l2emu scenarios`."""

import click

from ..model.scenario import bundled_scenarios, parse_scenario, scenario_document


@click.command("scenarios")
def command() -> None:
    """List the bundled scenarios."""
    names = bundled_scenarios()
    width = max(map(len, names))
    for name in names:
        click.echo(f"{name:<{width}}  {parse_scenario(*scenario_document(name)).description}")
