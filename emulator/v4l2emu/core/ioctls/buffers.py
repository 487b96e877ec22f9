"""Passing buffers to and fro: QUERYBUF, PREPARE_BUF, QBUF, DQBUF, STREAMON and STREAMOFF."""

import dataclasses
import errno
import functools
import operator
from collections.abc import Sequence

from v4l2kit import abi
from v4l2kit.abi import Buffer, BufFlag, BufType, Field, IntArg, Memory

from ...model.values import signed32
from ..base.refusal import Refusal, WouldBlock
from ..base.storage import Storage
from ..buffers.queue import Queue, check_plane_size
from ..buffers.slot import Plane, Slot, State
from ..device.stream import Stream
from .call import IoctlCall
from .row import pack_into, unpack_all

_EBADR = getattr(errno, "EBADR", 53)
_MPLANE = BufType.VIDEO_CAPTURE_MPLANE, BufType.VIDEO_OUTPUT_MPLANE
# Plain integers: this is the hot path, and operations on flag enumerations are slow.
_MAPPED, _ERROR = int(BufFlag.MAPPED), int(BufFlag.ERROR)
_PREPARED, _REQUEST_FD = int(BufFlag.PREPARED), int(BufFlag.REQUEST_FD)
_TIMECODE, _STAMP_SOURCE = int(BufFlag.TIMECODE), int(BufFlag.TSTAMP_SRC_MASK)
_MONOTONIC, _COPY = int(BufFlag.TIMESTAMP_MONOTONIC), int(BufFlag.TIMESTAMP_COPY)
_SOE = int(BufFlag.TSTAMP_SRC_SOE)
_OUTPUT_FLAGS = int(BufFlag.KEYFRAME | BufFlag.PFRAME | BufFlag.BFRAME | BufFlag.LAST)
# The kernel clears the flags that it knows, and hands the others back.
_UNKNOWN_FLAGS = 0xFFFFFFFF ^ functools.reduce(operator.or_, map(int, BufFlag.__members__.values()))
_STATE_FLAGS = {State.DEQUEUED: 0, State.QUEUED: int(BufFlag.QUEUED), State.DONE: int(BufFlag.DONE)}


def locate_planes(arg: Buffer) -> tuple[int, int]:
    if arg.type not in _MPLANE:
        return 0, 0
    if arg.length > abi.VIDEO_MAX_PLANES:
        raise Refusal(
            errno.EINVAL, f"length is the number of planes: at most {abi.VIDEO_MAX_PLANES}"
        )
    return arg.m, arg.length * abi.Plane.sizeof


def owned_stream(call: IoctlCall, type: int) -> Stream:
    """The stream of a call that only the owner of its buffers may make."""
    stream = call.context.stream(type)
    stream.check_holder(call.handle)
    stream.queue.check_owner(call.handle)
    stream.queue.check_no_fileio()
    return stream


def slot_at(queue: Queue, index: int) -> Slot:
    if index not in queue.slots:
        hint = f"there are {len(queue.slots)}" if queue.slots else "call REQBUFS first"
        raise Refusal(errno.EINVAL, f"there is no buffer {index}: {hint}")
    return queue.slots[index]


def _check_planes(stream: Stream, slot: Slot, arg: Buffer) -> None:
    if stream.is_mplane and arg.length < len(slot.planes):
        raise Refusal(
            errno.EINVAL,
            f"m.planes must point to an array of {len(slot.planes)} planes, with length saying so",
        )


