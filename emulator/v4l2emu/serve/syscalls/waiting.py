"""The calls that have no result yet."""

import contextlib
import errno
import math
import os
import select
import time
from typing import NoReturn

import trio

from ...core.base.refusal import WOULD_BLOCK, Refusal, WouldBlock
from ..loop import Loop
from ..run.files import errno_for
from .outcome import Wait
from .request import Request
from .signals import Pending, pending

_LOOK_SECONDS = 0.02
_DOUBTFUL_LOOKS = 4
"""A signal that no other thread has taken by then interrupts the main one, and later any."""


def failure(error: Exception) -> int:
    """The result of a call whose handler has raised this."""
    if isinstance(error, Refusal | OSError) and error.errno:
        return -error.errno
    return -errno_for(error)


class Waiters:
    """`run` is a task. Call the rest inside `with loop:`."""

    def __init__(self, loop: Loop) -> None:
        self._loop = loop
        self._all: set[_Waiter] = set()
        self._new, self._to_watch = trio.open_memory_channel[_Waiter](math.inf)

    async def run(self) -> NoReturn:
        async with trio.open_nursery() as nursery:
            while True:
                nursery.start_soon((await self._to_watch.receive()).watch)

    def __bool__(self) -> bool:
        return bool(self._all)

    def begin(self, request: Request, wait: Wait) -> int | WouldBlock:
        """The result, if there is one at once. Otherwise it is sent when there is."""
        for file in wait.files:
            file.hold()
        if (result := _attempt(wait)) is WOULD_BLOCK:
            self._new.send_nowait(_Waiter(self._loop, request, wait, self._all))
        else:
            _let_go(wait)
        return result

    def drop_ended(self) -> None:
        """Nothing tells us when a thread is killed, yet the next call must find its wait gone."""
        for waiter in tuple(self._all):
            waiter.has_ended()

    def abandon(self) -> None:
        """Leave them all unanswered, for the keeper."""
        for waiter in tuple(self._all):
            waiter.abandon()


def _attempt(wait: Wait) -> int | WouldBlock:
    try:
        return wait.work.attempt()
    except Exception as error:
        return failure(error)


def _let_go(wait: Wait) -> None:
    for fd in wait.others:
        os.close(fd)
    for file in wait.files:
        file.let_go()


class _Waiter:
    def __init__(self, loop: Loop, request: Request, wait: Wait, all: set["_Waiter"]) -> None:
        self._loop, self._request, self._wait, self._all = loop, request, wait, all
        self._place = request.listener.keep()
        self._scope = trio.CancelScope()
        self._doubts = 0
        all.add(self)
        if wait.files:
            loop.add(self._retry, {file.handle.node.card for file in wait.files})

    async def watch(self) -> None:
        with self._scope, contextlib.ExitStack() as cleanup:
            await trio.lowlevel.checkpoint_if_cancelled()
            others = self._epoll_of_others(cleanup)
            while True:
                with trio.move_on_after(
                    max(0, min(_LOOK_SECONDS, self._wait.deadline - time.monotonic()))
                ):
                    await (trio.lowlevel.wait_readable(others) if others else trio.sleep_forever())
                if others:
                    others.poll(0)
                with self._loop:
                    if self in self._all and not self._retry():
                        self._heed_signals()

    def _epoll_of_others(self, cleanup: contextlib.ExitStack) -> select.epoll | None:
        """What cannot be watched is still seen at the next look."""
        epoll = None
        for fd, events in self._wait.others.items():
            with contextlib.suppress(OSError):
                epoll = epoll or cleanup.enter_context(select.epoll())
                epoll.register(fd, events | select.EPOLLET)
        return epoll

    def has_ended(self) -> bool:
        if ended := not self._request.waits():
            self._give_up(-errno.EINTR)
        return ended

    def _retry(self) -> bool:
        if self.has_ended():
            return True
        if (result := _attempt(self._wait)) is WOULD_BLOCK:
            return False
        self._conclude(result)
        return True

    def _heed_signals(self) -> None:
        request, wait = self._request, self._wait
        with contextlib.suppress(OSError, Refusal):  # The thread has just been killed.
            found = pending(request.thread, wait.mask)
            self._doubts = self._doubts + 1 if found is Pending.SHARED else 0
            if found is Pending.OWN:
                self._give_up(-wait.interrupted)
            elif found is Pending.BLOCKED:
                wait.hand_over()
                self._give_up(None)
            elif self._doubts and self._doubts >= _DOUBTFUL_LOOKS + (
                request.thread != request.process
            ):
                # With no signal to handle, the kernel would let its own codes reach the program.
                self._give_up(-errno.EINTR)

    def abandon(self) -> None:
        self._wait.work.interrupt()
        self._end()

    def _give_up(self, result: int | None) -> None:
        self._wait.work.interrupt()
        self._conclude(result)

    def _conclude(self, result: int | None) -> None:
        self._end()
        self._request.listener.answer(self._request.id, result)
        self._request.listener.strike(self._place)

    def _end(self) -> None:
        self._all.remove(self)
        self._loop.discard(self._retry)
        self._scope.cancel()
        _let_go(self._wait)
