"""The nodes that programs have open, and the calls on their descriptors.

A descriptor is an open file of a memfd whose name tells the handle. So it follows dup, fork, exec
and SCM_RIGHTS, and it ends with its last copy and its last mapping, as that of a driver does.
"""

import contextlib
import errno
import fcntl
import functools
import itertools
import os
import struct
from collections.abc import Callable
from typing import NamedTuple

from v4l2kit import abi

from ...core.base.caller import IOC_WRITE
from ...core.base.refusal import WOULD_BLOCK, Refusal, WouldBlock
from ..host.devices import DeviceFile
from ..loop import Loop
from ..run.files import Attempt, OpenFile, Work
from ..run.loans import Loans
from ..run.watches import Watches
from . import kernel, procfs
from .buffers import BufferCaller, Buffers, Window
from .outcome import Handler, Outcome, Wait
from .request import Request
from .waiting import Waiters

_IOVEC = struct.Struct("=QQ")
_IOV_MAX = 1024
_DMA_BUF_IOCTL_SYNC, _SYNC_DIRECTIONS, _SYNC_FLAGS = 0x40086200, 3, 7
_ASK_ABOUT_MAPPINGS = {
    number
    for number, ioctl in abi.IOCTLS.items()
    if ioctl.name in ("QUERYBUF", "REQBUFS", "CREATE_BUFS", "REMOVE_BUFS")
}
_FLOCK_SIZE, _PID_IN_FLOCK = 32, 24
_GET_LOCK = fcntl.F_GETLK, fcntl.F_OFD_GETLK
_AWAIT_LOCK = fcntl.F_SETLKW, fcntl.F_OFD_SETLKW


class Device(NamedTuple):
    file: OpenFile
    window: Window
    node: DeviceFile
    node_file: int


def stand_in(number: int, path: str) -> int:
    flags = os.MFD_CLOEXEC | os.MFD_ALLOW_SEALING
    memfd = os.memfd_create(os.fsdecode(f"{procfs.STAND_IN}{number}:{path}".encode()), flags)
    # A program that could shrink the file would end the emulator with SIGBUS.
    fcntl.fcntl(memfd, fcntl.F_ADD_SEALS, fcntl.F_SEAL_SHRINK | fcntl.F_SEAL_SEAL)
    return memfd


class Devices:
    def __init__(self, loop: Loop, loans: Loans, watches: Watches) -> None:
        self._loop, self._loans, self._watches = loop, loans, watches
        self._buffers = Buffers()
        self._open: dict[str, Device] = {}
        self._numbers = itertools.count(int.from_bytes(os.urandom(4)) + 1)

    def __bool__(self) -> bool:
        return bool(self._open)

    def at(self, request: Request, fd: int) -> Device | None:
        return self._open.get(request.link(fd)) if self._open and fd >= 0 else None

    def open(self, shown: DeviceFile, node_file: int, flags: int) -> int:
        """A descriptor for the program. `node_file` is ours from here on."""
        with contextlib.ExitStack() as undo:
            undo.callback(os.close, node_file)
            memfd = stand_in(next(self._numbers), f"/dev/{shown.name}")
            undo.callback(os.close, memfd)
            machine = self._loop.machine
            if (node := machine.by_name().get(shown.name)) is None:
                raise Refusal(errno.ENODEV, "the node has taken another number meanwhile")
            file = OpenFile(machine.open(node), flags & os.O_ACCMODE, node_file)
            undo.pop_all()
        link = procfs.link(os.getpid(), memfd)
        self._open[link] = Device(file, Window(memfd), shown, node_file)
        # The mode for ioctls alone allows no lock, and so no loan.
        access = os.O_RDONLY if file.access == os.O_ACCMODE else file.access
        release = functools.partial(self._close, link)
        return self._loans.lend(memfd, access | flags & os.O_NONBLOCK, release)

    def _close(self, link: str) -> None:
        file, window, *_ = self._open.pop(link)
        window.close()
        self._watches.remove_all(file)
        file.let_go()

    def close_all(self) -> None:
        for link in tuple(self._open):
            self._close(link)

    def handlers(self, settle: Callable[[], Loop], waiters: Waiters) -> dict[str, Handler]:
        """`settle` takes note of what programs have closed, and gives the loop to enter."""

        def on(
            act: Callable[[Request, Device], Outcome], *indexes: int, other: Handler | None = None
        ) -> Handler:
            def handler(request: Request) -> Outcome:
                for index in indexes or (0,):
                    if device := self.at(request, request.integer(index)):
                        with settle():
                            outcome = act(request, device) if device.window.open else -errno.EBADF
                            return (
                                waiters.begin(request, outcome)
                                if isinstance(outcome, Wait)
                                else outcome
                            )
                return other(request) if other else None

            return handler

        return {
            "ioctl": on(self._ioctl, other=_synchronise_buffer),
            "mmap": on(self._mmap, 4),
            **dict.fromkeys(("read", "pread64"), on(functools.partial(_move, OpenFile.read))),
            **dict.fromkeys(("write", "pwrite64"), on(functools.partial(_move, OpenFile.write))),
            "readv": on(functools.partial(_move_parts, OpenFile.read)),
            "writev": on(functools.partial(_move_parts, OpenFile.write)),
            "flock": on(_flock),
            "fcntl": on(_lock_range),
            "lseek": on(lambda *_: -errno.ESPIPE),
            # A memfd could do these. Programs fall back to read and write.
            "sendfile": on(lambda *_: -errno.EINVAL, 0, 1),
            **dict.fromkeys(("splice", "copy_file_range"), on(lambda *_: -errno.EINVAL, 0, 2)),
        }

    def _ioctl(self, request: Request, device: Device) -> Outcome:
        number, address = request.arguments[1] & 0xFFFFFFFF, request.arguments[2]
        try:
            data = (
                bytes(request.read(address, number >> 16 & 0x3FFF)) if number & IOC_WRITE else b""
            )
        except Refusal as refusal:
            raise device.file.refuse(number, refusal) from None
        if number in _ASK_ABOUT_MAPPINGS:
            for each in tuple(self._open.values()):
                each.window.release_unmapped(request.thread)
        caller = BufferCaller(request, self._buffers, device.window)
        work = device.file.ioctl(
            caller, number, address, data, request.blocking(request.integer(0))
        )

        def attempt() -> int | WouldBlock:
            result = work.attempt()
            if device.window.borrowed:
                caller.publish_borrowed(device.file.handle)
            return result

        return Wait(Work(attempt, work.interrupt), [device.file])

    def _mmap(self, request: Request, device: Device) -> None:
        _, length, _, _, _, offset = request.arguments
        mapping = device.file.mmap(offset, length, request.integer(2), request.integer(3))
        with contextlib.ExitStack() as undo:
            undo.callback(mapping.release)
            self._buffers.show(mapping.storage, device.window, offset)
            device.window.add(request, mapping, offset)
            undo.pop_all()


