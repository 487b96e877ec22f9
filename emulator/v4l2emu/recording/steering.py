"""Bringing the model in line with what the recording says of the device."""

from v4l2kit import abi
from v4l2kit.abi import BufFlag
from v4l2kit.pixels import PIXEL_FORMATS, PlaneSize
from v4l2kit.timings import Timings

from ..core.buffers.slot import Slot
from ..core.device.negotiation import Colour, Granted
from ..core.device.stream import Stream
from ..core.ioctls.call import IoctlCall
from ..model.formats import FormatSpec
from ..model.signal import RECEPTION_OF, Signal
from ..model.values import MAX_SIDE, Size
from .file import Entry, Recording
from .likeness import unpacked
from .pointers import planes_of
from .script import Script

_OF_THE_FRAME = BufFlag.KEYFRAME | BufFlag.PFRAME | BufFlag.BFRAME | BufFlag.TIMECODE | BufFlag.LAST


def as_recorded(slot: Slot, stream: Stream, entry: Entry, script: Script, file: Recording) -> None:
    """Give a buffer that is done the time, number, flags, size and picture of a recorded one."""
    buffer = unpacked(abi.Buffer, entry.answer)
    slot.sequence, slot.field, slot.timecode = buffer.sequence, buffer.field, buffer.timecode
    slot.damaged, slot.flags = BufFlag.ERROR in buffer.flags, buffer.flags & _OF_THE_FRAME
    if (stamp := script.recorded_stamp(buffer)) is not None:
        slot.timestamp = script.replayed_time(stamp) % 2**63
    elif not stream.peer:
        slot.timestamp = (buffer.timestamp.tv_sec * 10**9 + buffer.timestamp.tv_usec * 1000) % 2**63
    if stream.is_output:
        return
    room = abi.Plane.sizeof * abi.VIDEO_MAX_PLANES
    recorded = planes_of(buffer, entry.array_answer.ljust(room, b"\0")[:room])
    pictures = file.pictures(entry, [plane.length for plane in slot.planes])
    compressed = abi.FmtFlag.COMPRESSED in stream.format.spec.all_flags
    for index, (plane, then) in enumerate(zip(slot.planes, recorded, strict=False)):
        picture = pictures[index] if pictures else b""
        plane.view[: len(picture)] = picture
        # Our own JPEG has its own length.
        if picture or not compressed or not then.bytesused:
            plane.bytesused = min(then.bytesused, plane.length)


def learn(signals: list[Signal], call: IoctlCall, entry: Entry) -> None:
    """A model is a guess; what the device answered is known."""
    port = call.node.port
    if entry.call in ("G_FMT", "S_FMT") and not entry.errno and call.node.spec.type.is_video:
        answer = unpacked(abi.Format, entry.answer)
        for stream in call.context.streams:
            if stream.type == answer.type and not stream.queue.busy:
                _impose(stream, answer)
    elif entry.call == "QUERY_DV_TIMINGS" and port and port.timings:
        found = unpacked(abi.DvTimings, entry.answer)
        if reception := RECEPTION_OF.get(entry.errno):
            signals[port.index] = Signal(reception.value, reception)
        elif (
            not entry.errno and found.type.known and (timings := Timings.from_abi(found)).frame_rate
        ):
            signals[port.index] = Signal(timings.name, timings=timings)


def _impose(stream: Stream, answer: abi.Format) -> None:
    pix = answer.pix_mp if stream.is_mplane else answer.pix
    given = pix.plane_fmt[: pix.num_planes] if isinstance(pix, abi.PixFormatMplane) else (pix,)
    planes = tuple(PlaneSize(plane.bytesperline, plane.sizeimage) for plane in given)
    fourcc, size = abi.fourcc_name(pix.pixelformat), Size(pix.width, pix.height)
    if not (
        planes
        and all(plane.sizeimage for plane in planes)
        and 0 < min(size) <= max(size) <= MAX_SIDE
    ):
        return
    if (drawn := PIXEL_FORMATS.get(fourcc)) and planes[0].bytesperline:
        needed = drawn.plane_sizes(*size, [plane.bytesperline for plane in planes])
        fits = len(needed) == len(planes) and all(
            need.bytesperline == plane.bytesperline and need.sizeimage <= plane.sizeimage
            for need, plane in zip(needed, planes, strict=True)
        )
        if not fits:
            return
    spec = stream.side.find_format(fourcc) or FormatSpec.model_construct(fourcc=fourcc)
    colour = Colour(pix.colorspace, pix.xfer_func, pix.ycbcr_enc, pix.quantization)
    stream.set_format(Granted(spec, size, planes, pix.field or abi.Field.NONE, colour))
