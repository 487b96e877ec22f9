"""The player's device on our side: the core, with a virtual clock and a memory of its own."""

import errno
import functools
import mmap

from v4l2emu.core.base.caller import Caller
from v4l2emu.core.base.refusal import Refusal
from v4l2emu.core.base.storage import Storage
from v4l2emu.core.machine.machine import Machine
from v4l2kit.transport import POLLERR, POLLHUP

from .player import ARENA, ARENA_SIZE, DMABUF_SIZE, DMABUFS


def system_call(method):
    @functools.wraps(method)
    def call(*arguments):
        try:
            return method(*arguments)
        except Refusal as refusal:
            raise OSError(refusal.errno, refusal.reason) from None

    return call


class _Program(Caller):
    def __init__(self):
        self.arena = memoryview(mmap.mmap(-1, ARENA_SIZE))
        self._dmabufs = {fd: Storage.allocate(DMABUF_SIZE, shared=False) for fd in DMABUFS}

    def read(self, address, size):
        if not ARENA <= address <= address + size <= ARENA + ARENA_SIZE:
            raise Refusal(errno.EFAULT, "no such memory")
        return self.arena[address - ARENA :][:size]

    def write(self, address, data):
        self.read(address, len(data))[:] = data

    def import_buffer(self, fd):
        return self._dmabufs.get(fd) or super().import_buffer(fd)

    def export_buffer(self, storage, flags):
        return 3


class Emulated:
    def __init__(self, model):
        self._machine = Machine([model], now=10**9)
        self._program = _Program()
        self._handles, self._mappings = {}, []
        self.arena = self._program.arena

    def open(self, handle):
        self._handles[handle] = self._machine.open(self._machine.nodes[0])

    def close(self, handle):
        self._handles.pop(handle).close()

    @system_call
    def ioctl(self, handle, number, argument):
        data = bytes(argument) if number & 1 << 30 else b""
        call = self._handles[handle].ioctl(number, data, self._program, blocking=False)
        try:
            argument[:] = call.attempt() or argument
        except Refusal as refusal:
            if refusal.answer:
                argument[:] = refusal.answer.pack()
            raise

    def signal(self, handle, number, argument, name):
        self._machine.set_signal("video0", name)

    @system_call
    def read(self, handle, count):
        return len(self._handles[handle].read(count, blocking=False).attempt())

    @system_call
    def write(self, handle, count):
        return self._handles[handle].write(self.arena[:count], blocking=False).attempt()

    def poll(self, handle, events):
        return self._handles[handle].poll(events) & (events | POLLERR | POLLHUP)

    @system_call
    def mmap(self, handle, *arguments):
        self._mappings.append(self._handles[handle].mmap(*arguments))

    def munmap(self, handle):
        while self._mappings:
            self._mappings.pop().release()

    def settle(self, handle, indexes):
        """On an output, time stops before the last buffer, which vivid holds on to."""
        [stream] = self._handles[handle].context.streams
        while len(stream.queue.queued) > stream.is_output and (due := self._machine.deadline()):
            self._machine.advance(due)
