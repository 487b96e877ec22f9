"""The observers that turn what the core tells into lines, and pass them on."""

import collections
import itertools
import logging

from ..core.base.observer import CallRecord, Note
from .advice import Advice, Adviser
from .calls import TracedCall, traced_calls
from .lines import Reader
from .plain import plain_entry

_MOST_KEPT = 100_000


class Tracer:
    """Gives each line to the readers at once, and keeps none."""

    def __init__(self, *readers: Reader) -> None:
        self._adviser = Adviser()
        self._readers: tuple[Reader, ...] = (*readers, self._adviser)

    def __call__(self, entry: CallRecord | Note, /) -> None:
        line = plain_entry(entry)
        for reader in self._readers:
            try:
                reader(line)
            except Exception:
                # It costs that view of the trace, and not the program's call.
                logging.getLogger("v4l2emu").exception("a bug in the emulator ends a trace here")
                self._readers = tuple(other for other in self._readers if other is not reader)

    def advice(self) -> tuple[Advice, ...]:
        return self._adviser.advice()


class Keeper:
    """Keeps the latest entries. It makes lines of them only when asked, or to make room."""

    def __init__(self) -> None:
        self._kept: collections.deque[CallRecord | Note] = collections.deque(maxlen=_MOST_KEPT)
        self._tracer = Tracer()
        self._unread = 0

    def __call__(self, entry: CallRecord | Note, /) -> None:
        if self._unread == len(self._kept) == self._kept.maxlen:
            self._tracer(self._kept[0])
        else:
            self._unread += 1
        self._kept.append(entry)

    def calls(self) -> tuple[TracedCall, ...]:
        return traced_calls(map(plain_entry, self._kept))

    def advice(self) -> tuple[Advice, ...]:
        for entry in itertools.islice(self._kept, len(self._kept) - self._unread, None):
            self._tracer(entry)
        self._unread = 0
        return self._tracer.advice()
