"""An ioctl on a CUSE node.

The kernel sends no memory at first. We name the ranges that we want to read and to write, and it
repeats the request with them, so this needs no right over the program. Only what is too long
for that, a USERPTR frame, is copied from process to process.
"""

from collections.abc import Sequence

from ...core.base.caller import IOC_READ, IOC_WRITE, NotFetched
from ...core.base.storage import PAGE
from . import calls
from .channel import Channel
from .open_file import OpenFile
from .process import ProcessCaller
from .protocol import IOCTL_MAX_IOV, IOCTL_RETRY, InHeader, IoctlIn, IoctlIovec, IoctlOut

MAX_CARRIED = 32 * PAGE


def _total(ranges: Sequence[IoctlIovec]) -> int:
    return sum(each.len for each in ranges)


def _fits(ranges: Sequence[IoctlIovec]) -> bool:
    return len(ranges) < IOCTL_MAX_IOV and _total(ranges) <= MAX_CARRIED


def argument_ranges(request: IoctlIn) -> tuple[list[IoctlIovec], list[IoctlIovec]]:
    """What the number of an ioctl says goes in, and comes out."""
    size = request.cmd >> 16 & 0x3FFF
    whole = IoctlIovec(request.arg, size)
    return (
        [whole] if size and request.cmd & IOC_WRITE else [],
        [whole] if size and request.cmd & IOC_READ else [],
    )


def ask_again(
    channel: Channel, unique: int, ins: Sequence[IoctlIovec], outs: Sequence[IoctlIovec]
) -> None:
    head = IoctlOut(0, IOCTL_RETRY, len(ins), len(outs)).pack()
    channel.reply(unique, head, b"".join(each.pack() for each in (*ins, *outs)))


class _RetryCaller(ProcessCaller):
    def __init__(self, thread: int, request: IoctlIn) -> None:
        super().__init__(thread)
        self.ins, self.outs = argument_ranges(request)
        self.fetched = b""
        self.stored: list[IoctlIovec] = []
        self.stored_data = b""

    def read(self, address: int, size: int) -> bytes | memoryview:
        wanted = IoctlIovec(address, size)
        if wanted in self.ins:
            start = _total(self.ins[: self.ins.index(wanted)])
            return self.fetched[start : start + size]
        if size and _fits([*self.ins, wanted]):
            self.ins.append(wanted)
            raise NotFetched
        return super().read(address, size)

    def write(self, address: int, data: bytes | memoryview) -> None:
        place = IoctlIovec(address, len(data))
        if data and _fits([*self.stored, place, *self.outs]):
            self.stored.append(place)
            self.stored_data += data
        else:
            super().write(address, data)

    def probe(self, address: int, size: int) -> None:
        # If frames cannot reach the program, QBUF should say so and not DQBUF.
        ProcessCaller(self.thread).probe(address, size)


class RetriedIoctl(calls.Ioctl):
    """One ioctl through its rounds. Between two of them it is in `unfinished`."""

    def __init__(
        self,
        channel: Channel,
        header: InHeader,
        file: OpenFile,
        request: IoctlIn,
        data: bytes,
        unfinished: dict[tuple[int, int], "RetriedIoctl"],
    ) -> None:
        self._caller = _RetryCaller(header.pid, request)
        call = file.handle.ioctl(request.cmd, data, self._caller, blocking=True)
        super().__init__(channel, header, file, call)
        self._unfinished = unfinished
        self._expected = request
        self._outcome: tuple[int, bytes] | None = None

    @staticmethod
    def key(header: InHeader, request: IoctlIn) -> tuple[int, int]:
        """A thread makes one call at a time. Threads without a number differ by their argument."""
        return header.pid, 0 if header.pid else request.arg

    def resume(self, header: InHeader, request: IoctlIn, data: bytes) -> bool:
        """Take the next round, if this is it."""
        self.header, self._caller.fetched = header, data
        return request == self._expected

    def attempt(self) -> bool:
        if self._outcome:
            super().answer(*self._outcome)
            return True
        try:
            return super().attempt()
        except NotFetched:
            self._next_round(self._caller.outs)
            return True

    def answer(self, result: int, data: bytes) -> None:
        caller = self._caller
        if caller.stored:
            self._outcome = result, caller.stored_data + data
            self._next_round(caller.stored + caller.outs)
        else:
            super().answer(result, data)

    def _next_round(self, outs: Sequence[IoctlIovec]) -> None:
        # Even the last round reads: Linux garbles one without input that follows one with.
        ins = self._caller.ins
        self._expected = self._expected.replace(in_size=_total(ins), out_size=_total(outs))
        self._unfinished[self.key(self.header, self._expected)] = self
        ask_again(self.channel, self.header.unique, ins, outs)
