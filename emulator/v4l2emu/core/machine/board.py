"""The nodes of one card, which are plugged and unplugged together."""

from collections.abc import Callable, Mapping, Sequence

from v4l2kit.abi import MediaDevnode
from v4l2kit.links import LinkEnd

from ..device.node import Node
from ..device.system import PLUGS
from ..media.graph import Graph
from ..media.pads import Pads
from ..media.pipeline import Pipelines


class Board:
    def __init__(self, nodes: Sequence[Node], renumber: Callable[[Sequence[Node]], None]) -> None:
        self.nodes, self._card, self._renumber = nodes, nodes[0].card, renumber
        for node in nodes:
            node.siblings = nodes
        self._power_on()

    def _power_on(self) -> None:
        # A node's first format depends on the sub-devices that feed it.
        subdevs = [node for node in self.nodes if node.is_subdev]
        for node in subdevs:
            node.power_on()
        self._wire({node.index: node.pads for node in subdevs})
        for node in self.nodes:
            node.trace_path()
            if not node.is_subdev:
                node.power_on()
        for node in self.nodes:
            node.refresh()
        for node in self.nodes:
            node.update_cables()

    def _wire(self, subdevs: Mapping[int, Pads]) -> None:
        """Without a media node, each node that names a `source` has a graph of that one link."""
        model = self._card.model
        numbers = {node.index: MediaDevnode(node.major, node.minor) for node in self.nodes}
        shared = None
        if model.media:
            graph = Graph(model.topology(), numbers, self._card.level.ancillary_links)
            shared = Pipelines(graph, subdevs, self._link_end, model.media.exclusive)
        for node in self.nodes:
            node.pipelines = shared
            if node.spec.source and not shared:
                graph = Graph(model.topology(only=node.index), numbers)
                node.pipelines = Pipelines(graph, subdevs, self._link_end)

    def _link_end(self, place: int) -> LinkEnd | None:
        node = self.nodes[place]
        is_checked = node.spec.io_mc and (node.spec.type.is_video or self._card.model.media)
        return node.context.streams[0].link_end if is_checked else None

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
