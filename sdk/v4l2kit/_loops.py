"""The little that waiting needs from an event loop, for trio and for asyncio."""

import abc
import math
import weakref
from collections.abc import Awaitable, Callable
from typing import Any, ClassVar, NamedTuple

_LOOK_AGAIN = 0.05


class Bell(NamedTuple):
    ring: Callable[[], object]
    """Any thread may call it."""
    wait: Callable[[float], Awaitable[None]]
    """Until it has rung, or for so many seconds."""


class EventLoop(abc.ABC):
    """The loop of the calling task. `EventLoop.current()` gives it."""

    @staticmethod
    def current() -> "EventLoop":
        """RuntimeError under any other library than trio and asyncio."""
        import sniffio

        library = sniffio.current_async_library()
        if library not in ("trio", "asyncio"):
            raise RuntimeError(f"v4l2kit waits under trio and asyncio, and not under {library}")
        return _Trio() if library == "trio" else _Asyncio()

    @abc.abstractmethod
    async def checkpoint(self) -> None:
        """Let other tasks run, and a cancellation arrive."""

    @abc.abstractmethod
    async def readable(self, fd: int, seconds: float) -> None:
        """Wait until a descriptor is readable, or for so long."""

    @abc.abstractmethod
    def bell(self) -> Bell:
        """Something to wait for that another thread can set off."""

    @abc.abstractmethod
    async def idle(self) -> float:
        """Wait until no other task has work. Returns the seconds until one's sleep ends."""

    @abc.abstractmethod
    def time(self) -> float:
        """The seconds that the loop's waits go by."""


class _Trio(EventLoop):
    def __init__(self) -> None:
        import trio

        self._trio = trio

    async def checkpoint(self) -> None:
        await self._trio.lowlevel.checkpoint()

    async def readable(self, fd: int, seconds: float) -> None:
        with self._trio.move_on_after(seconds):
            await self._trio.lowlevel.wait_readable(fd)

    def bell(self) -> Bell:
        event, token = self._trio.Event(), self._trio.lowlevel.current_trio_token()

        async def wait(seconds: float) -> None:
            with self._trio.move_on_after(seconds):
                await event.wait()

        return Bell(lambda: token.run_sync_soon(event.set), wait)

    async def idle(self) -> float:
        import trio.testing

        await trio.testing.wait_all_tasks_blocked()
        return trio.lowlevel.current_statistics().seconds_to_next_deadline

    def time(self) -> float:
        return self._trio.current_time()


class _Asyncio(EventLoop):
    _idling: ClassVar[weakref.WeakSet[Any]] = weakref.WeakSet()

    def __init__(self) -> None:
        import asyncio

        self._asyncio, self._loop = asyncio, asyncio.get_running_loop()

    async def checkpoint(self) -> None:
        await self._asyncio.sleep(0)

    async def _wait(self, event: Any, seconds: float) -> None:
        timer = None if seconds == math.inf else self._loop.call_later(seconds, event.set)
        try:
            await event.wait()
        finally:
            if timer:
                timer.cancel()

    async def readable(self, fd: int, seconds: float) -> None:
        event = self._asyncio.Event()
        self._loop.add_reader(fd, event.set)
        try:
            await self._wait(event, seconds)
        finally:
            self._loop.remove_reader(fd)

    def bell(self) -> Bell:
        event = self._asyncio.Event()

        def ring() -> None:
            if not self._loop.is_closed():
                self._loop.call_soon_threadsafe(event.set)

        return Bell(ring, lambda seconds: self._wait(event, seconds))

    async def idle(self) -> float:
        # asyncio has no public way to ask whether a task waits, or when its next timer is due.
        def waits(task: Any) -> bool:
            future = getattr(task, "_fut_waiter", None)
            return task in self._idling or (future is not None and not future.done())

        self._idling.add(own := self._asyncio.current_task())
        try:
            await self.checkpoint()
            while not all(map(waits, self._asyncio.all_tasks())):
                await self.checkpoint()
        finally:
            self._idling.discard(own)
        if (timers := getattr(self._loop, "_scheduled", None)) is None:
            return _LOOK_AGAIN
        due: float = min((each.when() for each in timers if not each.cancelled()), default=math.inf)
        return due - self.time()

    def time(self) -> float:
        return self._loop.time()
