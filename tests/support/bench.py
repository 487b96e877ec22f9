"""The core on a bench: calls go straight to a handle, and time moves only when told to."""

import contextlib
import errno
import itertools
import mmap
from fractions import Fraction

import pytest

from v4l2emu.core.base.caller import Caller
from v4l2emu.core.base.observer import Note
from v4l2emu.core.base.refusal import WOULD_BLOCK, Refusal
from v4l2emu.core.machine.machine import Machine
from v4l2emu.model.load import load_model, parse_model
from v4l2kit import abi
from v4l2kit.abi import Memory
from v4l2kit.pixels import FrameLayout
from v4l2kit.pixels._unpack import to_rgb
from v4l2kit.timings import preset
from v4l2kit.transport import POLLERR, POLLHUP

START = 1000 * 10**9
SMALL = "256x80"
ENCODER = {
    "type": "m2m",
    "formats": ["JPEG"],
    "output_formats": [{"fourcc": "YUYV", "sizes": [SMALL], "rates": [30, 15, 10]}],
}


def model(**keys):
    """A document: a small camera, but for `keys`."""
    formats = [{"fourcc": "YUYV", "sizes": [SMALL], "rates": [25]}]
    return {"version": 1, "card": "Bench", "formats": formats} | keys


def digital(*modes, **keys):
    """An input or output with timings."""
    return {"name": "HDMI", "timings": {"modes": list(modes), **keys}}


def timings(name, **changes):
    """A preset as the argument of S_DV_TIMINGS."""
    bt = preset(name).to_abi().bt.replace(**changes)
    return abi.DvTimings.unpack(abi.DvTimings(u=bt.pack()).pack())


def seconds(value):
    """A fraction, or the time of a buffer since the start."""
    if isinstance(value, abi.Fract):
        return Fraction(value.numerator, value.denominator)
    return value.timestamp.tv_sec + Fraction(value.timestamp.tv_usec, 10**6) - START // 10**9


@contextlib.contextmanager
def refused(code, reason=""):
    with pytest.raises(Refusal) as caught:
        yield caught
    assert errno.errorcode[caught.value.errno] == code, caught.value
    assert caught.value.reason and reason in caught.value.reason


class Program(Caller):
    """Memory in blocks that lie far apart, and descriptors of buffers."""

    _APART = 1 << 36

    def __init__(self):
        self.blocks, self.descriptors = {}, {}

    def place(self, content):
        """The address of a copy of some bytes, or of so many zeros."""
        self.blocks[len(self.blocks) + 1] = bytearray(content)
        return len(self.blocks) * self._APART

    def read(self, address, size):
        block, offset = divmod(address, self._APART)
        if block not in self.blocks or offset + size > len(self.blocks[block]):
            raise Refusal(errno.EFAULT, f"the program has no memory at {address:#x}")
        return memoryview(self.blocks[block])[offset : offset + size]

    def write(self, address, data):
        self.read(address, len(data))[:] = data

    def items(self, cls, address, count):
        return [cls.unpack(self.read(address + n * cls.sizeof, cls.sizeof)) for n in range(count)]

    def import_buffer(self, fd):
        if fd not in self.descriptors:
            raise Refusal(errno.EINVAL, f"the program has no descriptor {fd}")
        return self.descriptors[fd]

    def export_buffer(self, storage, flags):
        fd = 3 + len(self.descriptors)
        self.descriptors[fd] = storage
        return fd


class Bench:
    """A machine of bundled models and documents, and one program that uses it."""

    def __init__(self, *models, **options):
        self.trace = []
        loaded = [load_model(m) if isinstance(m, str) else parse_model(m) for m in models]
        self.machine = Machine(loaded, now=START, **{"observer": self.trace.append} | options)
        self.program = Program()

    def open(self, node=None):
        return File(self, self.machine.node(node) if node else self.machine.nodes[0])

    def wait(self, duration):
        self.machine.advance(self.machine.now + int(Fraction(str(duration)) * 10**9))

    def finish(self, call):
        """Let time pass until a call returns."""
        while (result := call.attempt()) is WOULD_BLOCK:
            deadline = self.machine.deadline()
            assert deadline is not None, f"{call.name} would wait for ever"
            self.machine.advance(deadline)
        return result

    def notes(self, kind):
        return [e.details for e in self.trace if isinstance(e, Note) and e.kind == kind]


def opened(card=None, node=None, **options):
    """A file of one card on a bench of its own. The default is `model()`."""
    return Bench(card or model(), **options).open(node)


