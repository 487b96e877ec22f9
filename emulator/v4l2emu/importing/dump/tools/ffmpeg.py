"""`ffmpeg -list_formats` and `-list_standards`, and the format that ffmpeg opened."""

import functools
import re

from v4l2kit import abi, standards
from v4l2kit.abi import FmtFlag
from v4l2kit.pixels import describe, described

from ....model.values import Size
from ...facts import Listed, Picture, Port, Sizes
from ..lines import Line
from ..listing import interval_of
from ..paste import Paste
from ..words import squeezed
from .sighting import Reading, Sighting, without

_TAG = r"\[(?:video4linux2(?:,v4l2)?|v4l2|in#\d+(?:/[\w,]+)?) ?@ ?\w+\]"
_BEGINNING = re.compile(rf"\b(?:Raw|Compressed) ?: ?[\w?]+ ?:|{_TAG} ?[RC] ?:")
_ENTRY = re.compile(
    r"\b(?P<kind>Raw|Compressed|R|C) ?: ?(?P<name>[\w?]+) ?: ?(?P<description>.{0,40}?) ?:"
    r"(?P<emulated> ?Emulated ?:)?(?P<sizes>(?: \d+x\d+\b| \{[^{}]{0,30}\}x\{[^{}]{0,30}\})+|$)"
)
_STANDARD = re.compile(rf"{_TAG} \d{{1,2}}, ([0-9a-f]{{1,16}}), (\S.{{0,22}})$")
_MORE_SIZES = re.compile(r"[\dx {},-]*\d[\dx {},-]*")
_SIZE = re.compile(r"(\d{1,9})x(\d{1,9})")
_RANGE = re.compile(r"x".join([r"\{(\d{1,9})-(\d{1,9}), ?(\d{1,9})\}"] * 2))
_COMMAND = re.compile(r"\bff(?:mpeg|play|probe)\b.* -\w|\bavconv -")
_PATH = re.compile(r"/dev/video\d{1,3}\b")
_INPUT = re.compile(r"Input #\d+, (?P<demuxer>[\w,]+), from")
_STREAM = re.compile(
    r"Stream #\d+[:.]\d+.{0,20}: Video: (?P<codec>\w+)[^,]*(?:, (?P<pixels>\w+)(?:\([^()]*\))?)?"
    r".*?, (?P<width>\d{1,5})x(?P<height>\d{1,5})\b(?:.*?, (?P<rate>[\d.]{1,8}) (?:fps|tbr))?"
)
_ENDING = re.compile(r"Immediate exit requested|Error opening input")
_BANNER = re.compile(
    rf"{_TAG}|\bff\w+ version |^\W*(?:built (?:with|on) |configuration: |lib(?:av|sw|post)\w+ +\d)"
    r"|^\W*Duration: N/A"
)
_NAMES = {
    "yuyv422": "YUYV",
    "uyvy422": "UYVY",
    "yvyu422": "YVYU",
    "yuv420p": "YU12",
    "nv12": "NV12",
    "nv21": "NV21",
    "nv16": "NV16",
    "nv24": "NV24",
    "yuv422p": "422P",
    "yuv411p": "411P",
    "yuv410p": "YUV9",
    "gray": "GREY",
    "gray16le": "Y16",
    "rgb24": "RGB3",
    "bgr24": "BGR3",
    "rgb565le": "RGBP",
    "rgb565be": "RGBR",
    "rgb555le": "RGBO",
    "rgb555be": "RGBQ",
    "bgr0": "XR24",
    "0rgb": "BX24",
    "bgra": "AR24",
    "argb": "BA24",
    "mjpeg": "MJPG",
    "h264": "H264",
    "hevc": "HEVC",
    "mpeg4": "MPG4",
    "cpia": "CPIA",
    "bayer_bggr8": "BA81",
    "bayer_gbrg8": "GBRG",
    "bayer_grbg8": "GRBG",
    "bayer_rggb8": "RGGB",
}


