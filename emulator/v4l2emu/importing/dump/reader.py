"""Gives each record to its block, and the text between records to the remarks."""

from v4l2kit.abi import BufType

from . import connectors, identity, settings, signals
from .block import Block, buffer_type
from .controls import Controls
from .grammar import Record
from .listing import Listing
from .paste import Paste
from .records import Stray
from .remarks import Remarks

_BLOCKS: tuple[type[Block], ...] = (
    *(identity.Identity, identity.Media, identity.Vbi, identity.Jpeg, identity.Presets),
    *(identity.Priority, Listing, Controls, settings.CurrentFormat, settings.Parameters),
    *(settings.Rectangles, settings.Window, settings.Screen, settings.PadFormat),
    *(connectors.Ports, connectors.Choice, signals.Standards, signals.Mode, signals.Limits),
    connectors.Tuner,
)
_BY_KEY = {key: block for block in _BLOCKS for key in block.OPENED_BY}
_BY_IOCTL: dict[str, type[Block]] = {
    **dict.fromkeys(("ENUM_FMT", "ENUM_FRAMESIZES", "ENUM_FRAMEINTERVALS"), Listing),
    **dict.fromkeys(("ENUMAUDIO", "ENUMAUDOUT"), connectors.AudioList),
    **dict.fromkeys(("SUBDEV_G_FMT", "SUBDEV_S_FMT"), settings.PadFormat),
    **dict.fromkeys(("SUBDEV_ENUM_MBUS_CODE", "SUBDEV_ENUM_FRAME_SIZE"), settings.PadFormat),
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


class Reader:
    def __init__(self, paste: Paste) -> None:
        self.paste = paste
        self.remarks = Remarks(paste, self._end_block, self._mark_cut)
        self._block: Block | None = None

    def read(self, items: list[Record | Stray]) -> None:
        keys = [item.key for item in items if isinstance(item, Record)]
        upcoming, strays = iter(keys[1:]), list[Stray]()
        for item in items:
            if isinstance(item, Stray):
                strays.append(item)
                continue
            self.remarks.read(strays, inside=self._block is not None)
            strays, self.paste.next_key, self.paste.line = [], next(upcoming, None), item.line
            self._give(item)
        self.remarks.read(strays, inside=False)
        self._end_block()

    def _give(self, record: Record) -> None:
        if record.key == "success" or (self._block and self._block.take(record)):
            return
        kind = self._kind(record)
        if kind is None:
            self.remarks.misplaced(record)
            return
        self._end_block()
        self._block = kind(self.paste, record)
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
        return _BY_NEXT_KEY.get((key, self.paste.next_key)) or _BY_KEY.get(key)

    def _end_block(self) -> None:
        block, self._block = self._block, None
        if block:
            block.close()

    def _mark_cut(self) -> None:
        if self._block:
            self._block.cut = True
            # Of the answers that --all prints, the controls are the last.
            self.paste.node.facts.whole &= isinstance(self._block, Controls | Listing)
