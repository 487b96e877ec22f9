"""A seeded list of calls under construction, and the steps that every topic needs."""

import random
from typing import NamedTuple

from v4l2kit import abi
from v4l2kit.abi import BufType
from v4l2kit.timings import preset

from .cards import HDMI

IOCTLS = {ioctl.name: ioctl for ioctl in abi.IOCTLS.values()}
HANDLES = 0, 1, 2
U32_MAX = 0xFFFFFFFF
SMALL_TIMINGS = "640x480p85", "720x576p50", "1024x768i43", "800x600p72"


class Call(NamedTuple):
    name: str
    """An ioctl in upper case, or another call in lower case."""
    handle: int
    number: int = 0
    argument: bytes = b""
    memory: bytes = b""
    """What lies at the start of the arena, for the argument to point to."""
    options: tuple = ()


class Script:
    def __init__(self, card, seed):
        self.card = card
        self.random = random.Random(seed)
        self.calls = []
        self.handle = 0

    def pick(self, *choices):
        return self.random.choice(choices)

    def chance(self, probability):
        return self.random.random() < probability

    def mostly(self, usual, *unusual):
        return usual if self.chance(0.88) else self.pick(*unusual)

    def index(self, count):
        """One of a list of `count`, or one past its end."""
        return self.mostly(self.random.randrange(count), count, count + 1, 2**31, U32_MAX)

    def type(self):
        return BufType(self.mostly(self.card.type, 0, 1, 2, 3, 9, 10, 11, 13, 128))

    def junk(self, size):
        """For a field that the driver must ignore or clear."""
        return self.pick(b"\0", b"\0", b"\xff") * size

    def call(self, name, *options):
        self.calls.append(Call(name, self.handle, options=options))

    def ioctl(self, name, /, *values, memory=b"", **fields):
        """The argument is one struct, or the fields of one."""
        ioctl = IOCTLS[name]
        whole = values and isinstance(values[0], ioctl.struct)
        argument = values[0] if whole else ioctl.struct(*values, **fields)
        if isinstance(reserved := getattr(argument, "reserved", None), bytes):
            argument = argument.replace(reserved=self.junk(len(reserved)))
        self.calls.append(Call(name, self.handle, ioctl.number, argument.pack(), memory))

    def format(self, fourcc, size, field=0, stride=0, sizeimage=0, type=None, **colour):
        common = {"pixelformat": abi.fourcc(fourcc), "field": field, **colour}
        if self.card.is_mplane:
            common.pop("priv", None)
            count = {"NM12": 2, "NM21": 2, "YM12": 3}.get(fourcc, 1)
            planes = (abi.PlanePixFormat(sizeimage, stride),) * count
            body = abi.PixFormatMplane(*size, plane_fmt=planes, num_planes=count, **common)
        else:
            body = abi.PixFormat(*size, bytesperline=stride, sizeimage=sizeimage, **common)
        return abi.Format(self.card.type if type is None else type, body.pack())

    def get_format(self):
        self.ioctl("G_FMT", self.card.type)

    def set_format(self, format):
        """With a rate: what becomes of the rate in a new format is the driver's choice."""
        self.ioctl("S_FMT", format)
        self.set_interval(1, self.pick(60, 120))
        self.get_format()

    def set_interval(self, *fraction, type=None, **more):
        parm = abi.CaptureParm(timeperframe=abi.Fract(*fraction), **more)
        self.ioctl("S_PARM", self.card.type if type is None else type, parm.pack())

    def set_timings(self, name):
        self.ioctl("S_DV_TIMINGS", preset(name).to_abi())
        self.get_format()

    def select(self, port, fourcc="YUYV"):
        """Go to an input or output, with a small format."""
        self.ioctl("S_OUTPUT" if self.card.is_output else "S_INPUT", self.card.ports.index(port))
        self.get_format()
        if port == HDMI:
            self.ioctl("G_DV_TIMINGS")
        # Where vivid can crop, a smaller size would.
        size = (4096, 2160) if self.card.crops else (320, 180)
        self.set_format(self.format(fourcc, size, self.pick(0, 0, 2, 3, 5, 7)))
