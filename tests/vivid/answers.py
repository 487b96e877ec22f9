"""What a call answered, without what changes from run to run, and field by field."""

import dataclasses
import errno
from typing import NamedTuple

from v4l2kit import abi
from v4l2kit.abi import BufType, CtrlType, EventType, Field, Memory

from .script import IOCTLS, U32_MAX

BUFFER_CALLS = "QUERYBUF", "PREPARE_BUF", "QBUF", "DQBUF"
_PLANAR = BufType.VIDEO_CAPTURE_MPLANE, BufType.VIDEO_OUTPUT_MPLANE


class Answer(NamedTuple):
    errno: int
    result: int
    argument: bytes
    memory: bytes


def steady(sequence, played):
    """The player's answers with times, counts of frames and descriptors made constant."""
    answers, alternates = [], False
    for call, answer in zip(sequence.calls, map(Answer._make, played), strict=True):
        if call.name == "G_FMT" and not answer.errno:
            alternates = abi.Format.unpack(answer.argument).pix.field is Field.ALTERNATE
        elif call.name in (*BUFFER_CALLS, "DQEVENT", "EXPBUF", "QUERYCAP") and not answer.errno:
            value = IOCTLS[call.name].struct.unpack(answer.argument)
            value = _steady(value, alternates, sequence.card.is_output)
            answer = answer._replace(argument=value.pack())
            if call.name in BUFFER_CALLS and value.memory is not Memory.USERPTR:
                answer = _with_short_unions(answer, value)
        answers.append(answer)
    return answers


def _with_short_unions(answer, buffer):
    """An offset or a descriptor fills half of `m`, and the other half is not defined."""
    if buffer.type not in _PLANAR:
        return answer._replace(argument=buffer.replace(m=buffer.m & U32_MAX).pack())
    starts = range(0, len(answer.memory), abi.Plane.sizeof)
    planes = (abi.Plane.unpack(answer.memory, start) for start in starts)
    return answer._replace(memory=b"".join(p.replace(m=p.m & U32_MAX).pack() for p in planes))


def _steady(value, alternates, is_output):
    if isinstance(value, abi.Capability):
        return value.replace(version=value.version & ~0xFF)
    if isinstance(value, abi.ExportBuffer):
        return value.replace(fd=int(value.fd > 2))
    if isinstance(value, abi.Event):
        if value.type is EventType.CTRL and value.ctrl.type is not CtrlType.INTEGER64:
            # The other half of the union is not defined.
            value = value.replace(u=value.ctrl.replace(u=value.ctrl.value.pack()).pack())
        return value.replace(timestamp=abi.Timespec(int(value.timestamp != abi.Timespec())))
    if value.timestamp != abi.Timeval():
        value = value.replace(timestamp=abi.Timeval(1), sequence=0)
    if is_output:
        return value
    if alternates and value.field in (Field.TOP, Field.BOTTOM):
        value = value.replace(field=Field.ALTERNATE)
    return value.replace(timecode=value.timecode.replace(frames=0, seconds=0, minutes=0))


def _member(value):
    """The field of a struct that is a union, and the member of it that counts."""
    match value:
        case abi.Format():
            return "fmt", "pix_mp" if value.type in _PLANAR else "pix"
        case abi.StreamParm():
            return "parm", "capture"
        case abi.DvTimings() | abi.DvTimingsCap():
            return "u", "bt"
        case abi.FrmSizeEnum() | abi.FrmIvalEnum():
            return "u", "discrete"
        case abi.Event():
            return "u", "ctrl" if value.type is EventType.CTRL else "src_change"
    return None, None


def _flatten(value, fields, prefix=""):
    union, member = _member(value)
    for name in (field.name for field in dataclasses.fields(value)):
        item = getattr(value, name)
        if name == union:
            inner = getattr(value, member)
            if isinstance(inner, abi.Fract):
                fields[prefix + member] = inner
            else:
                _flatten(inner, fields, f"{prefix}{member}.")
            fields[f"{prefix}{name}.rest"] = item[inner.sizeof :]
        elif name == "plane_fmt":
            for index, plane in enumerate(item):
                _flatten(plane, fields, f"{prefix}{name}.{index}.")
        elif isinstance(item, abi.Struct) and not isinstance(item, abi.Fract):
            _flatten(item, fields, f"{prefix}{name}.")
        else:
            fields[prefix + name] = item


def fields_of(name, answer):
    """Every field of an answer, or of a request, by a name such as "pix.width"."""
    fields = {"errno": errno.errorcode.get(answer.errno, "success"), "result": answer.result}
    memory = answer.memory
    if name in IOCTLS:
        value = IOCTLS[name].struct.unpack(answer.argument)
        _flatten(value, fields)
        if isinstance(value, abi.Buffer | abi.ExtControls):
            is_buffer = isinstance(value, abi.Buffer)
            item, count = (abi.Plane, 3) if is_buffer else (abi.ExtControl, value.count)
            for index in range(min(count, len(memory) // item.sizeof)):
                _flatten(
                    item.unpack(memory), fields, f"{'planes' if is_buffer else 'controls'}.{index}."
                )
                memory = memory[item.sizeof :]
    return fields | {"memory at the pointer": memory}
