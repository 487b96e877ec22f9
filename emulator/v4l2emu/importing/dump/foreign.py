"""Output that tells too little for a model: what it seems to be, and what to ask for instead."""

import collections
import re
from collections.abc import Iterable

from .lines import Line

ASK = "v4l2-ctl -d /dev/video0 --all --list-formats-ext --list-ctrls-menus"
CEC = "output of cec-ctl or cec-compliance"
"""Its Driver Info looks like that of v4l2-ctl, but names no card."""
_GRAPH = f"media-ctl -d /dev/media0 -p, and {ASK}"
_STRACE = re.compile(
    r"\b(?:write|writev|read|ioctl|openat|newfstatat)\((?:\d+|AT_FDCWD)(?:<[^<>]*>)?, "
)
_LONGEST_CALL = 12  # The lines that one call of strace may be wrapped into.
# For each: what gives it away, and what to ask for.
_KINDS = {
    "output of strace": (_STRACE.pattern, ASK),
    "output of lsusb, without the descriptors of a UVC camera": (
        r"Bus \d{3} Device \d{3}: ID |\bbDescriptor(?:Type|Subtype) |Port \d+: Dev \d+",
        f"sudo lsusb -v -d VENDOR:PRODUCT if it is a UVC camera, or {ASK}",
    ),
    "output of v4l2-compliance, without its Driver Info": (r"\btest VIDIOC_\S+: (?:OK|FAIL)", ASK),
    "output of v4l2-ctl --list-devices, which only names the nodes": (
        r"^\W*/dev/video\d+\s*$",
        ASK,
    ),
    CEC: (r"\bcec-(?:compliance|ctl)\b|\bAdapter Name +:|\bLogical Address(?:es)? *:", ASK),
    "a drawing of media-ctl --print-dot": (
        r"digraph board|\bn[0-9a-f]{8}\b.*(?:label=|->)",
        _GRAPH,
    ),
    "output of libcamera": (
        r"libcamera(?:src|-\w+| v\d|:|\.)|rpicam-|Available cameras|Modes: '|/base/(?:soc|axi)|"
        r"_SB_\.|\] +(?:INFO|WARN|ERROR) \w+ \w+\.cpp",
        _GRAPH,
    ),
    "output of ffmpeg on Windows or macOS": (
        r"\[(?:dshow|AVFoundation)[\w ]* @",
        f"{ASK} on Linux",
    ),
    "a log of ffmpeg, without a list of formats": (
        r"\[(?:video4linux2|v4l2|in#\d+)[\w,/]* @ |\bff(?:mpeg|play|probe) version ",
        f"ffmpeg -f v4l2 -list_formats all -i /dev/video0, or {ASK}",
    ),
    "output of GStreamer, without a V4L2 camera's caps": (
        r"Probing devices|\bcaps +: |gst-launch|GstV4l2Src|Setting pipeline to",
        f"gst-device-monitor-1.0 Video/Source, or {ASK}",
    ),
    "a log of the kernel": (r"\[ *\d+\.\d{6}\] |\bkernel: |\busb \d+-[\d.]+: |uvcvideo: ", ASK),
    "output of udevadm": (r"^\W*E: [A-Z_]+=|\bATTRS?\{\w+\}==", ASK),
    "output of lspci": (r"\b[0-9a-f]{2}:[0-9a-f]{2}\.\d [A-Z][\w ]+(?: \[\w+\])?: ", ASK),
    "a list of files": (r"\bcrw[-rwx]{7}", ASK),
    "a message of OpenCV": (r"VIDEOIO|cap_v4l\.cpp|cv2\.error", ASK),
    "a Python traceback": (r"Traceback \(most recent|^\s*File \".*\", line \d+", ASK),
}
_SIGNS = {kind: re.compile(sign) for kind, (sign, _) in _KINDS.items()}
_FILES = {
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"%PDF": "a PDF file",
    b"PK\x03\x04": "an archive or an office document",
    b"\x1f\x8b": "a compressed file",
}


def traced_lines(pasted: list[str]) -> list[int]:
    """The numbers of the lines of strace. They quote the program's output, which may be ours."""
    numbers: list[int] = []
    for number, text in enumerate(pasted, 1):
        if _STRACE.search(text[:300]):
            is_near = numbers and number - numbers[-1] <= _LONGEST_CALL
            numbers += range(numbers[-1] + 1 if is_near else number, number + 1)
            # A call that is not finished goes on in the next lines.
            rest = pasted[number - 1 : number + _LONGEST_CALL]
            ends = (n for n, each in enumerate(rest) if re.search(r"(?:^|\) *)= (?:-?\d|\?)", each))
            numbers += range(number + 1, number + 1 + next(ends, 0))
    return sorted({*numbers})


def kinds_of(lines: Iterable[Line]) -> dict[str, list[int]]:
    """The numbers of the lines of each kind that is there."""
    found: dict[str, list[int]] = collections.defaultdict(list)
    for line in lines:
        if kind := next((k for k, sign in _SIGNS.items() if sign.search(line.text[:300])), None):
            found[kind].append(line.number)
    return found


def refusal(raw: bytes, pasted: list[str]) -> str:
    """One line, for a paste that gives no card."""
    if kind := next((kind for magic, kind in _FILES.items() if raw.startswith(magic)), None):
        return f"is {kind}, not text; ask for the output of {ASK}, as text"
    if re.match(r'\s*\{\s*"(?:version|format|\$schema)"', "".join(pasted[:5])):
        return "is JSON: give a model to `v4l2emu run`, and a recording to `v4l2emu replay`"
    kinds = kinds_of(Line(number, text, 0) for number, text in enumerate(pasted, 1))
    if kinds:
        kind = max(_KINDS, key=lambda each: len(kinds.get(each, ())))
        return f"seems to be {kind}; ask for the output of {_KINDS[kind][1]}"
    cause = "holds no facts of a device" if "".join(pasted).strip() else "is empty"
    return f"{cause}; ask for the output of {ASK}"
