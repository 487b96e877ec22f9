"""Waiting, written once for plain calls and for tasks.

Whatever may wait is a generator. It yields the poll events that it waits for and the longest
that it wants to wait, and is sent what poll() reported: 0 if that time passed.
"""

import abc
from collections.abc import Callable, Generator
from typing import Generic, Self, TypeAlias, TypeVar, cast

from ._errors import DeviceError, EndOfStreamError, PipeError
from ._loops import EventLoop
from .transport import Transport

T = TypeVar("T")
Wait: TypeAlias = tuple[Transport, int, float | None]
Steps: TypeAlias = Generator[Wait, int, T]

NAP = 0.005
"""Seconds to sleep where poll() cannot tell when to go on."""


def _timed(steps: Steps[T], timeout: float | None, expired: Callable[[], DeviceError]) -> Steps[T]:
    """The same steps, with every wait cut to the time that is left."""
    if timeout is None:
        return (yield from steps)
    try:
        transport, events, limit = next(steps)
        end, left = transport.now() + timeout, timeout
        while True:
            last = limit is None or left <= limit
            revents = yield transport, events, max(left, 0) if last else limit
            if last and not revents:
                raise expired()
            transport, events, limit = steps.send(revents)
            left = end - transport.now()
    except StopIteration as done:
        return cast(T, done.value)


def run(steps: Steps[T], timeout: float | None, expired: Callable[[], DeviceError]) -> T:
    steps = _timed(steps, timeout, expired)
    try:
        transport, events, seconds = next(steps)
        while True:
            transport, events, seconds = steps.send(transport.wait(events, seconds))
    except StopIteration as done:
        return cast(T, done.value)


async def run_async(
    steps: Steps[T], timeout: float | None, expired: Callable[[], DeviceError]
) -> T:
    # Cancellation never comes after the work, so it loses no frame and no event.
    await EventLoop.current().checkpoint()
    steps = _timed(steps, timeout, expired)
    try:
        transport, events, seconds = next(steps)
        while True:
            transport, events, seconds = steps.send(await transport.wait_async(events, seconds))
    except StopIteration as done:
        return cast(T, done.value)


class Closeable(abc.ABC):
    """Closed at the end of a `with` or an `async with` block."""

    @abc.abstractmethod
    def close(self) -> None: ...

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *details: object) -> None:
        self.close()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, kind: type[BaseException] | None, *details: object) -> None:
        self.close()


class Source(abc.ABC, Generic[T]):
    """Things that come one after another: take one, or loop with `for` or `async for`."""

    timeout: float | None
    """Seconds that one wait may last; None for no limit. It can be changed at any time."""

    @abc.abstractmethod
    def _take(self) -> Steps[T]: ...

    @abc.abstractmethod
    def _expired(self) -> DeviceError: ...

    def _take_in_loop(self) -> Steps[T]:
        return self._take()

    def get(self) -> T:
        """Wait for the next one. After `timeout` seconds this raises `TimedOutError`."""
        return run(self._take(), self.timeout, self._expired)

    async def get_async(self) -> T:
        """`get` under trio or asyncio. Nothing is lost if it is cancelled."""
        return await run_async(self._take(), self.timeout, self._expired)

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> T:
        try:
            return run(self._take_in_loop(), self.timeout, self._expired)
        except PipeError:
            raise
        except EndOfStreamError:
            raise StopIteration from None

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> T:
        try:
            return await run_async(self._take_in_loop(), self.timeout, self._expired)
        except PipeError:
            raise
        except EndOfStreamError:
            raise StopAsyncIteration from None
