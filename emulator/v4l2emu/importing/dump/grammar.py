"""Every kind of line that v4l2-ctl prints. Lines are matched with their blanks taken out."""

import copy
import functools
import re
from dataclasses import dataclass

from . import words as w

LONGEST_RECORD = 400

_N = r"-?\d{1,20}"
_X = r"0x[0-9a-f]{1,16}"
_WORD = r"0x[0-9a-f]{8}(?:[0-9a-f]{8})?"
_F = r"-?(?:\d{1,12}(?:[.,]\d{1,9})?|inf|nan)"
_SIZE = rf"{_N}x{_N}"
_PAIR = rf"{_N}/{_N}"
_RECT = rf"left{_N},top{_N},width{_N},height{_N}"
_TYPE = w.BUFFER_TYPES.one
# Stands for text in parentheses.
_ASIDE = "~aside~"
_NESTED = r"\((?:[^()]|\([^()]*+\))*+\)"
_ANYTHING = r"\(.*\)"
_FOURCC = r"(?:'(?P<fourcc>[^']{0,7})'|(?P<bare>\w{3,4}(?:-BE)?))"
_CODE = rf"{_FOURCC}(?P<aside>{_ASIDE})?(?P<more>{_ASIDE})?"
_STANDARD = r"(?:PAL|NTSC|SECAM|ATSC)(?:[-/](?:M-JP|M-KR|443|60|[BDK]1|Nc|Lc|[BGHIDKMNL]))*+"
_NUMBERS = (
    "Priority, Index, Input, Output, Bytes per Line, Size Image, Number of planes, Buffer Size, "
    "Read buffers, Write buffers, Frame lines, Active width, Active height, Total width, "
    "Total height, Horizontal frontporch, Horizontal sync, Horizontal backporch, CEA-861 VIC, "
    "Vertical frontporch, Vertical sync, Vertical backporch, CTA-861 VIC, HDMI VIC, Minimum Width, "
    "Maximum Width, Minimum Height, Maximum Height, Minimum PClock, Maximum PClock, Width, Height, "
    "Clip Count, Samples per Line, Start 1st Field, Count 1st Field, Start 2nd Field, Major, "
    "Count 2nd Field, I/O Size, Quality, Minor, DV preset, Preset"
)
_HEADINGS = (
    "Media Driver Info, Interface Info, Entity Info, DV timings, DV timings capabilities, "
    "Framebuffer Format, JPEG compression"
)


def _colour(words: w.Words) -> str:
    return rf"{words.one}(?:\(mapsto{words.one}\))?"


def _any_of(*vocabularies: w.Words) -> str:
    return "|".join(words.many for words in vocabularies)


