"""`v4l2emu check`."""

import os
from pathlib import Path

import click

from ..core.device.node import Node
from ..core.machine.assembly import assemble
from ..core.machine.machine import Machine
from ..model.document import read_json
from ..model.errors import ModelError, printable
from ..model.load import bundled_names
from ..model.scenario import bundled_scenarios, parse_scenario, scenario_document
from ..model.shortfalls import shortfalls


@click.command("check")
@click.argument("files", metavar="FILE...", nargs=-1, required=True)
def command(files: tuple[str, ...]) -> None:
    """Check models and scenarios, and show what they give."""
    problems = []
    for file in files:
        try:
            lines = _scenario_lines(file) if _is_scenario(file) else _model_lines(file)
        except ModelError as error:
            problems.append(str(error))
        else:
            click.echo("\n".join(map(printable, lines)))
    if problems:
        raise click.ClickException("\n".join(problems))


def _is_scenario(file: str) -> bool:
    if file in bundled_names() or not os.path.isfile(file):
        return file in bundled_scenarios()
    document = read_json(Path(file))
    keys = document.keys() if isinstance(document, dict) else set()
    return "card" not in keys and bool(keys & {"rules", "model", "seed"})


def _scenario_lines(file: str) -> list[str]:
    scenario = parse_scenario(*scenario_document(file))
    lines = [f"{file}: ok: a scenario"]
    if scenario.model:
        lines.append(f"  model: changes {', '.join(scenario.model)}")
    for index, rule in enumerate(scenario.rules):
        parts = (part.model_fields_set for part in (rule.when, rule.do))
        when, do = (", ".join(sorted(keys)) for keys in parts)
        lines.append(f"  rules[{index}]: {do}" + (f"; by {when}" if when else ""))
    return lines


def _model_lines(file: str) -> list[str]:
    machine = assemble(lambda models: Machine(models, now=0), [file])
    model = machine.cards[0].model
    head = f"{file}: ok: {model.card} ({model.driver}, Linux {model.kernel.value})"
    lines = [head]
    for node in machine.nodes:
        lines += [f"  {node.name}: {_summary(node)}", *(f"    {s}" for s in shortfalls(node.spec))]
    return lines


def _summary(node: Node) -> str:
    state = node.state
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
