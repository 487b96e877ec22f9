"""One card: the nodes of a model, which are plugged and unplugged together."""

import collections
from typing import TYPE_CHECKING

from v4l2kit.abi import Priority

from ..model.card import Kernel, Model
from ..model.node import NodeSpec, NodeType
from .kernel_level import LEVELS
from .node import Node

if TYPE_CHECKING:
    from .machine import Machine


def name_stem(spec: NodeSpec) -> str:
    if spec.type is NodeType.SUBDEV:
        return "v4l-subdev"
    return "swradio" if spec.type.is_sdr else "video"


class Card:
    def __init__(self, machine: "Machine", model: Model, number: int, kernel: Kernel) -> None:
        self.machine, self.model = machine, model
        self.level = LEVELS[kernel]
        bus_info = model.bus_info if model.bus_info is not None else "platform:v4l2emu-{n}"
        self.bus_info = bus_info.replace("{n}", str(number))
        self.present = True
        self.priorities: collections.Counter[Priority] = collections.Counter()
        self.nodes = [
            Node(self, spec, *machine.claim_name(name_stem(spec)), index)
            for index, spec in enumerate(model.nodes)
        ]
        subdevs = {node.spec.name: node for node in self.nodes if node.is_subdev}
        for node in self.nodes:
            node.source = subdevs[node.spec.source] if node.spec.source else None
        self._power_on()

    def _power_on(self) -> None:
        # A node's first format depends on the sub-device that feeds it.
        for node in sorted(self.nodes, key=lambda node: not node.is_subdev):
            node.power_on()
        for node in self.nodes:
            node.refresh()
        self._update_cables()

    def _update_cables(self) -> None:
        for node in self.nodes:
            for cable in node.loops:
                cable.update()

    @property
    def priority(self) -> Priority:
        """The highest that any handle holds."""
        return max(+self.priorities, default=Priority.UNSET)

    def unplug(self) -> None:
        """Handles that are open stay dead, even after `replug`."""
        if not self.present:
            return
        self.present = False
        for node in self.nodes:
            node.note("unplug")
            for handle in list(node.handles):
                handle.disconnect()
        self._update_cables()

    def replug(self) -> None:
        if self.present:
            return
        self.present = True
        self._power_on()
        for node in self.nodes:
            node.note("replug")