VALUES: dict[str, str] = {
    **dict.fromkeys(_NUMBERS.split(", "), _N),
    **dict.fromkeys(_HEADINGS.split(", "), ""),
    **dict.fromkeys(("Width/Height", "Left/Top", "Pixel Aspect", "Frame period"), _PAIR),
    **dict.fromkeys(("Bounds", "Default", "Crop"), _RECT),
    **dict.fromkeys(("Pixel Format", "Sample Format"), _CODE),
    **dict.fromkeys(("Driver version", "Media version"), rf"{_N}(?:\.{_N}\.{_N})?"),
    **dict.fromkeys(("Video input", "Video output"), rf"{_N}(?P<aside>{_ASIDE})?"),
    **dict.fromkeys(("Audio input", "Audio output"), rf"{_N}(?P<aside>{_ASIDE})?"),
    **dict.fromkeys(
        ("Audioset", "Chroma Key", "Global Alpha", "Base"), r"(?:0x){0,2}(?:[0-9a-f]{2}){1,8}"
    ),
    **dict.fromkeys(("Tuner", "Modulator"), f"(?:{_WORD})?"),
    **dict.fromkeys(
        ("ID", "Status", "Standard", "Mediabus Code"),
        f"(?:{_WORD}|0x[0-9a-f]{{4}}|{_N})(?:{_ASIDE})?",
    ),
    **dict.fromkeys(("Capture mode", "Output mode"), "highquality"),
    **dict.fromkeys(("YCbCr Encoding", "YCbCr/HSV Encoding"), _colour(w.ENCODINGS)),
    **dict.fromkeys(("Available subchannels", "Subchannel modulation"), w.SUBCHANNELS.many),
    "Colorspace": _colour(w.COLORSPACES),
    "Transfer Function": _colour(w.TRANSFER_FUNCTIONS),
    "Quantization": _colour(w.QUANTIZATIONS),
    "Field": w.FIELDS.one,
    "Device Caps": "0x[0-9a-f]{8}",
    "Client Capabilities": f"{_X}(?:streams|interval-uses-which)*",
    "Capabilities": rf"0x[0-9a-f]{{8}}(?:{_ASIDE})?|timeperframe|"
    + _any_of(w.TIMING_CAPABILITIES, w.TUNER_CAPABILITIES),
    "Capability": w.SCREEN_CAPABILITIES.many,
    "Flags": "default|interlaced|unsynchronized|"
    + _any_of(w.PICTURE_FLAGS, w.TIMING_FLAGS, w.SCREEN_FLAGS),
    "Type": rf"{_WORD}(?:{_ASIDE})?|{_TYPE}|{w.TUNER_TYPES.one}|"
    "V4L(?:Video|Sub-Device|VBI|Radio|SoftwareDefinedRadio|Touch)",
    "Size": rf"(?P<kind>discrete|stepwise|continuous){_SIZE}(?:-{_SIZE}(?:withstep{_PAIR})?)?",
    "Size Range": f"{_SIZE}-{_SIZE}",
    "Interval": rf"(?P<kind>discrete|stepwise|continuous)?(?P<least>{_F})s"
    rf"(?:-(?P<most>{_F})s(?:withstep(?P<step>{_F})s)?)?"
    rf"(?:\((?P<first>{_F})(?:fps)?(?:-(?P<second>{_F}))?fps(?:withstep{_F}fps)?\))?",
    "Frames per second": rf"(?:{_F}|invalid)\((?P<frames>{_N})/(?P<seconds>{_N})\)",
    "Frame format": "progressive|interlaced",
    "Polarities": rf"[-+]vsync[-+]hsync|{_N}",
    "Pixelclock": rf"{_N}Hz(?:\({_F}(?:fps|framespersecond|fieldspersecond)\))?",
    "Standards": w.TIMING_STANDARDS.many,
    "Picture aspect": f"{_N}:{_N}",
    "Frequency range": f"(?P<least>{_F})MHz-(?P<most>{_F})MHz",
    "Signal strength": f"{_N}%",
    "Signal strength/AFC": f"{_N}%/{_N}",
    "Current audio mode": w.AUDIO_MODES.one,
    "Clip Bitmap": "yes|no",
    "Custom Info": "[0-9a-f]{8}",
    "Hardware revision": rf"{_X}(?:\({_N}\)|,{_N})",
    "Sampling Rate": f"{_N}Hz",
    "Offset": f"{_N}samples{_ASIDE}",
    "ioctl": rf"VIDIOC_(?P<name>(?-i:[A-Z_]*(?:FMT|INPUT|OUTPUT|STD|AUDIO|AUDOUT|TIMINGS|PRESETS|"
    rf"SIZES?|INTERVALS?|BANDS|CODE|SELECTION|CROP)))(?P<aside>{_ASIDE})?",
}
"""For each key, the form of what follows its colon."""

TEXTS = {
    **dict.fromkeys(("Card type", "Bus info", "Name", "Model", "Driver name"), 31),
    **dict.fromkeys(("Serial", "Function", "Service Set", "Markers", "Comment", "Modulation"), 80),
}
"""The keys before free text, and how long that can be."""

