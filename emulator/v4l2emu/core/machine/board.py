"""The nodes of one card, which are plugged and unplugged together."""

from collections.abc import Callable, Sequence

from ..device.node import Node
from ..device.system import PLUGS


class Board:
    def __init__(self, nodes: Sequence[Node], renumber: Callable[[Sequence[Node]], None]) -> None:
        self.nodes, self._card, self._renumber = nodes, nodes[0].card, renumber
        subdevs = {node.spec.name: node for node in nodes if node.is_subdev}
        for node in nodes:
            node.siblings = nodes
            if node.spec.source:
                node.source = subdevs[node.spec.source]
                node.source.fed_nodes.append(node)
        self._power_on()

    def _power_on(self) -> None:
        # A node's first format depends on the sub-device that feeds it.
        for node in sorted(self.nodes, key=lambda node: not node.is_subdev):
            node.power_on()
        for node in self.nodes:
            node.refresh()
        for node in self.nodes:
            node.update_cables()

    def show_picture(self) -> None:
        """Show the picture that the model names, if any."""
        model = self._card.model
        if path := model.picture_path:
            from ...picture.files import open_picture

            picture = open_picture(path, confined_to=model.folder)
            for node in self.nodes:
                node.picture = picture

    def unplug(self) -> None:
        """Handles that are open stay dead, even after `replug`."""
        if self._plug(False):
            for node in self.nodes:
                node.note("unplug")
                node.dead_handles = [h for h in (*node.dead_handles, *node.handles) if h.in_use]
                for handle in list(node.handles):
                    handle.disconnect()
            for node in self.nodes:
                node.update_cables()

    def replug(self, renumber: bool = False) -> None:
        if self._plug(True):
            self._card.plugs += 1
            if renumber or self._card.model.renumber:
                self._renumber(self.nodes)
            self._power_on()
            for node in self.nodes:
                node.note("replug")

    def _plug(self, present: bool) -> bool:
        """Whether that is a change."""
        was, self._card.present = self._card.present, present
        self.nodes[0].system.changed.add(PLUGS)
        return was != present
