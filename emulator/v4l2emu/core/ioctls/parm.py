"""Streaming parameters: G_PARM and S_PARM."""

import errno

from v4l2kit.abi import CaptureParm, FmtFlag, ParmCap, ParmMode, StreamParm

from ...model.node import Io
from ..base.refusal import Refusal
from ..device import intervals
from ..device.stream import Stream
from .call import IoctlCall


def _stream(call: IoctlCall, arg: StreamParm) -> Stream:
    stream = call.context.stream(arg.type)
    separate = FmtFlag.ENC_CAP_FRAME_INTERVAL in stream.format.spec.flags
    if stream.peer and not stream.is_output and not separate:
        raise Refusal(
            errno.ENOTTY, "without ENC_CAP_FRAME_INTERVAL the interval is set on the output side"
        )
    return stream


def g_parm(call: IoctlCall, arg: StreamParm) -> StreamParm:
    stream, node = _stream(call, arg), call.node
    # v4l2_outputparm has the same layout under other names.
    parm = CaptureParm(
        ParmCap.TIMEPERFRAME if node.spec.parm.timeperframe else ParmCap(0),
        ParmMode.HIGHQUALITY if stream.still else ParmMode(0),
        stream.interval,
        stream.extended_mode,
        stream.fileio_buffers if Io.READ_WRITE in node.io else 0,
    )
    return StreamParm(arg.type, parm.pack())


def s_parm(call: IoctlCall, arg: StreamParm) -> StreamParm:
    stream, spec, wish = _stream(call, arg), call.node.spec.parm, arg.capture
    stream.take(call.handle)
    still = spec.high_quality is not None and ParmMode.HIGHQUALITY in wish.capturemode
    if still != stream.still:
        stream.refuse_if_busy("the still-image mode")
    if spec.timeperframe:
        _set_interval(stream, wish)
    if still != stream.still:
        stream.still = still
        stream.renegotiate()
    stream.extended_mode = wish.extendedmode if wish.extendedmode in spec.extended_modes else 0
    if wish.readbuffers and spec.max_buffers and not stream.queue.fileio:
        stream.fileio_buffers = max(stream.queue.least, min(wish.readbuffers, spec.max_buffers))
    call.context.refresh()
    return g_parm(call, arg)


def _set_interval(stream: Stream, wish: CaptureParm) -> None:
    spec = stream.node.spec.parm
    if stream.queue.streaming and not spec.while_streaming:
        raise Refusal(errno.EBUSY, "the frame rate cannot change now; call STREAMOFF first")
    # On an encoder, the rate of the raw frames is also that of the coded ones.
    for side in (stream, stream.peer) if stream.peer and stream.is_output else (stream,):
        side.wished_interval = intervals.wished(wish.timeperframe, spec.rounding)
        side.update_interval()
