"""One system call on a handle, from its first attempt to its result."""

import abc
import errno
import logging
from collections.abc import Mapping, Sequence
from typing import Generic, TypeVar

from v4l2kit.abi import Struct

from ...model.arguments import Argument
from ..base.caller import Caller, NotFetched
from ..base.observer import CallRecord
from ..base.refusal import WOULD_BLOCK, Refusal, WouldBlock
from ..base.timeline import nanoseconds
from ..buffers.queue import Queue
from ..device.handle import Handle
from ..faults.fault import Fault

_T_co = TypeVar("_T_co", covariant=True)


class Call(abc.ABC, Generic[_T_co]):
    request: Struct | Mapping[str, object] | None = None
    answer: Struct | Mapping[str, object] | None = None
    waits_on: Queue | None = None
    faults: Sequence[Fault] = ()
    _ready_at: int | None = None

    def __init__(self, handle: Handle, name: str, blocking: bool) -> None:
        self.handle, self.name, self.blocking = handle, name, blocking
        self.node, self.context = handle.node, handle.context
        self._began = handle.node.system.now

    @abc.abstractmethod
    def _perform(self) -> _T_co | WouldBlock: ...

    def _items(self) -> tuple[tuple[Struct, ...], tuple[Struct, ...]]:
        """What the request points to, before and after."""
        return (), ()

    def attempt(self) -> _T_co | WouldBlock:
        """Carry out the call if it can be now. It is over unless this gives WOULD_BLOCK."""
        try:
            self.handle.check_connected(self.waits_on is not None)
            if (self.faults or self.node.system.faults.active) and self._held_up():
                return WOULD_BLOCK
            result = self._perform()
        except Refusal as refusal:
            self._end(refusal)
            raise
        except NotFetched:
            raise
        except Exception as error:
            logging.getLogger("v4l2emu").exception("a bug in the emulator failed %s", self.name)
            failure = Refusal(errno.EIO, f"a bug in the emulator: {error!r}")
            self._end(failure)
            raise failure from None
        if result is not WOULD_BLOCK:
            self._end(None)
        return result

    def _held_up(self) -> bool:
        """Let the faults apply. Returns whether one keeps the call waiting."""
        system = self.node.system
        if self._ready_at is None:
            self.faults = system.faults.at_call(
                self.node.name, self.name, self._given, self.subject
            )
            self._ready_at = system.now + nanoseconds(sum(f.do.delay for f in self.faults))
            if self._ready_at > system.now:
                delayer = next(fault for fault in self.faults if fault.do.delay)
                system.faults.schedule(self._ready_at, delayer, lambda: None)
            self.handle.check_connected()
        self.faults = [fault for fault in self.faults if not fault.lifted]
        late = system.now < self._ready_at
        blocked = any(fault.do.block and fault.holds(self.subject) for fault in self.faults)
        if blocked or (late and any(fault.do.delay for fault in self.faults)):
            return True
        for fault in self.faults:
            if fault.do.fail:
                self.request = self.request or self._peek()
                raise Refusal(fault.do.fail, fault.rule.description or f"a fault: {fault.label}")
        return False

    def _peek(self) -> Struct | None:
        """The request as the program gave it, before anything is checked."""
        return None

    def _given(self) -> Argument | None:
        """The same with what it points to, for rules."""
        return None

    @property
    def subject(self) -> object:
        """Tells a rule whose state is meant."""
        return next(iter(self.context.streams), None)

    def interrupt(self) -> None:
        """Give up a call that waits."""
        self._end(Refusal(errno.EINTR, "a signal, or the end of the program, interrupted the wait"))

    def _end(self, refusal: Refusal | None) -> None:
        if self.waits_on and self.waits_on.waiter is self:
            self.waits_on.waiter = None
        system = self.node.system
        system.changed.add(self.node.card)
        if system.faults.held:
            system.faults.reconsider()
        if system.observer:
            system.observer(
                CallRecord(
                    self._began,
                    system.now,
                    self.handle.node_name,
                    self.handle.id,
                    self.name,
                    self.request or (self._peek() if refusal else None),
                    refusal.answer if refusal else self.answer,
                    refusal.errno if refusal else 0,
                    refusal.reason if refusal else "",
                    *self._items(),
                    self.blocking,
                )
            )


class IoctlCall(Call[bytes]):
    """What a handler is given beside its argument."""

    caller: Caller
    array: bytearray
    """What the argument points to. A handler changes it in place."""

    def controls_changed(self) -> None:
        """Those of a sub-device also act on the nodes that it feeds."""
        (self.node if self.node.is_subdev else self.context).refresh()
