"""poll and select. A memfd is always ready, so a call that names a node is ours as a whole."""

import contextlib
import errno
import math
import os
import select
import struct
import time
from collections.abc import Callable, Sequence
from typing import NamedTuple

from ...core.base.refusal import WOULD_BLOCK, Refusal, WouldBlock
from ..run.files import OpenFile, Work
from .devices import Devices
from .outcome import ERESTARTNOHAND, Handler, Outcome, Wait
from .request import Request

_POLLFD = struct.Struct("=iHH")
_PAIR = struct.Struct("=qq")
_MOST_DESCRIPTORS = 1 << 20
_UNASKED = select.POLLERR | select.POLLHUP | select.POLLNVAL
_READS = select.POLLIN | select.POLLRDNORM | select.POLLRDBAND
_WRITES = select.POLLOUT | select.POLLWRNORM | select.POLLWRBAND
# For each set of select: what it asks, and what puts a descriptor in it.
_ASKED = _READS, _WRITES, select.POLLPRI
_COUNTED = _READS | select.POLLHUP | select.POLLERR, _WRITES | select.POLLERR, select.POLLPRI


class Timeout(NamedTuple):
    deadline: float = math.inf
    address: int = 0
    """Where the time that is left goes, in seconds and these parts of one."""
    parts: int = 1

    @classmethod
    def in_milliseconds(cls, count: int) -> "Timeout":
        return cls() if count < 0 else cls(time.monotonic() + count / 1000)

    @classmethod
    def at(cls, request: Request, address: int, parts: int = 10**9) -> "Timeout":
        if not address:
            return cls()
        seconds, fraction = _PAIR.unpack(request.read(address, _PAIR.size))
        if seconds < 0 or fraction < 0 or (fraction >= parts == 10**9):
            raise Refusal(errno.EINVAL, "the timeout is not a time")
        return cls(time.monotonic() + min(seconds, 1 << 40) + fraction / parts, address, parts)

    @property
    def passed(self) -> bool:
        return time.monotonic() >= self.deadline

    def store(self, request: Request) -> None:
        if self.address:
            left = int(max(0, self.deadline - time.monotonic()) * self.parts)
            with contextlib.suppress(Refusal):  # As in the kernel, it may be read-only.
                request.write(self.address, _PAIR.pack(*divmod(left, self.parts)))


def mask_at(request: Request, address: int) -> int | None:
    return int.from_bytes(request.read(address, 8), "little") if address else None


class _Entry(NamedTuple):
    fd: int
    events: int
    file: OpenFile | None


class _Edit(NamedTuple):
    address: int
    before: bytes
    after: bytes


