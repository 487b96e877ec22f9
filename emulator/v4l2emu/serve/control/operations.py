"""What an operator can do. The Python API, `ctl` and the control tree are views of this."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from ..._state import NodeState
from ...core.machine import Machine
from ...field.scenario import parse_scenario
from ...model.errors import ModelError


def _named(machine: Machine, node: str | None) -> str:
    """The default is the first video node, or the first node if there is none."""
    names = [each.name for each in machine.nodes]
    return node or next((name for name in names if name.startswith("video")), names[0])


def states(machine: Machine) -> list[NodeState]:
    return [machine.state(node.name) for node in machine.nodes]


def state(machine: Machine, node: str | None) -> NodeState:
    return machine.state(_named(machine, node))


def set_signal(machine: Machine, node: str | None, signal: object, input: int | None) -> None:
    machine.set_signal(_named(machine, node), signal, input)


def unplug(machine: Machine, node: str | None) -> None:
    machine.unplug(_named(machine, node))


def replug(machine: Machine, node: str | None) -> None:
    machine.replug(_named(machine, node))


def inject(
    machine: Machine, node: str | None, document: object, source: str, seed: int | None
) -> None:
    """`node` is for the rules that name none."""
    scenario = parse_scenario(document, source)
    if scenario.model:
        raise ModelError(f"{source}: $.model: a running card cannot change; start with it instead")
    name = machine.node(node).name if node else None
    rules = [
        rule.model_copy(update={"node": name})
        if name and "node" not in rule.model_fields_set
        else rule
        for rule in scenario.rules
    ]
    machine.inject(rules, source, scenario.seed if seed is None else seed)


def clear_faults(machine: Machine) -> None:
    machine.faults.lift()


def set_picture(machine: Machine, node: str | None, path: str | None) -> None:
    from ...picture.files import open_picture

    machine.show(_named(machine, node), None if path is None else open_picture(Path(path)))


OPERATIONS: dict[str, Callable[..., Any]] = {
    operation.__name__: operation
    for operation in (states, state, set_signal, unplug, replug, inject, clear_faults, set_picture)
}
