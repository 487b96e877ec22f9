"""Output of v4l2-ctl: making it, and comparing two printings without the importer's help."""

import re

from .running import run
from .tools import need

EVERYTHING = [
    *("--all", "--list-formats-ext", "--list-formats-out", "--list-formats-meta"),
    *("--get-crop", "--list-formats-sdr", "--list-inputs", "--list-outputs", "--list-audio-inputs"),
    *("--list-standards", "--list-dv-timings", "--query-dv-timings", "--list-ctrls-menus"),
]

# What differs between versions of v4l2-ctl, and is no fact of the card.
_SPELLINGS = [
    (r"\(mapsto.*\)$", ""),
    (r"^(PixelFormat|SampleFormat):('\w*(?:-BE)?').*", r"\1:\2"),
    (r"^(\w+?)(?:0x[0-9a-f]{8})?(\(\w+\):.*?)(?:value=(-?\d+)\(.*\))", r"\1\2value=\3"),
    (r"^(\w+?)0x[0-9a-f]{8}(\(\w+\):)", r"\1\2"),
    (r"value=0x([0-9a-f]{8})", lambda found: f"value={int(found[1], 16)}"),
    (r"\((?:not)?usinglibv4l2\)", ""),
    (r"^(Type|Standard):(0x[0-9A-F]+)\(.*\)$", r"\1:\2"),
    (r"^(Videoinput:\d+\(.*):ok\)$", r"\1)"),
    (r"^Selection[A-Za-z]*:(.*?)(,Flags:)?$", r"Selection:\1"),
    (
        r"^Driverversion:(\d+)$",
        lambda found: "Driverversion:{}.{}.{}".format(*int(found[1]).to_bytes(3)),
    ),
    (r"0x[0-9A-F]{8}$", lambda found: found[0].lower()),
    (r"YCbCr/HSV", "YCbCr"),
    (r"BroadcastNTSC/PAL.*", "SMPTE170M"),
    (r"Colorspace:Unknown\(0+\)", "Colorspace:Default"),
    (r"SRGB", "sRGB"),
    (r"CEA-861", "CTA-861"),
    (r"Unknown\(0x", "Unknown("),
    (r",0x0", ",0"),
    (r"(?<=[-:])(\d+\.\d+)MHz", lambda found: f"{float(found[1]):.1f}MHz"),
    (r"^(Frequency|Tuner)(?:fortuner)?0:", r"\1:"),
]


def facts_of(text):
    """The lines of output, in a spelling that does not depend on the version of v4l2-ctl."""
    lines = []
    for line in text.splitlines():
        line = "".join(line.lstrip("> ").split())
        if entry := re.fullmatch(r"\[(\d+)\]:('.*?')\((.*?)(,compressed|,emulated)*\)", line):
            lines += [f"Index:{entry[1]}", f"PixelFormat:{entry[2]}", f"Name:{entry[3]}"]
            continue
        for pattern, replacement in _SPELLINGS:
            line = re.sub(pattern, replacement, line)
        if line and "v4l2-ctl" not in line and not line.endswith("$"):
            lines.append(line)
    return lines


def printed(model, options=EVERYTHING, node="/dev/video0"):
    return run(model, [need("v4l2-ctl"), "-d", node, *options], check=False).stdout