class File:
    """A handle. Each ioctl is a method that takes its struct, or the struct's fields."""

    def __init__(self, bench, node):
        self.bench, self.machine, self.program = bench, bench.machine, bench.program
        self.node, self.handle = node, bench.machine.open(node)
        self.type = next(iter(node.spec.type.buffer_types), abi.BufType(0))
        """The buffer type of calls that name none."""
        self.blocking = True

    def __getattr__(self, name):
        ioctl = getattr(abi, f"VIDIOC_{name}")

        def call(*args, **fields):
            answer = self.bench.finish(self.begin(name, *args, **fields))
            return ioctl.struct.unpack(answer) if answer else None

        return call

    def begin(self, name, /, *args, **fields):
        """An ioctl that has not been attempted yet."""
        ioctl = getattr(abi, f"VIDIOC_{name}")
        if args and isinstance(args[0], ioctl.struct):
            argument = args[0].replace(**fields)
        else:
            argument = ioctl.struct(*args, **fields)
        if isinstance(getattr(argument, "type", None), abi.BufType) and not argument.type:
            argument = argument.replace(type=self.type)
        data = argument.pack() if ioctl.copies_in else b""
        return self.handle.ioctl(ioctl.number, data, self.program, blocking=self.blocking)

    def another(self):
        return File(self.bench, self.node)

    def listed(self, name, **fields):
        """An enumeration, which must end with EINVAL."""
        found = []
        with refused("EINVAL"):
            for index in itertools.count():
                found.append(getattr(self, name)(index=index, **fields))
        return found

    def fourccs(self, **fields):
        return [abi.fourcc_name(each.pixelformat) for each in self.listed("ENUM_FMT", **fields)]

    def set_format(self, fourcc=None, size=None, ioctl="S_FMT", type=0, **fields):
        """Change some of a single-planar format."""
        if fourcc:
            fields["pixelformat"] = abi.fourcc(fourcc)
        if size:
            fields["width"], fields["height"] = size
        now = self.G_FMT(type=abi.BufType(type))
        wish = now.pix.replace(**{"bytesperline": 0} | fields)
        return getattr(self, ioctl)(now, fmt=wish.pack()).pix

    @property
    def size(self):
        pix = self.G_FMT().pix
        return pix.width, pix.height

    def set_parm(self, interval=(0, 0), type=0, **fields):
        wish = abi.CaptureParm(timeperframe=abi.Fract(*interval), **fields)
        return self.S_PARM(type=abi.BufType(type), parm=wish.pack()).capture

    @property
    def interval(self):
        return seconds(self.G_PARM().capture.timeperframe)

    def set_signal(self, signal, input=None):
        self.machine.set_signal(self.node.name, signal, input)

    def buffer(self, name, index=0, type=0, **fields):
        """A call about one buffer, with room for planes where the type has them."""
        type = abi.BufType(type or self.type)
        if "MPLANE" in type.name:
            fields = {"m": self.program.place(8 * abi.Plane.sizeof), "length": 8} | fields
        return getattr(self, name)(index, type, **{"memory": Memory.MMAP} | fields)

    def allocate(self, count=2, memory=Memory.MMAP, type=0):
        return self.REQBUFS(count, abi.BufType(type), memory).count

    def start(self, count=2, type=0):
        """Allocate, queue and stream."""
        for index in range(self.allocate(count, type=type)):
            self.buffer("QBUF", index, type)
        self.STREAMON(type or self.type)
        return self

    def stop(self):
        self.STREAMOFF(self.type)
        self.allocate(0)

    def map(self, plane):
        return self.handle.mmap(
            plane.m, plane.length, mmap.PROT_READ | mmap.PROT_WRITE, mmap.MAP_SHARED
        )

    def planes(self, buffer):
        if "MPLANE" in buffer.type.name:
            return self.program.items(abi.Plane, buffer.m, buffer.length)
        return [buffer]

    def content(self, buffer):
        """The bytes used in each plane of an MMAP buffer."""
        found = []
        for plane in self.planes(buffer):
            mapping = self.map(plane)
            found.append(bytes(mapping.storage.view[: plane.bytesused]))
            mapping.release()
        return found

    def send(self, data, index=0, type=0, **fields):
        """Fill an MMAP buffer and queue it."""
        mapping = self.map(self.buffer("QUERYBUF", index, type))
        mapping.storage.view[: len(data)] = data
        mapping.release()
        return self.buffer("QBUF", index, type, bytesused=len(data), **fields)

    def take(self):
        """Wait for a buffer, and give it back at once."""
        buffer = self.buffer("DQBUF")
        self.buffer("QBUF", buffer.index)
        return buffer

    def decode(self, planes):
        """A frame as RGB, by what G_FMT says of it."""
        if "MPLANE" in self.type.name:
            pix = self.G_FMT().pix_mp
            strides = tuple(plane.bytesperline for plane in pix.plane_fmt[: pix.num_planes])
        else:
            pix = self.G_FMT().pix
            strides = (pix.bytesperline,)
        names = "field", "colorspace", "xfer_func", "ycbcr_enc", "quantization"
        rest = {name: getattr(pix, name) for name in names}
        fourcc = abi.fourcc_name(pix.pixelformat)
        return to_rgb(planes, FrameLayout(fourcc, pix.width, pix.height, strides, **rest))

    def picture(self):
        """The next frame of a running stream, as RGB."""
        return self.decode(self.content(self.take()))

    def grab(self):
        """The planes of the first frame of a stream that is then stopped."""
        planes = self.content(self.start().buffer("DQBUF"))
        self.stop()
        return planes

    def snapshot(self):
        return self.decode(self.grab())

    def read(self, count=1 << 30):
        return bytes(self.bench.finish(self.handle.read(count, blocking=self.blocking)))

    def write(self, data):
        return self.bench.finish(self.handle.write(data, blocking=self.blocking))

    def poll(self, events):
        """What poll(2) would put in revents."""
        return self.handle.poll(events) & (events | POLLERR | POLLHUP)

    def close(self):
        self.handle.close()
