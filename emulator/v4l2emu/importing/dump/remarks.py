"""The text between the records: commands, errors, cuts and prose."""

import re
from collections.abc import Callable

from ...model.signal import Reception
from ...model.values import IOCTL_NAMED
from .grammar import Record
from .paste import Paste
from .records import CUT, Stray

_COMMAND = re.compile(r"v4l2-ctl(?= +(?:-|/dev/))")
_PROMPTED = re.compile(r"(?:^|[$#%>\u276f] ?|sudo |shell |/)\s*$")
_DEVICE = re.compile(
    r"(?:--device[= ] *|(?<!\S)-[A-Za-z]{0,3}d *=?)['\"]?(/dev/[\w/.:-]{1,200}|\d{1,3}\b)"
)
_OTHER_DEVICE = re.compile(
    r"(?<!\S)(?:--device[= ]|-d |--bus-info[= ]|-z ) *['\"]?([^\s'\"]{1,200})"
)
_LABEL = re.compile(r"\W*(?:device\W*)?(/dev/(?:video|v4l-subdev)\d{1,3})\W*", re.IGNORECASE)
_CARD = re.compile(r"\s*(.{1,40}) \(([^()]{0,40})\):\s*")
_PATH = re.compile(r"\s*(/dev/[\w-]{1,20})\s*")
_FAILURE = re.compile(r"VIDIOC_([A-Z_]{1,40}) ?: ?failed: ?(.{1,60})")
_RECEPTION = {
    "link has been severed": Reception.NO_CABLE,
    "no locks available": Reception.NO_LOCK,
    "numerical result out of range": Reception.OUT_OF_RANGE,
}
# As glibc and musl say it.
_ENOTTY = "inappropriate ioctl", "not a tty"
_OPTIONAL = re.compile("PARM|CROP|SELECTION|PUT|STD|AUD|TIMINGS|EDID|PRIORITY|TUNER|FREQUENCY")
_DATA = re.compile(
    r"^\W*\w[\w /()'-]{0,30}: *(?!//)\S.{0,60}$|0x[0-9a-f]{4}|\dx\d|\w=(?:[-\d']|$)|\d ?fps\)|"
    r"'\w{3,4} ?'|^error -?\d+ getting",
    re.IGNORECASE,
)


class Remarks:
    def __init__(self, paste: Paste, end: Callable[[], None], cut: Callable[[], None]) -> None:
        self._paste, self._end_block, self._mark_cut = paste, end, cut
        self.unread: dict[int, str] = {}
        """The lines that look like data, and could not be used."""
        self.prose: set[int] = set()
        self.cuts: list[int] = []
        self.cards: dict[str, dict[str, str]] = {}
        """What --list-devices says of each path."""
        self._card: dict[str, str] | None = None

    def misplaced(self, record: Record) -> None:
        if record.key in ("capability name", "standard name"):
            self.prose.add(record.line)
        else:
            self.unread.setdefault(record.line, record.text)

    def read(self, strays: list[Stray], inside: bool) -> None:
        """The text between two records. `inside`: one of them comes before it."""
        self._card = None
        amid = inside and len(strays) == 1 and not strays[0].after_blank
        at = 0
        while at < len(strays):
            if taken := self._command(strays[at : at + 6]):
                at += taken
                continue
            stray, text = strays[at], " ".join(strays[at].text[:300].split())
            at += 1
            listed = _CARD.fullmatch(text)
            if listed and at < len(strays) and _PATH.fullmatch(strays[at].text[:300]):
                self._card = {"card": listed[1], "bus_info": listed[2]}
            elif self._card and (path := _PATH.fullmatch(text)):
                self.cards[path[1]] = self._card
            elif CUT.fullmatch(text[:80]):
                self._mark_cut()
                self.cuts.append(stray.line)
            elif label := _LABEL.fullmatch(text):
                self._end_block()
                self._paste.turn_to(label[1])
            elif failure := _FAILURE.search(text):
                self._failure(stray.line, failure[1], failure[2])
            elif re.search(r"[^\W_]", text):
                if amid or _DATA.search(text):
                    self.unread.setdefault(stray.line, text)
                else:
                    self.prose.add(stray.line)

    def _command(self, strays: list[Stray]) -> int:
        """Follow a command that begins in the first of `strays`. Returns how many it takes."""
        text, taken = "", 0
        for stray in strays:
            word = stray.text.strip()
            open_ended = text.rstrip().endswith(("\\", " -d", "--device"))
            continues = open_ended or text[-1:].strip() or word.startswith(("-", "/dev/"))
            if text and (stray.after_blank or not continues or _COMMAND.search(word)):
                break
            text, taken = text + stray.text[:1000] + stray.glue, taken + 1
        found = _COMMAND.search(text)
        if not found or found.start() >= len(strays[0].text):
            return 0
        paste, options = self._paste, text[found.end() :]
        self._end_block()
        if device := _DEVICE.search(options):
            name = device[1].rstrip(".:")
            paste.turn_to(f"/dev/video{name}" if name.isdigit() else name)
        elif _PROMPTED.search(text[: found.start()][-20:]):
            # A variable, an entity or a bus also tells one device from another.
            paste.turn_to(" ".join(_OTHER_DEVICE.findall(options)) or "/dev/video0")
        paste.command, paste.query_failed = options, False
        return taken

    def _failure(self, line: int, call: str, message: str) -> None:
        paste, message = self._paste, message.lower()
        reception = next((r for m, r in _RECEPTION.items() if message.startswith(m)), None)
        if call == "QUERY_DV_TIMINGS":
            self._end_block()
            paste.query_failed = True
        if call == "QUERY_DV_TIMINGS" and reception:
            paste.node.port.signal, paste.node.port.digital = reception, True
        elif message.startswith(_ENOTTY) and call in IOCTL_NAMED and _OPTIONAL.search(call):
            paste.node.facts.lacking[call] = None
        else:
            rule = f'{{"when": {{"call": "{call}"}}, "do": {{"fail": ...}}}}'
            paste.note(line, f"{call} failed, which the model will not; a quirk can: {rule}")
