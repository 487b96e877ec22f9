"""Calls on the buffer queue: a program streams while stray calls come from every handle."""

import collections
import mmap
import os

from v4l2kit import abi
from v4l2kit.abi import BufFlag, Memory, Std

from .player import ARENA, CLOSED_FD, DMABUF_SIZE, DMABUFS, UNMAPPED
from .script import HANDLES, SMALL_TIMINGS

_MEMORIES = Memory.MMAP, Memory.MMAP, Memory.USERPTR, Memory.DMABUF
_ROOM = 2 << 20
"""Enough for a frame of any format that is streamed."""
_NO_OFFSET = 0x7FF00000
_IN, _PRI, _OUT = 0x41, 0x2, 0x104
_FLAGS = (
    *(BufFlag.KEYFRAME, BufFlag.LAST, BufFlag.TIMECODE, BufFlag.REQUEST_FD, BufFlag.ERROR),
    *(BufFlag.TSTAMP_SRC_SOE, BufFlag.NO_CACHE_CLEAN, BufFlag.M2M_HOLD_CAPTURE_BUF, 1 << 30),
)


class _Session:
    def __init__(self, s):
        self.s = s
        self.memory = s.pick(*_MEMORIES)
        self.count = s.pick(2, 3, 4, 6)
        self.fourcc = s.pick("YUYV", "UYVY", "GREY", "NV12", "RGB3")
        if s.card.is_mplane:
            self.fourcc = s.pick(self.fourcc, "NM12", "YM12")

    def _plane(self, index, valid):
        s = self.s
        used = 0 if valid else s.mostly(0, 100, 2**30)
        if self.memory is Memory.USERPTR:
            address = ARENA + (1 + index % 3) * _ROOM
            length = _ROOM if valid else s.mostly(_ROOM, 0, 4096)
            return abi.Plane(used, length, address if valid else s.mostly(address, UNMAPPED))
        if self.memory is Memory.DMABUF:
            fd = DMABUFS[index % 3] if valid else s.mostly(DMABUFS[0], CLOSED_FD, 0)
            length = s.pick(0, _ROOM, DMABUF_SIZE) if valid else s.mostly(0, 4096, 2 * DMABUF_SIZE)
            return abi.Plane(used, length, fd)
        return abi.Plane(used, 0, _NO_OFFSET)

    def buffer_call(self, name, index=0, valid=True, flags=0):
        s = self.s
        buffer = abi.Buffer(index, s.card.type, 0, flags, abi.Field.TOP, memory=self.memory)
        if not valid:
            buffer = buffer.replace(
                type=s.type(),
                memory=s.mostly(self.memory, 0, 1, 2, 3, 4),
                flags=s.pick(0, s.pick(*_FLAGS)),
                field=s.mostly(abi.Field.BOTTOM, 0, 7),
                timestamp=abi.Timeval(5, 6),
                timecode=abi.Timecode(2, 0, 1, 2, 3, 4),
                sequence=9,
                reserved2=s.pick(0, 7),
            )
        if s.card.is_mplane:
            planes = b"".join(self._plane(index + n, valid).pack() for n in range(3))
            count, address = (3, ARENA) if valid else (s.mostly(3, 0, 1, 9), s.mostly(ARENA, 0))
            s.ioctl(name, buffer.replace(m=address, length=count), memory=planes)
        else:
            plane = self._plane(index, valid)
            s.ioctl(name, buffer.replace(bytesused=plane.bytesused, length=plane.length, m=plane.m))

    def map(self, index, valid=True):
        s = self.s
        self.buffer_call("QUERYBUF", index)
        fields = abi.Buffer.definition.offsets
        where = fields["m"], fields["length"]
        if s.card.is_mplane:
            fields = abi.Plane.definition.offsets
            where = abi.Buffer.sizeof + fields["m"], abi.Buffer.sizeof + fields["length"]
        how = 0, mmap.PROT_READ | mmap.PROT_WRITE, mmap.MAP_SHARED
        if not valid:
            how = s.pick(0, 0, 1, 8192), s.pick(1, 2, 3, 3), s.mostly(how[2], mmap.MAP_PRIVATE)
        s.call("mmap", *where, *how)

    def create(self, count, valid=True):
        s = self.s
        size = _ROOM if valid else s.mostly(_ROOM, 0, 4096)
        type, memory = s.card.type, self.memory
        if not valid:
            type, memory = s.type(), s.mostly(memory, 0, 3)
        format = s.format(
            self.fourcc, (64, 64), sizeimage=size, type=type, colorspace=s.pick(0, 99)
        )
        s.ioctl("CREATE_BUFS", 7, count, memory, format, flags=s.pick(0, 1))

    def stray(self):
        s = self.s
        s.handle = s.pick(0, *HANDLES)
        index = s.index(self.count)
        match s.random.randrange(24):
            case 0 | 1 | 2 | 3:
                self.buffer_call("QUERYBUF", index, valid=False)
            case 4 | 5 | 6:
                self.buffer_call("QBUF", index, valid=False)
            case 7 | 8:
                self.buffer_call("PREPARE_BUF", index, valid=False)
            case 9 | 10:
                self.buffer_call("DQBUF", valid=False)
            case 11:
                count, memory = s.pick(0, 1, self.count), s.mostly(self.memory, 0, 3, 9)
                s.ioctl("REQBUFS", count, s.type(), memory, 0xFF, s.pick(0, 1))
            case 12:
                self.create(s.pick(0, 1, 2), valid=False)
            case 13:
                s.ioctl("REMOVE_BUFS", index, s.pick(0, 1, 1, 2, 99), s.type())
            case 14:
                flags = s.mostly(s.pick(0, os.O_RDWR | os.O_CLOEXEC), os.O_APPEND)
                s.ioctl("EXPBUF", s.type(), index, s.mostly(0, 1, 3), flags)
            case 15:
                s.ioctl(s.pick("STREAMON", "STREAMON", "STREAMOFF"), s.type())
            case 16 | 17:
                s.call("poll", s.pick(_IN, _OUT, _PRI, _IN | _OUT | _PRI))
            case 18:
                s.call("read", s.pick(1, 1000, _ROOM))
            case 19:
                self.map(index, valid=False)
            case 20:
                s.call("munmap")
            case 21:
                s.handle = s.mostly(s.pick(*HANDLES[1:]), 0)
                s.call("close")
                s.call("open")
            case 22:
                s.select(s.pick(*s.card.ports), self.fourcc)
            case 23:
                s.ioctl("S_STD", s.pick(Std.PAL, Std.NTSC))
                s.set_timings(s.pick(*SMALL_TIMINGS))
        s.handle = 0

    def strays(self):
        while self.s.chance(0.55):
            self.stray()

    def stream(self):
        s = self.s
        if s.chance(0.3):
            self.create(self.count)
        else:
            s.ioctl("REQBUFS", self.count, s.card.type, self.memory)
        for index in range(self.count):
            if self.memory is Memory.MMAP and s.chance(0.6):
                self.map(index)
            self.strays()
        for _ in range(s.pick(1, 1, 2)):
            queued = collections.deque(s.random.sample(range(self.count), self.count))
            early = s.chance(0.25)
            if early:
                s.ioctl("STREAMON", s.card.type)
            for index in queued:
                self.strays()
                if s.chance(0.25):
                    self.buffer_call("PREPARE_BUF", index)
                self.buffer_call("QBUF", index)
            s.ioctl("STREAMON", s.card.type)
            for _ in range(5):
                self.strays()
                s.call("poll", _IN | _OUT)
                self.buffer_call("DQBUF")
                self.buffer_call("QBUF", queued[0])
                queued.rotate(-1)
            for _ in range(s.pick(0, self.count + 1)):
                self.buffer_call("DQBUF")
            s.ioctl("STREAMOFF", s.card.type)
            self.strays()

    def read(self):
        s = self.s
        for _ in range(10):
            if s.chance(0.4):
                s.call("poll", _IN | _OUT)
            s.call("read", s.pick(0, 4096, 100_000, _ROOM, _ROOM))
            self.strays()


def many_buffers(s):
    session = _Session(s)
    session.memory = Memory.USERPTR
    s.select(s.pick(*s.card.ports), session.fourcc)
    s.ioctl("REQBUFS", s.pick(30, 63, 1000), s.card.type, session.memory)
    for flag in _FLAGS:
        session.create(s.pick(1, 3, 40))
        s.ioctl("REMOVE_BUFS", s.index(32), s.pick(0, 0, 1, 2, 5), s.card.type)
        session.buffer_call("QBUF", s.index(32), flags=flag)
    s.call("read" if s.card.is_output else "write", 100)


def buffers(s):
    session = _Session(s)
    s.select(s.pick(*s.card.ports), session.fourcc)
    s.pick(*[session.stream] * 7, session.read, session.read)()
    # A mapping keeps its handle, and with it the buffers, beyond close().
    s.call("close")
    s.call("open")
    s.ioctl("REQBUFS", 0, s.card.type, Memory.MMAP)
    s.call("munmap")
