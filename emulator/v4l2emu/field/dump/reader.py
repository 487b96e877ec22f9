"""Gives each record to its block, and each block's facts to its device."""

import collections
from typing import Any

from v4l2kit.abi import BufType
from v4l2kit.timings import Timings

from ..facts import Control, Listed
from . import connectors, identity, settings, signals
from .block import Block, Node, buffer_type
from .controls import Controls
from .grammar import Record
from .listing import Listing, merged
from .records import Stray
from .remarks import Remarks

MOST_DEVICES = 256

_BLOCKS: tuple[type[Block], ...] = (
    *(identity.Identity, identity.Media, identity.Vbi, identity.Jpeg, identity.Presets),
    *(identity.Priority, Listing, Controls, settings.CurrentFormat, settings.Parameters),
    *(settings.Rectangles, settings.Window, settings.Screen, settings.Pad, connectors.Ports),
    *(connectors.Choice, signals.Standards, signals.Mode, signals.Limits, connectors.Tuner),
)
_BY_KEY = {key: block for block in _BLOCKS for key in block.OPENED_BY}
_BY_IOCTL: dict[str, type[Block]] = {
    **dict.fromkeys(("ENUM_FMT", "ENUM_FRAMESIZES", "ENUM_FRAMEINTERVALS"), Listing),
    **dict.fromkeys(("ENUMAUDIO", "ENUMAUDOUT"), connectors.AudioList),
    **dict.fromkeys(("SUBDEV_G_FMT", "SUBDEV_S_FMT"), settings.Pad),
    **dict.fromkeys(("SUBDEV_ENUM_MBUS_CODE", "SUBDEV_ENUM_FRAME_SIZE"), settings.Pad),
    "ENUMSTD": signals.Standards,
    "ENUM_DV_TIMINGS": signals.ShortModes,
    "ENUM_DV_PRESETS": identity.Presets,
    "ENUM_FREQ_BANDS": identity.Bands,
}
# A key that many blocks have is known by the one after it.
_BY_NEXT_KEY: dict[tuple[str, str | None], type[Block]] = {
    ("Index", "Type"): Listing,
    ("Index", "Pixel Format"): Listing,
    ("Index", "ID"): signals.Standards,
    ("Index", "Active width"): signals.Mode,
    ("Index", "Name"): connectors.AudioList,
    ("ID", "Name"): signals.Standards,
    ("Type", "format entry"): Listing,
    ("Type", "Pixel Format"): Listing,
    ("Pixel Format", "Name"): Listing,
    ("Pixel Format", "Size"): Listing,
    ("Capabilities", "capability name"): identity.Identity,
    ("Capabilities", "Frames per second"): settings.Parameters,
}


class TooManyDevices(ValueError):
    pass


