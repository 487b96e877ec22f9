"""Giving frames to a device."""

import contextlib
from collections.abc import Sequence
from typing import Any, TypeAlias

from typing_extensions import Buffer

from . import abi
from ._decoded import is_decoder
from ._errors import DeviceError, InvalidArgumentError, UnsupportedError, WouldBlockError
from ._formats import Format
from ._frame import Frame
from ._queue import Queue
from ._settings import Settings
from ._stream import DmaBufs, Io, Stream
from ._waiting import Steps, run, run_async
from .abi import Field
from .transport import POLLOUT

Content: TypeAlias = Frame | Buffer | Sequence[Buffer]

_USUAL_INTERVAL = 0.04


def _as_bytes(data: Buffer) -> memoryview:
    view = memoryview(data)
    return view.cast("B") if view.c_contiguous and view.nbytes else memoryview(view.tobytes())


def _shape(format: Format) -> tuple[object, ...]:
    strides = [plane.bytesperline for plane in format.planes]
    return format.pixelformat, strides, any(strides) and (format.width, format.height)


class OutputStream(Stream):
    """Frames to a device. `put` copies data in; to avoid the copy, fill and put a frame from `get`.

    Streaming starts with the first frame, but on a decoder at once. A `with` block that ends well
    drains the stream.
    """

    def __init__(
        self,
        device: Settings,
        type: abi.BufType,
        buffers: int,
        io: Io | None,
        dmabufs: DmaBufs | None,
        timeout: float | None,
    ) -> None:
        super().__init__(device, type, buffers, io, dmabufs, timeout)
        self._sent = 0
        self._drained = 0
        self._allocate()
        # vicodec misses a change of size in data that was queued before STREAMON.
        if self._queue and is_decoder(device):
            with contextlib.ExitStack() as on_error:
                on_error.callback(self.close)
                self._queue.start()
                on_error.pop_all()

    def put(
        self,
        content: Content,
        *,
        bytesused: int | Sequence[int] | None = None,
        field: Field | None = None,
        timestamp_ns: int | None = None,
    ) -> None:
        """Send bytes, an array, a list of planes or a frame, waiting for a free buffer if need be.

        The field and the timestamp default to those of a frame; alternate fields take turns.
        """
        run(self._put(content, bytesused, field, timestamp_ns), self.timeout, self._expired)

    async def put_async(
        self,
        content: Content,
        *,
        bytesused: int | Sequence[int] | None = None,
        field: Field | None = None,
        timestamp_ns: int | None = None,
    ) -> None:
        """`put` under trio or asyncio."""
        steps = self._put(content, bytesused, field, timestamp_ns)
        await run_async(steps, self.timeout, self._expired)

    def drain(self) -> None:
        """Wait until what was put has gone out."""
        run(self._drain(), self.timeout, self._expired)

    async def drain_async(self) -> None:
        """`drain` under trio or asyncio."""
        await run_async(self._drain(), self.timeout, self._expired)

    def __exit__(self, kind: type[BaseException] | None, *details: object) -> None:
        with contextlib.closing(self):
            if kind is None and not self.closed:
                self.drain()

    async def __aexit__(self, kind: type[BaseException] | None, *details: object) -> None:
        with contextlib.closing(self):
            if kind is None and not self.closed:
                await self.drain_async()

    def _take(self) -> Steps[Frame]:
        self._check_open()
        queue = self._queue
        if not queue:
            memory = (memoryview(bytearray(self.format.sizeimage)),)
            return Frame(self.format, abi.Buffer(type=self._type), memory)
        queue.collect()
        yield from self._await_loans(queue)
        while not queue.free:
            yield from self._reclaim(queue, None)
        slot = queue.free.pop(0)
        return queue.loan(slot, slot.memory.buffer)

    def _reclaim(self, queue: Queue, limit: float | None) -> Steps[None]:
        revents = yield self._handle.transport, POLLOUT, limit
        self._check_open()
        try:
            if revents:
                queue.reclaim()
        except WouldBlockError:
            yield from self._not_ready(revents, "DQBUF")

    def _put(
        self,
        content: Content,
        bytesused: int | Sequence[int] | None,
        field: Field | None,
        timestamp_ns: int | None,
    ) -> Steps[None]:
        self._check_open()
        if isinstance(content, Frame):
            field = field or content.field
            timestamp_ns = content.timestamp_ns if timestamp_ns is None else timestamp_ns
        queue = self._queue
        if queue and isinstance(content, Frame) and queue.lent_as(content):
            frame = content
            used = self._used(bytesused, [plane.sizeimage for plane in self.format.planes])
        else:
            planes = self._planes(content)
            used = self._used(bytesused, [len(plane) for plane in planes])
            if not queue:
                yield from self._write(planes[0][: used[0]])
                return
            frame = yield from self._take()
            for target, plane, size in zip(frame.planes, planes, used, strict=True):
                target[:size] = plane[:size]
        time = abi.Timeval(*divmod((timestamp_ns or 0) // 1000, 10**6))
        queue.send(frame, used, self._field(field), time)
        self._sent += 1

    def _planes(self, content: Content) -> list[memoryview]:
        if isinstance(content, Frame):
            if _shape(content.format) != _shape(self.format):
                raise ValueError(
                    f"a frame of {content.format} (stride {content.format.bytesperline}) does not "
                    f"suit a stream of {self.format} (stride {self.format.bytesperline})"
                )
            content = content.planes
        parts: Any = content if isinstance(content, list | tuple) else [content]
        planes = list(map(_as_bytes, parts))
        if len(planes) != len(self.format.planes):
            raise ValueError(
                f"{self.format} has {len(self.format.planes)} planes, not {len(planes)}"
            )
        return planes

    def _used(self, bytesused: int | Sequence[int] | None, sizes: list[int]) -> list[int]:
        used = [bytesused] if isinstance(bytesused, int) else list(bytesused or sizes)
        if len(used) != len(sizes):
            raise ValueError(f"bytesused needs one number for each of {len(sizes)} planes")
        for count, size, plane in zip(used, sizes, self.format.planes, strict=True):
            room = min(size, plane.sizeimage)
            # The kernel reads 0 as the whole plane, and write() would fill up from the next frame.
            least = plane.sizeimage if plane.bytesperline and not self._queue else 1
            if not least <= count <= room:
                raise ValueError(
                    f"{count} bytes do not make a plane of {self.format}, "
                    f"which takes {plane.sizeimage}"
                )
        return used

    def _field(self, wish: Field | None) -> Field:
        if self.format.field != Field.ALTERNATE:
            return self.format.field
        if wish in (Field.TOP, Field.BOTTOM):
            return Field(wish)
        return Field.BOTTOM if self._sent % 2 else Field.TOP

    def _write(self, data: memoryview) -> Steps[None]:
        # No poll() comes first: v4l2loopback is not ready until it has been written to.
        revents = 0
        while data:
            try:
                data, revents = data[self._handle.transport.write(data) :], 0
            except WouldBlockError:
                if revents:
                    yield from self._not_ready(revents, "write")
                revents = yield self._handle.transport, POLLOUT, None
        self._sent += 1

    def _drain(self) -> Steps[None]:
        self._check_open()
        unsent, queue = self._sent - self._drained, self._queue
        if not unsent:
            return
        interval, depth = _USUAL_INTERVAL, 2
        with contextlib.suppress(UnsupportedError, InvalidArgumentError):
            parm = self._device.get_parm(self._type)
            interval, depth = float(parm.interval) or interval, parm.buffers or depth
        if queue:
            while queue.queued > 1:
                yield from self._reclaim(queue, None)
            # Many transmitters keep showing the last buffer, and never give it back.
            if queue.queued:
                yield from self._reclaim(queue, 3 * interval)
        else:
            # write() does not tell when a frame has gone out.
            yield self._handle.transport, 0, (min(unsent, depth) + 1) * interval
        self._drained = self._sent

    def _expired(self) -> DeviceError:
        return self._timed_out("the driver took no frame")