_AMOUNT = rf"(?:{_X}|{_N})"
_CONTROL = (
    r"(?P<name>(?-i:[a-z0-9_]{1,40}?))(?P<id>0x[0-9a-f]{8})?\((?P<type>(?-i:[a-z0-9-]{2,30}))\)"
    r"(?::|(?<=button\)))"
    + "".join(rf"(?:{key}=(?P<{key}>{_AMOUNT}))?" for key in ("min", "max", "step", "default"))
    + r"(?:type=[0-9a-f]{1,8})?"
    rf"(?:value=(?:'(?P<text>[^']*)'|unsupportedpayloadtype|(?:\({_N},{_N}\)/)?(?P<area>{_SIZE})"
    r"(?<!=0x\d)"
    rf"(?=flags|$)(?<!=0x\d{{8}})|(?P<value>{_AMOUNT})(?P<label>{_ASIDE})?))?"
    rf"(?:(?:len|elems)=(?P<elems>{_N}))?(?:dims=)?(?P<dims>(?:\[\d{{1,9}}\])*)"
    rf"(?:flags=(?P<flags>{w.CONTROL_FLAGS.many}))?"
)
_FORMS = {
    "control": _CONTROL,
    "format entry": rf"\[(?P<index>\d{{1,9}})\]:{_CODE}",
    "number item": rf"(?P<index>\d{{1,9}}):(?P<value>{_N})\({_X}\)",
    "bus code": rf"(?P<code>{_X})(?::MEDIA_BUS_FMT_(?-i:[A-Z0-9_]+))(?:,csc-[a-z-]+)*",
    "Driver Info": r"driverinfo(?:\((?:not)?usinglibv4l2\))?:",
    "Format": rf"format(?P<type>{_TYPE})?:",
    "Streaming Parameters": rf"streamingparameters(?P<type>{_TYPE})?:",
    "Crop Capability": rf"cropcapability(?P<type>{_TYPE})?:",
    "Selection": rf"selection(?P<type>{_TYPE})?:(?P<target>[a-z_]+),(?P<rect>{_RECT})"
    rf"(?:,flags:(?P<flags>{w.SELECTION_FLAGS.many}))?",
    "Video Standard": r"videostandard=(?P<mask>0x(?-i:[0-9a-f]{8,16}))",
    "Standard set": r"standardsetto(?P<mask>[0-9a-f]{8,16})",
    "input set": rf"videoinputsetto{_N}(?P<aside>{_ASIDE})?",
    "Frequency": rf"frequency(?:for(?:tuner|modulator)(?P<index>\d{{1,3}}))?:{_N}"
    rf"\((?P<mhz>{_F})MHz\)",
    "tuner": r"(?:tuner|modulator)(?P<index>\d{1,3}):",
    "Supported Video Fields": f"supportedvideofields:{w.FIELDS.many}",
    "success": r"(?-i:VIDIOC_[A-Z_]+):ok",
    "Plane": r"plane\d:",
    "Field of timings": r"(?:field|frame)(?P<index>[12]):",
    "Service Line": r"serviceline\d+:(?:cc|wss|vps|teletext)?/(?:cc|wss|vps|teletext)?",
    "Pad": rf"pad(?:{_X}|{_N}):(?:{_N}:)?(?:sink|source|,|mustconnect)*",
    "Link": rf"link{_X}:(?:to|from)remotepad{_X}ofentity'[^']*'(?:{_ASIDE})?:"
    "(?:data|interface|ancillary|enabled|immutable|dynamic|,)*",
    "class": rf"(?P<name>{w.CONTROL_CLASSES.one}|vivid)controls",
    "capability name": f"(?:{w.CAPABILITIES.one})+",
    "standard name": rf"(?-i:(?:{_STANDARD})+|ATSC-8-VSB|ATSC-16-VSB)",
}
"""The lines that are no plain key and value."""

_ITEM = re.compile(r"\s*(?P<index>\d{1,9}) ?:(?:\s|$)")
_UNKEYED = re.compile(
    r"\w+\([\w-]+\):|\[?\d\w*\]?:|vidioc|supported|selection|frequency|service|pad|link"
)
_KEYS = {w.squeezed(key).lower(): key for key in (*VALUES, *TEXTS)}
_SPACED_TYPE = r"(?: (?:Video|VBI|Sliced|Metadata|SDR)[A-Za-z ]{0,25})?"


def _keys(keys: list[str]) -> str:
    return "|".join(sorted(map(re.escape, keys), key=len, reverse=True))


def _beginnings(keys: list[str]) -> re.Pattern[str]:
    return re.compile(
        rf"(?<![\w/-])(?:(?:{_keys(keys)}|Driver Info(?: \([a-z ]{{0,10}}libv4l2\))?|"
        rf"(?:Streaming Parameters|Crop Capability|Selection|Format(?= [A-Z])){_SPACED_TYPE}|"
        r"(?:Pad|Link) 0x\w{8}|"
        r"Plane \d|Field [12]|Frequency(?: for \w{5,9} \d)?|Tuner \d|Service Line \d\d?) ?:|"
        rf"Video [Ss]tandard =|\[\d{{1,9}}\] ?: ?'|"
        r"(?:User|Camera|Codec|JPEG Compression|Digital Video|Image \w{6,10}) Controls|"
        rf"\w{{1,40}} (?:0x\w{{8}} )?\((?:{_keys([*w.CONTROL_TYPES])})\) ?:)"
    )


_TAILS = ("Width", "Height", "Flags", "Crop", "Function", "Capability", "Status")
BEGINNING = _beginnings([*VALUES, *TEXTS])
"""Finds where a record begins, in a line with single blanks."""
SURE_BEGINNING = _beginnings([key for key in (*VALUES, *TEXTS) if key not in _TAILS])
"""The same for the keys that are never the end of a longer one."""
_OTHER_WORDS = (
    "discrete stepwise continuous step default value flags min max fps left top capture maps "
    "video streaming metadata extended compressed second frames range menu bool int"
)
VOCABULARY = frozenset(re.findall("[a-z]{2,}", " ".join([*VALUES, *TEXTS, _OTHER_WORDS]).lower()))
"""Words by which a break within a word is known."""


