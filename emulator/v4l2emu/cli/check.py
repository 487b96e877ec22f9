"""`v4l2emu check`."""

import click

from ..core.machine import Machine
from ..core.node import Node
from ..model.errors import ModelError, printable
from ..model.load import load_model


@click.command("check")
@click.argument("files", metavar="FILE...", nargs=-1, required=True)
def command(files: tuple[str, ...]) -> None:
    """Check models, and show the nodes that they give."""
    problems = []
    for file in files:
        try:
            model = load_model(file)
        except ModelError as error:
            problems.append(str(error))
            continue
        click.echo(
            printable(f"{file}: ok: {model.card} ({model.driver}, Linux {model.kernel.value})")
        )
        for node in Machine([model], now=0).nodes:
            click.echo(printable(f"  {node.name}: {_summary(node)}"))
    if problems:
        raise click.ClickException("\n".join(problems))


def _summary(node: Node) -> str:
    state = node.machine.state(node.name)
    parts = [node.spec.type.value]
    if node.ports:
        parts.append(" / ".join(port.spec.name for port in node.ports))
    if state.setting:
        parts.append(state.setting)
    if node.context.streams:
        stream = node.context.streams[0]
        parts.append(" ".join(spec.fourcc for spec in stream.formats))
        if node.spec.type.is_video:
            rate = f" at {float(state.frame_rate):.5g} frames/s" if state.frame_rate else ""
            parts.append(f"starts as {state.fourcc} {stream.format.size}{rate}")
    return "; ".join(parts)