class Polling:
    def __init__(self, devices: Devices) -> None:
        self._devices = devices
        self._edits: dict[int, list[_Edit]] = {}

    def handlers(self) -> dict[str, Handler]:
        return {
            "poll": lambda r: self._poll(r, lambda: (Timeout.in_milliseconds(r.integer(2)), None)),
            "ppoll": lambda r: self._poll(
                r, lambda: (Timeout.at(r, r.arguments[2]), mask_at(r, r.arguments[3]))
            ),
            "select": lambda r: self._select(
                r, lambda: (Timeout.at(r, r.arguments[4], 10**6), None)
            ),
            "pselect6": lambda r: self._select(
                r, lambda: (Timeout.at(r, r.arguments[4]), _mask_of_pselect(r))
            ),
        }

    def _entry(self, request: Request, fd: int, events: int) -> _Entry:
        device = self._devices.at(request, fd)
        return _Entry(fd, events, device.file if device else None)

    def _poll(self, request: Request, terms: Callable[[], tuple[Timeout, int | None]]) -> Outcome:
        address, count = request.arguments[0], request.integer(1)
        if not self._devices or not 0 < count <= _MOST_DESCRIPTORS:
            return None
        self._undo_edits(request)
        given = request.peek(address, count * _POLLFD.size) or b""
        entries = [self._entry(request, fd, events) for fd, events, _ in _POLLFD.iter_unpack(given)]
        if not any(entry.file for entry in entries):
            return None

        def report(revents: Sequence[int], anyway: bool) -> int:
            if (ready := len(revents) - revents.count(0)) or anyway:
                pairs = zip(entries, revents, strict=True)
                request.write(address, b"".join(_POLLFD.pack(*e[:2], r) for e, r in pairs))
            return ready

        deaf = b"".join(_POLLFD.pack(fd, 0 if file else events, 0) for fd, events, file in entries)
        return self._wait(request, entries, report, *terms(), [_Edit(address, given, deaf)])

    def _select(self, request: Request, terms: Callable[[], tuple[Timeout, int | None]]) -> Outcome:
        if not self._devices or (count := request.integer(0)) <= 0:
            return None
        self._undo_edits(request)
        if count > 1024:  # The kernel reads no further than the table of descriptors goes.
            count = min(count, request.status.number("FDSize"))
        size, addresses = (count + 63) // 64 * 8, request.arguments[1:4]
        given = [request.peek(address, size) if address else b"" for address in addresses]
        if None in given:
            return None
        sets = [int.from_bytes(each or b"", "little") & (1 << count) - 1 for each in given]
        entries, rest = [], sets[0] | sets[1] | sets[2]
        while rest:
            rest ^= 1 << (fd := rest.bit_length() - 1)
            events = sum(asked for asked, bits in zip(_ASKED, sets, strict=True) if bits >> fd & 1)
            entries.append(self._entry(request, fd, events))
        if not (nodes := sum(1 << entry.fd for entry in entries if entry.file)):
            return None

        def report(revents: Sequence[int], anyway: bool) -> int:
            if select.POLLNVAL in revents:
                raise Refusal(errno.EBADF, "a descriptor in the sets is not open")
            pairs = list(zip(entries, revents, strict=True))
            found = [
                bits & sum(1 << entry.fd for entry, ready in pairs if ready & counted)
                for bits, counted in zip(sets, _COUNTED, strict=True)
            ]
            if any(found) or anyway:
                for address, bits in zip(addresses, found, strict=True):
                    if address:
                        request.write(address, bits.to_bytes(size, "little"))
            return sum(bits.bit_count() for bits in found)

        edits = [
            _Edit(address, before, (bits & ~nodes).to_bytes(size, "little"))
            for address, before, bits in zip(addresses, given, sets, strict=True)
            if before
        ]
        return self._wait(request, entries, report, *terms(), edits)

    def _wait(
        self,
        request: Request,
        entries: Sequence[_Entry],
        report: Callable[[Sequence[int], bool], int],
        timeout: Timeout,
        mask: int | None,
        edits: list[_Edit],
    ) -> Wait:
        copies = _copies(request, {fd for fd, _, file in entries if not file and fd >= 0})
        others, poller = dict.fromkeys(copies.values(), 0), select.poll()
        for fd, events, _ in entries:
            if fd in copies:
                others[copies[fd]] |= events
                poller.register(copies[fd], others[copies[fd]])

        def attempt() -> int | WouldBlock:
            found = dict(poller.poll(0)) if others else {}

            def revents(fd: int, events: int, file: OpenFile | None) -> int:
                if file:
                    return file.poll(events)
                if fd in copies:
                    return found.get(copies[fd], 0) & (events | _UNASKED)
                return 0 if fd < 0 else select.POLLNVAL

            passed = timeout.passed
            if not (ready := report([revents(*entry) for entry in entries], passed)) and not passed:
                return WOULD_BLOCK
            timeout.store(request)
            return ready

        def hand_over() -> None:
            """The kernel must find nothing ready, or it would not let the signal in."""
            for edit in edits:
                request.write(edit.address, edit.after)
            self._edits[request.thread] = edits

        work = Work(attempt, lambda: timeout.store(request))
        files = [entry.file for entry in entries if entry.file]
        return Wait(work, files, others, timeout.deadline, ERESTARTNOHAND, mask, hand_over)

    def _undo_edits(self, request: Request) -> None:
        """Those of `hand_over`, if the thread comes back with the same memory."""
        for address, before, after in self._edits.pop(request.thread, ()):
            if address in request.arguments[:4] and request.peek(address, len(after)) == after:
                request.write(address, before)


def _mask_of_pselect(request: Request) -> int | None:
    if not request.arguments[5]:
        return None
    return mask_at(request, _PAIR.unpack(request.read(request.arguments[5], _PAIR.size))[0])


def _copies(request: Request, fds: set[int]) -> dict[int, int]:
    """Of those that are open."""
    copies = {}
    with contextlib.ExitStack() as undo:
        for fd in fds:
            if request.link(fd):
                copies[fd] = request.take(fd)
                undo.callback(os.close, copies[fd])
        undo.pop_all()
    return copies
