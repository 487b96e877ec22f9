"""Structs of the buffer queue."""

from ._basic import Timeval
from ._enums import (
    BufCap,
    BufFlag,
    BufType,
    DecoderCommand,
    EncoderCommand,
    Field,
    Memory,
    MemoryFlag,
)
from ._formats import Format
from ._struct import Struct, named, nested, pointer, raw, s32, u8, u32, words


class Timecode(Struct, c_name="v4l2_timecode"):
    """The SMPTE time code of a frame."""

    type: int = u32()
    flags: int = u32()
    frames: int = u8()
    seconds: int = u8()
    minutes: int = u8()
    hours: int = u8()
    userbits: bytes = raw(4)


class RequestBuffers(Struct, c_name="v4l2_requestbuffers"):
    """A request for a new set of buffers."""

    count: int = u32()
    type: BufType = named(BufType)
    memory: Memory = named(Memory)
    capabilities: BufCap = named(BufCap)
    flags: MemoryFlag = named(MemoryFlag, bits=8)
    reserved: bytes = raw(3)


class Plane(Struct, c_name="v4l2_plane"):
    """One plane of a buffer. `m` is its mmap offset, address or descriptor."""

    bytesused: int = u32()
    length: int = u32()
    m: int = pointer()
    data_offset: int = u32()
    reserved: bytes = words(11)


class Buffer(Struct, c_name="v4l2_buffer"):
    """One buffer. `m` is its mmap offset, address or descriptor, or the address of its planes."""

    index: int = u32()
    type: BufType = named(BufType)
    bytesused: int = u32()
    flags: BufFlag = named(BufFlag)
    field: Field = named(Field)
    timestamp: Timeval = nested(Timeval)
    timecode: Timecode = nested(Timecode)
    sequence: int = u32()
    memory: Memory = named(Memory)
    m: int = pointer()
    length: int = u32()
    reserved2: int = u32()
    request_fd: int = s32()


class ExportBuffer(Struct, c_name="v4l2_exportbuffer"):
    """A request for a descriptor of one plane."""

    type: BufType = named(BufType)
    index: int = u32()
    plane: int = u32()
    flags: int = u32()
    fd: int = s32()
    reserved: bytes = words(11)


class CreateBuffers(Struct, c_name="v4l2_create_buffers"):
    """A request for more buffers."""

    index: int = u32()
    count: int = u32()
    memory: Memory = named(Memory)
    format: Format = nested(Format)
    capabilities: BufCap = named(BufCap)
    flags: MemoryFlag = named(MemoryFlag)
    max_num_buffers: int = u32()
    reserved: bytes = words(5)


class RemoveBuffers(Struct, c_name="v4l2_remove_buffers"):
    """A range of buffers to free."""

    index: int = u32()
    count: int = u32()
    type: BufType = named(BufType)
    reserved: bytes = words(13)


class EncoderCmd(Struct, c_name="v4l2_encoder_cmd"):
    """A command to an encoder."""

    cmd: EncoderCommand = named(EncoderCommand)
    flags: int = u32()
    raw: bytes = words(8)


class DecoderCmd(Struct, c_name="v4l2_decoder_cmd"):
    """A command to a decoder."""

    cmd: DecoderCommand = named(DecoderCommand)
    flags: int = u32()
    raw: bytes = raw(64, align=8)