def read(lines: list[Line], paste: Paste) -> Reading:
    if not any(_BEGINNING.search(_tight(line)) or "video4linux2" in line.text for line in lines):
        return [], lines
    runs: list[Sighting] = []
    used: set[int] = set()
    path, is_open, is_camera, at = None, False, False, 0
    while at < len(lines):
        text, number, end = _tight(lines[at]), lines[at].number, at + 1
        named = next(iter(_PATH.findall(text)), None)
        entry, stream = None, _STREAM.search(text) if is_camera else None
        if _BEGINNING.search(text):
            entry, end = _wrapped_entry(lines, at)
        standard = _STANDARD.search(text)
        if entry or stream or standard:
            if not is_open:
                runs.append(Sighting("ffmpeg", number))
                runs[-1].facts.path, is_open = path, True
            if standard:
                _standard(runs[-1], standard)
            elif not (_list(runs[-1], entry) if entry else stream and _open(runs[-1], stream)):
                what = entry["description"] if entry else text[-60:]
                paste.note(number, f"the format {what!r} is left out: its fourcc is not known")
            is_camera = False
        elif opened := _INPUT.search(text):
            is_camera = "4l" in opened["demuxer"] or "4linux" in opened["demuxer"]
            path, is_open = named or path, False
        elif _COMMAND.search(text) and not _BANNER.search(text):
            path, is_open = named, False
        elif _ENDING.search(text):
            if runs and named and not runs[-1].facts.path:
                runs[-1].facts.path = named
            path, is_open = None, False
        elif _BEGINNING.search(text) or not _BANNER.search(text):
            is_open &= not named and not re.search(r"[$#] \w", text)
            at += 1
            continue
        used.update(range(at, end))
        at = end
    runs = [run for run in runs if run.queue.formats or run.queue.current or run.facts.inputs]
    return runs, without(lines, used) if runs else lines


def _tight(line: Line) -> str:
    return " ".join(line.text[:4000].split())


def _wrapped_entry(lines: list[Line], at: int) -> tuple[re.Match[str] | None, int]:
    """An entry, and the place of the line after it."""
    text, end = _tight(lines[at]), at + 1
    while end < min(len(lines), at + 40) and (more := _tight(lines[end])):
        whole = _ENTRY.search(text)
        is_short = not whole and end < at + 4 and not _BEGINNING.search(more)
        if not (is_short or _MORE_SIZES.fullmatch(more)):
            break
        ends = text.split()[-1], more.split()[0]
        is_split = _SIZE.fullmatch("".join(ends)) and not all(map(_SIZE.fullmatch, ends))
        text, end = text + ("" if is_split else " ") + more, end + 1
    found = _ENTRY.search(text)
    return found, end if found else at + 1


@functools.cache
def _by_description() -> dict[str, str]:
    known = ((describe(code, kernel), code) for kernel in ("5.15", "6.12") for code in described())
    return {squeezed(found[0]): code for found, code in sorted(known, reverse=True) if found}


def _fourcc(name: str, description: str) -> str | None:
    """ffmpeg has one name for several formats, and none for many. The kernel's words tell more."""
    quoted = next((c for c in re.findall(r"\b\w{4}\b", description) if describe(c)), None)
    named = _NAMES.get(name)
    if re.search("Cr-?Cb|YVU", description):
        named = {"YU12": "YV12", "YUV9": "YVU9"}.get(named or "", named)
    return _by_description().get(squeezed(description)) or quoted or named


def _list(run: Sighting, found: re.Match[str]) -> bool:
    if not (fourcc := _fourcc(found["name"], found["description"])):
        return False
    flags = FmtFlag(found["kind"][0] == "C") | (FmtFlag.EMULATED if found["emulated"] else 0)
    sizes = [Sizes(Size(int(a), int(b))) for a, b in _SIZE.findall(found["sizes"])]
    for span in _RANGE.findall(found["sizes"]):
        least, most, step = (Size(int(span[n]), int(span[n + 3])) for n in range(3))
        sizes.append(Sizes(least, most, step))
    known = _by_description().get(squeezed(found["description"]))
    entry = Listed(fourcc, None if known else found["description"], FmtFlag(flags), sizes or None)
    if entry not in run.queue.formats[-200:]:
        run.queue.formats.append(entry)
    return True


def _standard(run: Sighting, found: re.Match[str]) -> None:
    id, port = abi.Std(int(found[1], 16)), run.facts.inputs.setdefault(0, Port())
    period = abi.Fract(*standards.frame_period(id).as_integer_ratio())
    port.standards.append(abi.Standard(0, id, found[2], period, standards.frame_lines(id)))


def _open(run: Sighting, found: re.Match[str]) -> bool:
    fourcc = _NAMES.get(found["codec"]) or _NAMES.get(found["pixels"])
    if fourcc:
        run.queue.current = Picture(fourcc, Size(int(found["width"]), int(found["height"])))
        if re.fullmatch(r"[1-9]\d*(\.\d+)?", rate := found["rate"] or ""):
            interval = interval_of(f"{1 / float(rate):.3f}", rate)
            run.queue.parm = {"timeperframe": interval, "capability": abi.ParmCap.TIMEPERFRAME}
    return bool(fourcc)