def _describe(call: IoctlCall, stream: Stream, slot: Slot, arg: Buffer, state: int) -> Buffer:
    queue, planes = stream.queue, slot.planes
    flags = int(slot.flags) | state | (_COPY if stream.peer else _MONOTONIC)
    if call.node.spec.buffers.start_of_exposure and not stream.peer:
        flags |= _SOE
    if slot.damaged:
        flags |= _ERROR
    if slot.prepared:
        flags |= _PREPARED
    presumed = not call.caller.sees_mmap and slot.used and queue.memory is Memory.MMAP
    if presumed or any(plane.mappings for plane in planes):
        flags |= _MAPPED
    if stream.is_mplane:
        pack_into(
            call.array, (abi.Plane(p.bytesused, p.length, p.m, p.data_offset) for p in planes)
        )
        used, m, length = 0, arg.m, len(planes)
    else:
        used, m, length = planes[0].bytesused, planes[0].m, planes[0].length
    seconds, nanoseconds = divmod(slot.timestamp, 10**9)
    return Buffer(
        slot.index,
        stream.type,
        used,
        BufFlag(flags),
        slot.field,
        abi.Timeval(seconds, nanoseconds // 1000),
        slot.timecode,
        slot.sequence,
        queue.memory,
        m,
        length,
    )


def querybuf(call: IoctlCall, arg: Buffer) -> Buffer:
    stream = call.context.stream(arg.type)
    stream.check_holder(call.handle)
    slot = slot_at(stream.queue, arg.index)
    _check_planes(stream, slot, arg)
    return _describe(call, stream, slot, arg, _STATE_FLAGS[slot.state])


def _offered_slot(call: IoctlCall, arg: Buffer) -> tuple[Stream, Slot]:
    stream = owned_stream(call, arg.type)
    slot = slot_at(stream.queue, arg.index)
    if arg.memory is not stream.queue.memory:
        raise Refusal(errno.EINVAL, f"memory must be {stream.queue.memory.name}, as in REQBUFS")
    _check_planes(stream, slot, arg)
    if slot.state is not State.DEQUEUED:
        raise Refusal(errno.EINVAL, f"buffer {arg.index} is {slot.state.value}")
    return stream, slot


def prepare_buf(call: IoctlCall, arg: Buffer) -> Buffer:
    stream, slot = _offered_slot(call, arg)
    if slot.prepared or int(arg.flags) & _REQUEST_FD:
        raise Refusal(errno.EINVAL, "the buffer is prepared already, or flagged for a request")
    _prepare(stream, slot, arg, _taken_planes(call, stream, slot, arg))
    slot.prepared = True
    return _describe(call, stream, slot, arg, 0)


def qbuf(call: IoctlCall, arg: Buffer) -> Buffer:
    stream, slot = _offered_slot(call, arg)
    flags = int(arg.flags)
    if flags & _REQUEST_FD:
        raise Refusal(_EBADR, "this queue has no request API; clear the flag REQUEST_FD")
    planes = slot.planes if slot.prepared else _taken_planes(call, stream, slot, arg)
    if stream.is_output:
        _fetch_payloads(call, stream.queue.memory, planes)
    if not slot.prepared:
        _prepare(stream, slot, arg, planes)
    if stream.is_output and stream.peer:
        slot.timestamp = (arg.timestamp.tv_sec * 10**9 + arg.timestamp.tv_usec * 1000) % 2**63
    if stream.is_output and flags & _TIMECODE:
        slot.flags |= _TIMECODE
        slot.timecode = arg.timecode
    slot.prepared = False
    answer = _describe(call, stream, slot, arg, _STATE_FLAGS[State.QUEUED])
    stream.queue.enqueue(slot)
    return answer


def _taken_planes(call: IoctlCall, stream: Stream, slot: Slot, arg: Buffer) -> Sequence[Plane]:
    """The planes as the program describes them, checked. Nothing is changed yet."""
    if stream.is_output:
        _check_field(stream, arg.field)
    if stream.is_mplane:
        given = unpack_all(abi.Plane, call.array)
    else:
        given = (abi.Plane(arg.bytesused, arg.length, arg.m),)
    planes = []
    for plane, offer, needed in zip(slot.planes, given, stream.format.planes, strict=False):
        if stream.is_output:
            offer = offer.replace(bytesused=_bytesused(stream, plane, offer))
        if stream.queue.memory is not Memory.MMAP:
            plane = _programs_plane(call, stream.queue.memory, plane, offer)
        if stream.is_output:
            least = needed.sizeimage if needed.bytesperline else 0
            plane = _with_payload(plane, offer, least)
        planes.append(plane)
    return planes


def _check_field(stream: Stream, field: Field) -> None:
    if stream.format.field is Field.ALTERNATE and field not in (Field.TOP, Field.BOTTOM):
        raise Refusal(errno.EINVAL, "with ALTERNATE, each buffer must say TOP or BOTTOM in field")
    if field is Field.ALTERNATE:
        raise Refusal(errno.EINVAL, "the field of a buffer cannot be ALTERNATE")


def _programs_plane(call: IoctlCall, memory: Memory, plane: Plane, offer: abi.Plane) -> Plane:
    m, length, storage = offer.m, offer.length, plane.storage
    if memory is Memory.DMABUF:
        m &= 0xFFFFFFFF
        storage = call.caller.import_buffer(signed32(m))
        length = length or storage.size
        if length > storage.size:
            raise Refusal(errno.EFAULT, f"the DMA buffer has {storage.size} bytes, not {length}")
    if length < plane.least:
        raise Refusal(errno.EINVAL, f"length must be at least {plane.least}, not {length}")
    if memory is Memory.USERPTR and (storage is None or (m, length) != (plane.m, plane.length)):
        call.caller.probe(m, length)
        storage = storage or Storage.allocate(plane.least, shared=False)
    return Plane(plane.least, length, m, storage)


def _bytesused(stream: Stream, plane: Plane, offer: abi.Plane) -> int:
    """The kernel settles this before it looks at a DMA buffer, so there a length of 0 is 0."""
    memory = stream.queue.memory
    length = plane.length if memory is Memory.MMAP else offer.length
    limit = plane.length if memory is Memory.DMABUF and not stream.is_mplane else length
    if offer.bytesused > limit:
        raise Refusal(errno.EINVAL, f"bytesused is {offer.bytesused}, but length is {limit}")
    return offer.bytesused or length


def _with_payload(plane: Plane, offer: abi.Plane, least: int) -> Plane:
    used = min(offer.bytesused, plane.length)
    if offer.data_offset and offer.data_offset >= used:
        raise Refusal(errno.EINVAL, "data_offset must be below bytesused, which includes it")
    if used - offer.data_offset < least:
        raise Refusal(errno.EINVAL, f"a frame of this format has {least} bytes, not {used}")
    storage = plane.storage
    if storage and used > storage.size:
        # Only our copy of USERPTR memory can be smaller than its plane.
        check_plane_size(used)
        storage = Storage.allocate(used, shared=False)
    return dataclasses.replace(
        plane, storage=storage, bytesused=used, data_offset=offer.data_offset
    )


def _fetch_payloads(call: IoctlCall, memory: Memory, planes: Sequence[Plane]) -> None:
    for plane in planes:
        payload = plane.view[: plane.bytesused]
        if memory is Memory.USERPTR:
            payload[:] = call.caller.read(plane.m, len(payload))
        elif memory is Memory.MMAP:
            call.caller.collect(plane.m, payload)


def _prepare(stream: Stream, slot: Slot, arg: Buffer, planes: Sequence[Plane]) -> None:
    # In place, since mappings count on the planes that they were made of.
    for plane, taken, needed in zip(slot.planes, planes, stream.format.planes, strict=True):
        plane.length, plane.m, plane.storage = taken.length, taken.m, taken.storage
        expected = 0 if stream.node.spec.buffers.empty_until_done else needed.sizeimage
        # A decoder's format can outgrow its buffers.
        plane.bytesused = taken.bytesused if stream.is_output else min(expected, plane.length)
        plane.data_offset = taken.data_offset
    slot.used = True
    slot.sequence, slot.flags = 0, int(arg.flags) & _UNKNOWN_FLAGS
    if not stream.peer:
        slot.timestamp = 0
    if stream.is_output:
        kept = _OUTPUT_FLAGS | _UNKNOWN_FLAGS | (_STAMP_SOURCE if stream.peer else 0)
        slot.flags = int(arg.flags) & kept
        alternates = stream.format.field is Field.ALTERNATE
        slot.field = arg.field if alternates else stream.format.field


def dqbuf(call: IoctlCall, arg: Buffer) -> Buffer | WouldBlock:
    stream = owned_stream(call, arg.type)
    queue = stream.queue
    slot = queue.next_done(call)
    if isinstance(slot, WouldBlock):
        return slot
    _check_planes(stream, slot, arg)
    if not stream.is_output:
        for plane in slot.planes:
            if queue.memory is Memory.USERPTR:
                call.caller.write(plane.m, plane.view[: plane.bytesused])
            elif queue.memory is Memory.MMAP:
                call.caller.publish(plane.m, plane.view[: plane.bytesused])
    answer = _describe(call, stream, slot, arg, 0)
    queue.dequeue()
    return answer


def _switched_queue(call: IoctlCall, type: int) -> Queue:
    # Unlike the other calls, these two look at the owner before the type.
    for stream in call.context.streams:
        stream.check_holder(call.handle)
        stream.queue.check_owner(call.handle)
        stream.queue.check_no_fileio()
    return call.context.stream(type).queue


def streamon(call: IoctlCall, arg: IntArg) -> None:
    _switched_queue(call, arg.value).stream_on()


def streamoff(call: IoctlCall, arg: IntArg) -> None:
    _switched_queue(call, arg.value).stream_off()
