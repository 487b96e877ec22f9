"""`v4l2emu explain`: from what a user types to what the emulator's own tables say of it."""

import contextlib
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from v4l2kit import abi, standards
from v4l2kit.timings import PRESETS, preset

from ..model.errors import did_you_mean, printable
from ..model.unemulated import UNEMULATED
from .analog import explain_standard, standard_names
from .constants import constants, explain_constant
from .digital import explain_timings
from .errors import call_named, calls, errno_named, errnos, explain_call, explain_errno
from .fourccs import explain_fourcc, format_macros, fourccs
from .ioctls import IOCTLS, explain_ioctl, explain_number
from .sheet import Sheet
from .structs import STRUCTS, explain_fields, explain_struct, fields_named

__all__ = ["Sheet", "Topic", "TopicError", "find_topic"]

_LONGEST = 1000
_LISTS: dict[str, tuple[Callable[[], Iterable[str]], str]] = {
    "ioctls": (IOCTLS.keys, "S_FMT, VIDIOC_DQBUF, or a number from strace: 0xc0d05605"),
    "structs": (STRUCTS.keys, "v4l2_buffer, or a field: v4l2_buffer.bytesused"),
    "calls": (calls, "mmap, poll"),
    "errors": (errnos, "EBUSY, or its number: 16"),
    "constants": (constants, "V4L2_CAP_STREAMING, V4L2_BUF_FLAG_ERROR, V4L2_CID_EXPOSURE_AUTO"),
    "fourccs": (fourccs, "NV12, V4L2_PIX_FMT_MJPEG, 0x56595559, or fourcc:ABCD for any other"),
    "standards": (standard_names, "PAL-B/G, or a mask: 0xb000, std:0x5600"),
    "timings": (PRESETS.keys, "1920x1080p60, 1080i50, vic:16, cvt-rb:1600x900p60"),
}
_STRACE = re.compile(r"_IOC\(([A-Z_|]+)" + r", *(0x[0-9a-fA-F]+|0|[1-9][0-9]*)" * 3 + r"\)")


class TopicError(ValueError):
    """The words name nothing. The message says what might be meant."""


@dataclass(frozen=True)
class Topic:
    _explain: Callable[[Sheet, Any], None]
    subject: object

    def explain(self, sheet: Sheet) -> None:
        self._explain(sheet, self.subject)


def find_topic(words: str) -> Topic:
    """No words give the kinds of topic."""
    word = words.strip()
    try:
        if len(word) > _LONGEST:
            raise ValueError(f"a topic has at most {_LONGEST} characters")
        return _prefixed(word) or _named(word) or _numbered(word) or _parsed(word)
    except ValueError as error:
        raise TopicError(printable(str(error))) from None


def _prefixed(word: str) -> Topic | None:
    kind, _, rest = word.partition(":")
    if kind == "fourcc":
        return Topic(explain_fourcc, abi.fourcc_name(abi.fourcc(rest)))
    if kind == "std":
        return Topic(explain_standard, standards.parse(rest))
    return None


def _named(word: str) -> Topic | None:
    upper, lower = word.upper(), word.lower()
    if not word:
        return Topic(_explain_kinds, None)
    if lower in _LISTS:
        return Topic(_explain_list, lower)
    if ioctl := IOCTLS.get(upper.removeprefix("VIDIOC_")):
        return Topic(explain_ioctl, ioctl)
    if number := UNEMULATED.get(upper.removeprefix("VIDIOC_")):
        return Topic(explain_number, number)
    if word in constants():  # In lower case, V4L2_EVENT_CTRL is a struct.
        return Topic(explain_constant, word)
    name = lower.removeprefix("struct ").strip()
    if struct := STRUCTS.get(name) or STRUCTS.get(f"v4l2_{name}"):
        return Topic(explain_struct, struct)
    # Case matters in a fourcc: pGAA and pgAA are two formats.
    macros = format_macros()
    for fourcc in (
        word,
        macros.get(upper),
        upper.removeprefix("V4L2_PIX_FMT_"),
        macros.get(f"V4L2_PIX_FMT_{upper}"),
    ):
        if fourcc in fourccs():
            return Topic(explain_fourcc, fourcc)
    for constant in (upper, f"V4L2_{upper}"):
        if constant in constants():
            return Topic(explain_constant, constant)
    if call := call_named(word):
        return Topic(explain_call, call)
    return Topic(explain_errno, error) if (error := errno_named(word)) else None


def _number(word: str) -> int | None:
    if call := _STRACE.fullmatch(word):
        direction = ("WRITE" in call[1]) + 2 * ("READ" in call[1])
        letter, serial, size = (int(part, 0) for part in call.groups()[1:])
        return direction << 30 | (size & 0x3FFF) << 16 | (letter & 0xFF) << 8 | serial & 0xFF
    if re.fullmatch(r"0[xX][0-9a-fA-F]{1,16}|[0-9a-fA-F]{4}56[0-9a-fA-F]{2}", word):
        return int(word, 16)
    return int(word) % 2**64 if re.fullmatch(r"-?[0-9]{1,20}", word) else None


def _numbered(word: str) -> Topic | None:
    if (number := _number(word)) is None:
        return None
    # A request that has been through an int is sign-extended.
    low = number & 0xFFFFFFFF if number >> 31 == (1 << 33) - 1 else number
    if low < 1 << 32:
        if low not in abi.IOCTLS and abi.fourcc_name(low) in fourccs():
            return Topic(explain_fourcc, abi.fourcc_name(low))
        # No standard has bits 26 to 31, where an ioctl has its direction.
        if low in abi.IOCTLS or low >> 30 or word.startswith("_IOC"):
            return Topic(explain_number, low)
    return Topic(explain_standard, abi.Std(number))


def _parsed(word: str) -> Topic:
    with contextlib.suppress(ValueError):
        return Topic(explain_standard, standards.parse(word))
    if re.match(r"(?i)(vic|cvt.*|gtf):|\d{3,}[xpi@]", word):
        return Topic(explain_timings, preset(word))
    if fields := fields_named(word):
        return Topic(explain_fields, fields)
    if (control := f"V4L2_CID_{word.upper()}") in constants():
        return Topic(explain_constant, control)
    bare = re.sub(r"(?i)^(VIDIOC_|struct +|V4L2_(STD|PIX_FMT)_)", "", word)
    names = [name for listed, _ in _LISTS.values() for name in listed()]
    hint = (
        did_you_mean(
            bare,
            [
                *names,
                *UNEMULATED,
                *_LISTS,
                *(name.partition("_FMT_")[2] for name in format_macros()),
            ],
        )
        or "; `v4l2emu explain` lists the kinds"
    )
    raise ValueError(f"{word!r} is not a topic{hint}")


def _explain_kinds(sheet: Sheet, nothing: None) -> None:
    sheet.heading("Topics")
    sheet.table((kind, f"such as {examples}") for kind, (_, examples) in _LISTS.items())
    sheet.heading("Lists")
    sheet.paragraph("Give one of the words on the left, as in: v4l2emu explain timings")


def _explain_list(sheet: Sheet, kind: str) -> None:
    sheet.heading(kind.capitalize())
    sheet.paragraph(" ".join(_LISTS[kind][0]()))
