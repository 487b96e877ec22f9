"""Making and freeing buffers: REQBUFS, CREATE_BUFS, REMOVE_BUFS and EXPBUF."""

import errno

from v4l2kit import abi
from v4l2kit.abi import BufCap, Memory

from ...model.node import Io
from ..base.refusal import Refusal
from ..buffers.slot import State
from ..device.stream import Stream
from .buffers import owned_stream, slot_at
from .call import IoctlCall
from .formats import sanitized

_IO_OF = {Memory.MMAP: Io.MMAP, Memory.USERPTR: Io.USERPTR, Memory.DMABUF: Io.DMABUF}
_O_ACCMODE, _O_CLOEXEC = 0o3, 0o2000000


def _memories(call: IoctlCall) -> list[Memory]:
    return [m for m, io in _IO_OF.items() if io in call.node.io and m in call.caller.memories]


def _capabilities(call: IoctlCall) -> BufCap:
    capabilities = BufCap.SUPPORTS_ORPHANED_BUFS
    for memory in _memories(call):
        capabilities |= BufCap[f"SUPPORTS_{memory.name}"]
    if call.node.implements("REMOVE_BUFS"):
        capabilities |= BufCap.SUPPORTS_REMOVE_BUFS
    return capabilities


def _check_memory(call: IoctlCall, stream: Stream, memory: Memory) -> None:
    if memory not in (offered := _memories(call)):
        limited = _IO_OF.get(memory) in call.node.io
        who = "this way into the emulator" if limited else "this queue"
        others = ", ".join(each.name for each in offered) or "read() or write()"
        raise Refusal(errno.EINVAL, f"{who} has no {memory.name} buffers; use {others}")
    still = call.node.spec.parm.high_quality
    if stream.still and still and still.read_only:
        raise Refusal(errno.EINVAL, "the still-image mode works by read() only")


def reqbufs(call: IoctlCall, arg: abi.RequestBuffers) -> abi.RequestBuffers:
    stream = call.context.stream(arg.type)
    queue = stream.queue
    stream.take(call.handle)
    _check_memory(call, stream, arg.memory)
    queue.check_no_fileio()
    queue.check_owner(call.handle)
    if queue.streaming:
        raise Refusal(errno.EBUSY, "the queue is streaming; call STREAMOFF first")
    queue.release()
    granted = 0
    if arg.count:
        sizes = [plane.sizeimage for plane in stream.format.planes]
        granted = len(queue.allocate(max(arg.count, queue.least), arg.memory, sizes, queue.least))
        queue.owner = call.handle
    else:
        stream.holder = None
    return abi.RequestBuffers(granted, arg.type, arg.memory, _capabilities(call))


def create_bufs(call: IoctlCall, arg: abi.CreateBuffers) -> abi.CreateBuffers:
    stream = call.context.stream(arg.format.type)
    queue = stream.queue
    stream.take(call.handle)
    _check_memory(call, stream, arg.memory)
    if call.node.spec.type.is_video:
        pix = sanitized(stream, arg.format).pack()
        arg = arg.replace(format=arg.format.replace(fmt=pix + arg.format.fmt[len(pix) :]))
    answer = abi.CreateBuffers(len(queue.slots), 0, arg.memory, arg.format, _capabilities(call))
    if call.node.level.reports_max_buffers:
        capabilities = answer.capabilities | BufCap.SUPPORTS_MAX_NUM_BUFFERS
        answer = answer.replace(capabilities=capabilities, max_num_buffers=queue.most)
    if not arg.count:
        return answer
    queue.check_no_fileio()
    queue.check_owner(call.handle)
    sizes, needed = _sizes(stream, arg.format), [p.sizeimage for p in stream.format.planes]
    if not sizes or not all(sizes):
        raise Refusal(errno.EINVAL, "the format gives no size for a plane; take it from G_FMT")
    if len(queue.slots) == queue.most:
        raise Refusal(errno.ENOBUFS, f"the queue has its {queue.most} buffers")
    if queue.slots and arg.memory is not queue.memory:
        raise Refusal(errno.EINVAL, f"the buffers that exist are {queue.memory.name}")
    if len(sizes) != len(needed) or any(map(int.__lt__, sizes, needed)):
        raise Refusal(errno.EINVAL, f"the current format needs planes of {needed} bytes")
    indexes = queue.allocate(arg.count, arg.memory, sizes)
    queue.owner = call.handle
    return answer.replace(index=indexes.start, count=len(indexes))


def _sizes(stream: Stream, format: abi.Format) -> list[int]:
    if stream.is_mplane:
        planar = format.pix_mp
        return [plane.sizeimage for plane in planar.plane_fmt[: planar.num_planes]]
    # The radio and metadata formats have their size in the same place.
    return [format.pix.sizeimage if stream.node.spec.type.is_video else format.sdr.buffersize]


def remove_bufs(call: IoctlCall, arg: abi.RemoveBuffers) -> None:
    call.context.stream(arg.type)
    if not arg.count:
        return
    queue = owned_stream(call, arg.type).queue
    if arg.count > len(queue.slots):
        raise Refusal(errno.EINVAL, f"there are only {len(queue.slots)} buffers")
    indexes = range(arg.index, arg.index + arg.count)
    for index in indexes:
        if slot_at(queue, index).state is not State.DEQUEUED:
            raise Refusal(errno.EBUSY, f"buffer {index} is with the driver; dequeue it first")
    queue.remove(indexes)


def expbuf(call: IoctlCall, arg: abi.ExportBuffer) -> abi.ExportBuffer:
    if Memory.DMABUF not in call.caller.memories:
        raise Refusal(errno.ENOTTY, "this way into the emulator cannot hand out descriptors")
    for stream in call.context.streams:
        stream.check_holder(call.handle)
        stream.queue.check_owner(call.handle)
    queue = call.context.stream(arg.type).queue
    slot = slot_at(queue, arg.index)
    if queue.memory is not Memory.MMAP:
        raise Refusal(errno.EINVAL, "only MMAP buffers can be exported")
    if arg.flags & ~(_O_ACCMODE | _O_CLOEXEC):
        raise Refusal(errno.EINVAL, "flags can hold only O_CLOEXEC and an access mode")
    if arg.plane >= len(slot.planes):
        raise Refusal(errno.EINVAL, f"the buffer has {len(slot.planes)} planes")
    queue.check_no_fileio()
    storage = slot.planes[arg.plane].storage
    assert storage
    return arg.replace(fd=call.caller.export_buffer(storage, arg.flags))