def _synchronise_buffer(request: Request) -> int | None:
    """An exported buffer is a memfd, which is always coherent but does not know the request."""
    exported = request.link(request.integer(0)).startswith("/memfd:v4l2emu")
    if not exported or request.integer(1) != _DMA_BUF_IOCTL_SYNC:
        return None
    (flags,) = struct.unpack("=Q", request.read(request.arguments[2], 8))
    return 0 if flags & _SYNC_DIRECTIONS and not flags & ~_SYNC_FLAGS else -errno.EINVAL


_Mover = Callable[[OpenFile, Request, int, int, bool], Work]


def _move(mover: _Mover, request: Request, device: Device) -> Wait:
    _, address, size, *_ = request.arguments
    if size >> 63:
        raise Refusal(errno.EFAULT, "no memory is so large")
    blocking = request.blocking(request.integer(0))
    return Wait(mover(device.file, request, address, size, blocking), [device.file])


def _move_parts(mover: _Mover, request: Request, device: Device) -> Outcome:
    """Part by part, until one is short. Only the first may wait."""
    if not 0 <= (count := request.integer(2)) <= _IOV_MAX:
        return -errno.EINVAL
    vector = request.read(request.arguments[1], count * _IOVEC.size)
    parts = [part for part in _IOVEC.iter_unpack(vector) if part[1]]
    if not parts:
        return 0
    address, size = parts[0]
    first = mover(device.file, request, address, size, request.blocking(request.integer(0)))

    def attempt() -> int | WouldBlock:
        if (total := first.attempt()) is WOULD_BLOCK:
            return total
        expected = parts[0][1]
        with contextlib.suppress(Refusal):
            for address, size in parts[1:]:
                if total < expected:
                    break
                work = mover(device.file, request, address, size, False)
                if (moved := work.attempt()) is WOULD_BLOCK:
                    work.interrupt()
                    break
                total, expected = total + moved, expected + size
        return total

    return Wait(Work(attempt, first.interrupt), [device.file])


def _flock(request: Request, device: Device) -> Wait:
    """Each handle has an inode of its own, so locks are taken on the node's file."""
    operation = request.integer(1)
    lock = device.node_file, operation | fcntl.LOCK_NB
    return _lock(device, lambda: kernel.call("flock", *lock), not operation & fcntl.LOCK_NB)


def _lock_range(request: Request, device: Device) -> Outcome:
    command, address = request.integer(1), request.arguments[2]
    wanted = bytearray(request.read(address, _FLOCK_SIZE))
    struct.pack_into("=i", wanted, _PID_IN_FLOCK, 0)
    if command in _GET_LOCK:
        kernel.call("fcntl", device.node_file, fcntl.F_OFD_GETLK, wanted)
        request.write(address, bytes(wanted))
        return 0
    lock = device.node_file, fcntl.F_OFD_SETLK, wanted
    return _lock(device, lambda: kernel.call("fcntl", *lock), command in _AWAIT_LOCK)


def _lock(device: Device, take: Attempt, may_wait: bool) -> Wait:
    def attempt() -> int | WouldBlock:
        try:
            return take()
        except BlockingIOError:
            return WOULD_BLOCK if may_wait else -errno.EAGAIN

    return Wait(Work(attempt), [device.file])
