"""Makes a list of calls on a device. As a program, it makes them on vivid, inside the guest.

It imports only the standard library, since the guest is emulated and slow.
"""

import ctypes
import fcntl
import marshal
import mmap
import os
import select
import struct
import subprocess
import sys
import time
from multiprocessing import get_context
from pathlib import Path

# Both sides have the same addresses and descriptors, so a call is the same bytes on both.
ARENA, ARENA_SIZE = 0x2000_0000_0000, 16 << 20
UNMAPPED = 0x3000_0000_0000
DMABUFS, DMABUF_SIZE = (500, 501, 502), 4 << 20
CLOSED_FD = 900

_QUERYBUF, _EXPBUF, _CREATE_BUFS = 0xC0585609, 0xC0405610, 0xC100565C
_VIDEO_OUTPUT, _QUEUED, _MAP_FIXED_NOREPLACE = 2, 0x2, 0x100000


def play(device, calls):
    """For each call: its errno, its result, and its argument and memory afterwards."""
    answers, last = [], b""
    for name, handle, number, argument, memory, options in calls:
        code = result = 0
        argument = bytearray(argument)
        device.arena[: len(memory)] = memory
        try:
            if name == "mmap":
                # The offset is a cookie, so each side uses the one that its own QUERYBUF gave.
                offset_at, length_at, extra, prot, flags = options
                offset, length = (
                    struct.unpack_from("I", last, at)[0] for at in (offset_at, length_at)
                )
                device.mmap(handle, offset, length + extra, prot, flags)
            elif name == "signal":
                device.signal(handle, number, argument, *options)
                argument, memory = b"", b""
            elif name.islower():
                result = getattr(device, name)(handle, *options) or 0
            else:
                device.ioctl(handle, number, argument)
        except OSError as error:
            code = error.errno
        after = bytes(argument), bytes(device.arena[: len(memory)])
        last = b"".join(after)
        answers.append((code, result, *after))
        if name in ("read", "poll"):
            device.settle(handle, range(2))
        elif name == "QBUF" and not code:
            device.settle(handle, struct.unpack_from("I", argument))
        elif name == "STREAMON" and not code:
            device.settle(handle, range(16))
    return answers


class Kernel:
    def __init__(self, path, buffer_type):
        self._path, self._type = path, buffer_type
        self._fds, self._mappings = {}, []
        self._libc = ctypes.CDLL(None, use_errno=True)
        self._libc.mmap.restype = ctypes.c_long
        flags = mmap.MAP_PRIVATE | mmap.MAP_ANONYMOUS | _MAP_FIXED_NOREPLACE
        self._map(ARENA, ARENA_SIZE, mmap.PROT_READ | mmap.PROT_WRITE, flags, -1, 0)
        self.arena = memoryview((ctypes.c_char * ARENA_SIZE).from_address(ARENA)).cast("B")

    def _map(self, *arguments):
        address = self._libc.mmap(*map(ctypes.c_long, arguments))
        if address == -1:
            raise OSError(ctypes.get_errno(), "mmap")
        return address

    def open(self, handle):
        self._fds[handle] = os.open(self._path, os.O_RDWR | os.O_NONBLOCK)

    def close(self, handle):
        os.close(self._fds.pop(handle))

    def ioctl(self, handle, number, argument):
        # Unlike fcntl.ioctl, this shows what a call that fails has written.
        pointer = (ctypes.c_char * len(argument)).from_buffer(argument)
        if self._libc.ioctl(self._fds[handle], ctypes.c_ulong(number), pointer):
            raise OSError(ctypes.get_errno(), "ioctl")
        if number == _EXPBUF:
            os.close(*struct.unpack_from("i", argument, 16))

    def signal(self, handle, number, argument, name):
        self.ioctl(handle, number, argument)

    def read(self, handle, count):
        return len(os.read(self._fds[handle], count))

    def write(self, handle, count):
        return os.write(self._fds[handle], self.arena[:count])

    def poll(self, handle, events):
        poller = select.poll()
        poller.register(self._fds[handle], events)
        return sum(ready for _, ready in poller.poll(0))

    def mmap(self, handle, offset, length, prot, flags):
        self._mappings.append(
            (self._map(0, length, prot, flags, self._fds[handle], offset), length)
        )

    def munmap(self, handle):
        while self._mappings:
            self._libc.munmap(*map(ctypes.c_long, self._mappings.pop()))

    def _is_queued(self, handle, index):
        buffer = bytearray(88)
        struct.pack_into("II56xQI", buffer, 0, index, self._type, ARENA, 8)
        return (
            not self._libc.ioctl(
                self._fds[handle],
                ctypes.c_ulong(_QUERYBUF),
                (ctypes.c_char * 88).from_buffer(buffer),
            )
            and buffer[12] & _QUEUED
        )

    def settle(self, handle, indexes):
        """Wait until the driver is done with these buffers, so that no answer depends on time."""
        # An output goes on showing its last buffer until another comes.
        held, indexes = (1, range(16)) if self._type == _VIDEO_OUTPUT else (0, indexes)
        while len(indexes := [index for index in indexes if self._is_queued(handle, index)]) > held:
            if self.poll(handle, select.POLLIN | select.POLLOUT) & select.POLLERR:
                return
            time.sleep(0.02)


def export_dmabufs(path):
    fd = os.open(path, os.O_RDWR)
    request = struct.pack("III4xI4x20xI", 0, len(DMABUFS), 1, 1, DMABUF_SIZE)
    fcntl.ioctl(fd, _CREATE_BUFS, request.ljust(256, b"\0"))
    for index, number in enumerate(DMABUFS):
        answer = fcntl.ioctl(fd, _EXPBUF, struct.pack("IIII48x", 1, index, 0, os.O_RDWR))
        os.dup2(*struct.unpack_from("i", answer, 16), number)
    os.close(fd)


def _play_on_node(number, buffer_type, calls):
    answers = play(Kernel(f"/dev/video{number}", buffer_type), calls)
    Path(os.environ["OUT"], str(number)).write_bytes(marshal.dumps(answers))


def main():
    """Every sequence gets an instance of vivid that nothing else has touched."""
    sequences = marshal.loads(Path(os.environ["OUT"], "calls").read_bytes())
    instances = [options for options, _, _ in sequences]
    instances.append(instances[0])  # the source of the DMA buffers
    options = [f"{key}={','.join(str(each[key]) for each in instances)}" for key in instances[0]]
    subprocess.run(["modprobe", "vivid", f"n_devs={len(instances)}", *options], check=True)
    export_dmabufs(f"/dev/video{len(sequences)}")
    children = []
    for number, (_, buffer_type, calls) in enumerate(sequences):
        # A process each, since they wait for frames side by side and each maps the arena.
        child = get_context("fork").Process(target=_play_on_node, args=(number, buffer_type, calls))
        child.start()
        children.append(child)
    for child in children:
        child.join()
    sys.exit(any(child.exitcode for child in children))


if __name__ == "__main__":
    main()