@dataclass
class Record:
    """One line of v4l2-ctl's output."""

    key: str
    value: str
    """What follows the key, without blanks."""
    text: str
    """The same with its blanks."""
    groups: dict[str, str]
    """The named parts of the value, with their blanks."""
    room: int = 0
    """For free text: how long it can be."""
    line: int = 0

    def __getitem__(self, group: str) -> str:
        return w.squeezed(self.groups.get(group, ""))

    @property
    def numbers(self) -> list[int]:
        """The decimal numbers of the value. A hyphen between two is no sign."""
        return numbers_in(self.value)

    @property
    def number(self) -> int:
        """The first number, which may be hexadecimal."""
        found = re.search(rf"{_X}|{_N}", self.value, re.IGNORECASE)
        return integer(found[0]) if found else 0


def numbers_in(text: str) -> list[int]:
    return [int(number) for number in re.findall(r"(?<!\d)-\d{1,20}|\d{1,20}", text)]


def integer(text: str) -> int:
    return int(text, 16 if "x" in text.lower() else 10)


@functools.cache
def _pattern(source: str, aside: str) -> re.Pattern[str]:
    return re.compile(source.replace(_ASIDE, aside), re.IGNORECASE | re.ASCII)


def _candidates(tight: str) -> list[tuple[str, str, int]]:
    """The keys that a line may have, each with its form and where that begins."""
    head, colon, _ = tight.partition(":")
    if colon and (key := _KEYS.get(head.lower())):
        return [(key, VALUES[key], len(head) + 1)] if key in VALUES else []
    return [(key, form, 0) for key, form in _FORMS.items()]


def _record(key: str, match: re.Match[str], text: str, start: int) -> Record | None:
    places = [index for index, character in enumerate(text) if not character.isspace()]

    def spaced(begin: int, end: int) -> str:
        return text[places[begin] : places[end - 1] + 1] if end > begin else ""

    groups = {name: spaced(*match.span(name)) for name, v in match.groupdict().items() if v}
    if key == "control":
        if groups["name"] != match["name"] or not (match["id"] or match["type"] in w.CONTROL_TYPES):
            return None
        if match["text"] is not None:
            groups["text"] = text[places[match.start("text") - 1] + 1 : places[match.end("text")]]
    return Record(key, match[0], spaced(start, match.end()), groups)


def whole(text: str, aside: str = _NESTED) -> Record | None:
    """The record that is all of `text`, unless it ends in free text."""
    record = _whole(text.strip(), aside)
    return copy.copy(record) if record else None


# Most lines of a long list are there many times.
@functools.lru_cache(maxsize=4096)
def _whole(text: str, aside: str) -> Record | None:
    tight = w.squeezed(text)
    for key, form, start in _candidates(tight):
        match = _pattern(form, aside).fullmatch(tight, start)
        if match and (record := _record(key, match, text, start)):
            return record
    return None


def free(text: str) -> Record | None:
    """The record of a key before free text, or of a menu item."""
    head, colon, rest = text.partition(":")
    key = _KEYS.get(w.squeezed(head).lower(), "")
    if colon and key in TEXTS:
        return Record(key, w.squeezed(rest), rest.lstrip(), {}, TEXTS[key])
    if item := _ITEM.match(text):
        return Record("item", w.squeezed(rest), rest.lstrip(), {"index": item["index"]}, 31)
    return None


def leading(text: str) -> tuple[Record, str] | None:
    """The record that `text` begins with, and the rest, such as somebody's remark."""
    tight = w.squeezed(text[:LONGEST_RECORD])
    if ":" not in tight and "=" not in tight:
        return None
    if len(text) <= LONGEST_RECORD and (record := whole(text, _ANYTHING)):
        return record, ""
    ends = [found.start() for found in re.finditer(r"(?<=\S)[\s|\"]|(?<=[)'])\S", text)]
    for end in reversed([end for end in ends if end <= LONGEST_RECORD][:40]):
        record = whole(text[:end])
        if (
            record
            and (record.value or record.key in _HEADINGS)
            and ":" in text[:end].replace("=", ":")
        ):
            return record, text[end:]
    return None


def may_begin(text: str) -> bool:
    """Whether more lines could make a record of `text`. It saves trying, and may err to yes."""
    tight = w.squeezed(text).lower()
    head, colon, _ = tight.partition(":")
    if colon:
        return head in _KEYS or bool(_UNKEYED.match(tight))
    return len(tight) < 90 and bool(re.fullmatch(r"[\w/()=\[\].-]*", tight))
