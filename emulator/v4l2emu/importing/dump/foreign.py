"""Listings of other tools, which people paste in the place of v4l2-ctl's or beside it."""

import re

_SIGNS = {
    # Its lines quote what the traced program prints, which may be output of v4l2-ctl.
    "strace": r"\b(?:write|writev|read|ioctl|openat|newfstatat)\((?:\d+|AT_FDCWD)(?:<[^<>]*>)?, ",
    "ffmpeg": r"\[(?:video4linux2,v4l2|in#\d+) @ 0x[0-9a-f]+\]",
    "gst-device-monitor": r"Probing devices\.\.\.|\bcaps +: (?:video|image)/",
    "lsusb": r"\bBus \d{3} Device \d{3}: ID |\bbDescriptor(?:Type|Subtype) ",
    "v4l2-compliance": r"Compliance test for |\btest VIDIOC_\S+: (?:OK|FAIL)",
}
_PATTERNS = {tool: re.compile(sign) for tool, sign in _SIGNS.items()}


def foreign_lines(pasted: list[str]) -> dict[str, list[int]]:
    """The numbers of the lines that are surely another tool's, for each such tool."""
    found: dict[str, list[int]] = {}
    for number, text in enumerate(pasted, 1):
        if tool := next((t for t, sign in _PATTERNS.items() if sign.search(text[:300])), None):
            found.setdefault(tool, []).append(number)
    return found