class Reader:
    def __init__(self) -> None:
        self.nodes: list[Node] = []
        self.command = ""
        """The options of the last v4l2-ctl that the paste shows."""
        self.query_failed = False
        """Whether the next timings follow the error of QUERY_DV_TIMINGS."""
        self.next_key: str | None = None
        self.remarks = Remarks(self)
        self.unused_lines: dict[str, list[int]] = collections.defaultdict(list)
        self.notes: list[tuple[int, str]] = []
        self._path: str | None = None
        self._line = 0
        self._by_path: dict[str | None, Node] = {}
        self._block: Block | None = None
        self._modes: dict[tuple[int, int], Timings] = {}
        self._controls: dict[tuple[int, str], Control] = {}

    def read(self, items: list[Record | Stray]) -> None:
        keys = [item.key for item in items if isinstance(item, Record)]
        upcoming, strays = iter(keys[1:]), list[Stray]()
        for item in items:
            if isinstance(item, Stray):
                strays.append(item)
                continue
            self.remarks.read(strays, inside=self._block is not None)
            strays, self.next_key, self._line = [], next(upcoming, None), item.line
            self._give(item)
        self.remarks.read(strays, inside=False)
        self.end_block()

    def _give(self, record: Record) -> None:
        if record.key == "success" or (self._block and self._block.take(record)):
            return
        kind = self._kind(record)
        if kind is None:
            self.remarks.misplaced(record)
            return
        self.end_block()
        self._block = kind(self, record)
        if not self._block.take(record) and kind is not Block:
            self.remarks.misplaced(record)

    def _kind(self, record: Record) -> type[Block] | None:
        key = record.key
        if key == "ioctl":
            name = record["name"]
            return _BY_IOCTL.get(name, identity.PadDetails if "SUBDEV" in name else Block)
        if key == "Format" and "VBI" in buffer_type(record).name:
            return identity.Vbi
        if key == "Format" and "OVERLAY" in buffer_type(record).name:
            return settings.Window
        if key == "Format" and buffer_type(record) > BufType.META_OUTPUT:
            return None
        if key in ("Tuner", "Modulator") and not record.value:
            return connectors.Tuner
        if key == "capability name":
            return None
        return _BY_NEXT_KEY.get((key, self.next_key)) or _BY_KEY.get(key)

    def end_block(self) -> None:
        block, self._block = self._block, None
        if block:
            block.close()

    def mark_cut(self) -> None:
        if self._block:
            self._block.cut = True
            # Of the answers that --all prints, the controls are the last.
            self.node.facts.whole &= isinstance(self._block, Controls | Listing)

    def note(self, line: int, text: str) -> None:
        self.notes.append((line, text))

    def unused(self, line: int, what: str) -> None:
        self.unused_lines[what].append(line)

    def turn_to(self, path: str) -> None:
        """What follows is about this device."""
        self.end_block()
        self._path = path

    @property
    def node(self) -> Node:
        """The device that the present output is about."""
        if self._path not in self._by_path:
            # A paste often begins just after its first command.
            subdevice = "subdev" in (self._path or "")
            if None in self._by_path and subdevice == self._by_path[None].facts.subdevice:
                self._by_path[self._path] = self._by_path.pop(None)
            else:
                self._add_node(self._line).facts.subdevice = subdevice
            self._by_path[self._path].facts.path = self._path
        return self._by_path[self._path]

    def _add_node(self, line: int, apart: bool = False) -> Node:
        if len(self.nodes) == MOST_DEVICES:
            raise TooManyDevices(f"line {line}: over the limit of {MOST_DEVICES} devices")
        node = self._by_path[self._path] = Node(line=line, apart=apart)
        node.facts.path = self._path
        self.nodes.append(node)
        return node

    def identify(self, known: dict[str, Any], line: int) -> None:
        """--info was printed. If it contradicts the last one, it is of another device."""

        def agrees(node: Node) -> bool:
            same = all(node.facts.identity.get(key, value) == value for key, value in known.items())
            return same and node.facts.path == self._path

        if not agrees(self.node):
            earlier = next((n for n in self.nodes if n.facts.identity and agrees(n)), None)
            self._by_path[self._path] = earlier or self._add_node(line)
        self.node.facts.identity |= known

    def list_formats(self, type: BufType, formats: list[Listed], cut: bool, line: int) -> None:
        """A list that contradicts the last one is of another device."""
        for node in (self.node, *(n for n in self.nodes if n.facts.path == self._path)):
            queue = node.facts.queue(type)
            both = merged(queue.formats, formats, cut or queue.cut)
            if both is not None and (queue.formats or node is self.node):
                queue.cut = cut and (queue.cut or not queue.formats)
                queue.formats, self._by_path[self._path] = both, node
                return
        queue = self._add_node(line, apart=True).facts.queue(type)
        queue.formats, queue.cut = formats, cut

    def list_mode(self, index: int, timings: Timings) -> None:
        port = self.node.port
        if self._modes.get((id(port), index)) != timings:
            self._modes[id(port), index] = timings
            port.modes.append(timings)

    def add_control(self, control: Control) -> Control:
        """The control as it is known from all its printings; the last has the last word."""
        facts = self.node.facts
        known = self._controls.get((id(facts), control.name))
        if known is None or (known.id or control.id) != (control.id or known.id):
            facts.controls.append(control)
            self._controls[id(facts), control.name] = control
            return control
        known.id, known.type, known.flags = known.id or control.id, control.type, control.flags
        known.numbers |= control.numbers
        known.value = known.value if control.value is None else control.value
        known.menu |= control.menu
        return known
