"""The dispatch table: one row for each ioctl."""

import dataclasses
from collections.abc import Callable
from typing import Any

from v4l2kit import abi

from ...model.node import Io
from ...model.pads import PadSpec
from ...model.ports import PortSpec
from ...model.rectangles import Cropping
from ..device.frontend import event_types
from . import (
    allocation,
    audio,
    buffers,
    controls,
    decoder,
    edid,
    encoder,
    events,
    ext_controls,
    extension_units,
    formats,
    identity,
    inputs,
    media,
    overlay,
    parm,
    selection,
    sizes,
    standards,
    subdev,
    timings,
    tuners,
)
from .row import Need, Pointer, Row


def _with_port(what: str, has: Callable[[PortSpec], object], only_inputs: bool = False) -> Need:
    return Need(what, lambda n: any(map(has, n.ports)) and not (only_inputs and n.transmits))


def _with_pad(what: str, has: Callable[[PadSpec], object]) -> Need:
    return Need(what, lambda n: any(map(has, n.pads)))


_ANY = Need("every node", lambda n: True)
_VIDEO = Need("a video node", lambda n: n.type.is_video)
_FRAMES = Need("a video or metadata node", lambda n: not n.type.is_sdr)
_INPUTS = Need("a node with inputs", lambda n: (n.ports or n.io_mc) and not n.transmits)
_OUTPUTS = Need(
    "a node with outputs", lambda n: (n.ports or n.io_mc) and (n.transmits or n.type.has_two_sides)
)
_AUDIO_IN = Need("a node with audio inputs", lambda n: n.audio and not n.transmits)
_AUDIO_OUT = Need("a node with audio outputs", lambda n: n.audio and n.transmits)
_TUNER = Need("a node with a tuner", lambda n: n.tuners and not n.transmits)
_MODULATOR = Need("a node with a modulator", lambda n: n.tuners and n.transmits)
_FREQUENCIES = Need("a node with a tuner or modulator", lambda n: n.tuners)
_STANDARDS = _with_port("a node with analog standards", lambda p: p.standards)
_ANALOG_INPUT = _with_port("a node with an analog input", lambda p: p.standards, only_inputs=True)
_TIMINGS = _with_port("a node with DV timings", lambda p: p.timings)
_DIGITAL_INPUT = _with_port("a node with a digital input", lambda p: p.timings, only_inputs=True)
_EDID = _with_port("a node with an EDID", lambda p: p.edid is not False)
_EDID_INPUT = _with_port("a receiver with an EDID", lambda p: p.edid is not False, only_inputs=True)
_CONTROLS = Need("a node with controls", lambda n: n.controls)
_EVENTS = Need("a node with events", event_types)
_BOUNDS = Need(
    "a node with cropping", lambda n: n.crop is not Cropping.NONE or n.is_stateful_decoder
)
_CROPPING = Need(
    "a node that can crop or compose",
    lambda n: n.crop is Cropping.ADJUSTABLE or n.is_stateful_decoder,
)
_OVERLAY = Need("a node with an overlay", lambda n: n.overlay)
_STREAMING = Need("a node with streaming I/O", lambda n: {*n.io} - {Io.READ_WRITE})
_EXPORTING = Need("a node that can export buffers", lambda n: {*n.io} >= {Io.MMAP, Io.DMABUF})
_ENCODER = Need(
    "an encoder",
    lambda n: n.type.is_m2m and any(abi.FmtFlag.COMPRESSED in f.all_flags for f in n.formats),
)
_DECODER = Need("a decoder", lambda n: n.takes_compressed)
_UNITS = Need("a USB camera", lambda n: n.extension_units is not None)
_PADS = _with_pad("a sub-device with pads", lambda p: True)
_RECTANGLES = _with_pad(
    "a sub-device that can crop or scale", lambda p: p.crop is not Cropping.NONE or p.compose
)
_MOVABLE = _with_pad(
    "a sub-device with rectangles that can be set",
    lambda p: p.crop is Cropping.ADJUSTABLE or p.compose,
)
_RATES = _with_pad(
    "a sub-device with frame rates", lambda p: any(r.rates or r.rate_range for r in (p, *p.sizes))
)
_ROUTES = Need("a sub-device with routes", lambda n: n.routes is not None)

_PLANES = Pointer("m.planes", abi.Plane, buffers.locate_planes)
_VALUES = Pointer("controls", abi.ExtControl, ext_controls.locate_controls)
_BYTES = Pointer("data", None, extension_units.locate_data)
_TABLE = Pointer("routes", abi.SubdevRoute, subdev.locate_routes)
_BLOCKS = Pointer("edid", None, edid.locate_blocks)


def _on_subdev(row: Row[Any]) -> Row[Any]:
    """Sub-devices have no priorities, and a read-only one refuses before its driver is asked."""
    need = row.need
    if row.ioctl in (abi.VIDIOC_S_STD, abi.VIDIOC_S_DV_TIMINGS):
        need = Need(need.what, lambda n: n.read_only or row.need.met(n))
    return dataclasses.replace(row, need=need, checks_priority=False)


# fmt: off
_SHARED_ROWS: tuple[Row[Any], ...] = (
    Row(abi.VIDIOC_LOG_STATUS, identity.log_status, _ANY),
    Row(abi.VIDIOC_ENUMSTD, standards.enumstd, _STANDARDS, "index"),
    Row(abi.VIDIOC_G_STD, standards.g_std, _STANDARDS),
    Row(abi.VIDIOC_S_STD, standards.s_std, _STANDARDS, checks_priority=True),
    Row(abi.VIDIOC_QUERYSTD, standards.querystd, _ANALOG_INPUT),
    Row(abi.VIDIOC_G_DV_TIMINGS, timings.g_dv_timings, _TIMINGS),
    Row(abi.VIDIOC_S_DV_TIMINGS, timings.s_dv_timings, _TIMINGS, checks_priority=True),
    Row(abi.VIDIOC_QUERY_DV_TIMINGS, timings.query_dv_timings, _DIGITAL_INPUT),
    Row(abi.VIDIOC_ENUM_DV_TIMINGS, timings.enum_dv_timings, _TIMINGS, "pad"),
    Row(abi.VIDIOC_DV_TIMINGS_CAP, timings.dv_timings_cap, _TIMINGS, "pad"),
    Row(abi.VIDIOC_G_EDID, edid.g_edid, _EDID, pointer=_BLOCKS, copies_back_on_error=True),
    Row(abi.VIDIOC_S_EDID, edid.s_edid, _EDID_INPUT, checks_priority=True,
        pointer=_BLOCKS, copies_back_on_error=True),
    Row(abi.VIDIOC_QUERYCTRL, controls.queryctrl, _CONTROLS, "id"),
    Row(abi.VIDIOC_QUERY_EXT_CTRL, controls.query_ext_ctrl, _CONTROLS, "id"),
    Row(abi.VIDIOC_QUERYMENU, controls.querymenu, _CONTROLS, "index"),
    Row(abi.VIDIOC_G_CTRL, controls.g_ctrl, _CONTROLS, "id"),
    Row(abi.VIDIOC_S_CTRL, controls.s_ctrl, _CONTROLS, checks_priority=True),
    Row(abi.VIDIOC_G_EXT_CTRLS, ext_controls.g_ext_ctrls, _CONTROLS,
        pointer=_VALUES, copies_back_on_error=True),
    Row(abi.VIDIOC_S_EXT_CTRLS, ext_controls.s_ext_ctrls, _CONTROLS, checks_priority=True,
        pointer=_VALUES, copies_back_on_error=True),
    Row(abi.VIDIOC_TRY_EXT_CTRLS, ext_controls.try_ext_ctrls, _CONTROLS,
        pointer=_VALUES, copies_back_on_error=True),
    Row(abi.VIDIOC_SUBSCRIBE_EVENT, events.subscribe_event, _EVENTS),
    Row(abi.VIDIOC_UNSUBSCRIBE_EVENT, events.unsubscribe_event, _EVENTS),
    Row(abi.VIDIOC_DQEVENT, events.dqevent, _EVENTS),
)

VIDEO_ROWS: tuple[Row[Any], ...] = (
    Row(abi.VIDIOC_QUERYCAP, identity.querycap, _ANY),
    Row(abi.VIDIOC_G_PRIORITY, identity.g_priority, _ANY),
    Row(abi.VIDIOC_S_PRIORITY, identity.s_priority, _ANY, checks_priority=True),
    Row(abi.VIDIOC_ENUMINPUT, inputs.enuminput, _INPUTS, "index"),
    Row(abi.VIDIOC_G_INPUT, inputs.get_current, _INPUTS),
    Row(abi.VIDIOC_S_INPUT, inputs.set_current, _INPUTS, checks_priority=True),
    Row(abi.VIDIOC_ENUMOUTPUT, inputs.enumoutput, _OUTPUTS, "index"),
    Row(abi.VIDIOC_G_OUTPUT, inputs.get_current, _OUTPUTS),
    Row(abi.VIDIOC_S_OUTPUT, inputs.set_current, _OUTPUTS, checks_priority=True),
    Row(abi.VIDIOC_ENUMAUDIO, audio.enumaudio, _AUDIO_IN, "index"),
    Row(abi.VIDIOC_G_AUDIO, audio.g_audio, _AUDIO_IN),
    Row(abi.VIDIOC_S_AUDIO, audio.set_audio, _AUDIO_IN, checks_priority=True),
    Row(abi.VIDIOC_ENUMAUDOUT, audio.enumaudout, _AUDIO_OUT, "index"),
    Row(abi.VIDIOC_G_AUDOUT, audio.g_audout, _AUDIO_OUT),
    Row(abi.VIDIOC_S_AUDOUT, audio.set_audio, _AUDIO_OUT, checks_priority=True),
    Row(abi.VIDIOC_G_TUNER, tuners.g_tuner, _TUNER, "index"),
    Row(abi.VIDIOC_S_TUNER, tuners.s_tuner, _TUNER, checks_priority=True),
    Row(abi.VIDIOC_G_MODULATOR, tuners.g_modulator, _MODULATOR, "index"),
    Row(abi.VIDIOC_S_MODULATOR, tuners.s_modulator, _MODULATOR, checks_priority=True),
    Row(abi.VIDIOC_G_FREQUENCY, tuners.g_frequency, _FREQUENCIES, "tuner"),
    Row(abi.VIDIOC_S_FREQUENCY, tuners.s_frequency, _FREQUENCIES, checks_priority=True),
    Row(abi.VIDIOC_ENUM_FREQ_BANDS, tuners.enum_freq_bands, _FREQUENCIES),
    Row(abi.VIDIOC_ENUM_FMT, formats.enum_fmt, _ANY),
    Row(abi.VIDIOC_G_FMT, formats.g_fmt, _ANY),
    Row(abi.VIDIOC_S_FMT, formats.s_fmt, _ANY, checks_priority=True),
    Row(abi.VIDIOC_TRY_FMT, formats.try_fmt, _ANY),
    Row(abi.VIDIOC_ENUM_FRAMESIZES, sizes.enum_framesizes, _FRAMES, "pixel_format"),
    Row(abi.VIDIOC_ENUM_FRAMEINTERVALS, sizes.enum_frameintervals, _VIDEO, "height"),
    Row(abi.VIDIOC_G_PARM, parm.g_parm, _VIDEO, "type"),
    Row(abi.VIDIOC_S_PARM, parm.s_parm, _VIDEO, checks_priority=True),
    Row(abi.VIDIOC_CROPCAP, selection.cropcap, _BOUNDS, "type"),
    Row(abi.VIDIOC_G_SELECTION, selection.g_selection, _BOUNDS, "r"),
    Row(abi.VIDIOC_S_SELECTION, selection.s_selection, _CROPPING, "r", checks_priority=True),
    Row(abi.VIDIOC_G_CROP, selection.g_crop, _BOUNDS, "type"),
    Row(abi.VIDIOC_S_CROP, selection.s_crop, _CROPPING, checks_priority=True),
    Row(abi.VIDIOC_G_FBUF, overlay.g_fbuf, _OVERLAY),
    Row(abi.VIDIOC_S_FBUF, overlay.s_fbuf, _OVERLAY, checks_priority=True),
    Row(abi.VIDIOC_OVERLAY, overlay.switch, _OVERLAY, checks_priority=True),
    Row(abi.VIDIOC_REQBUFS, allocation.reqbufs, _STREAMING, checks_priority=True),
    Row(abi.VIDIOC_CREATE_BUFS, allocation.create_bufs, _STREAMING, checks_priority=True),
    Row(abi.VIDIOC_REMOVE_BUFS, allocation.remove_bufs, _STREAMING, "type", checks_priority=True),
    Row(abi.VIDIOC_EXPBUF, allocation.expbuf, _EXPORTING, "flags"),
    Row(abi.VIDIOC_QUERYBUF, buffers.querybuf, _STREAMING, "length", pointer=_PLANES),
    Row(abi.VIDIOC_PREPARE_BUF, buffers.prepare_buf, _STREAMING, pointer=_PLANES),
    Row(abi.VIDIOC_QBUF, buffers.qbuf, _STREAMING, pointer=_PLANES),
    Row(abi.VIDIOC_DQBUF, buffers.dqbuf, _STREAMING, pointer=_PLANES),
    Row(abi.VIDIOC_STREAMON, buffers.streamon, _STREAMING, checks_priority=True),
    Row(abi.VIDIOC_STREAMOFF, buffers.streamoff, _STREAMING, checks_priority=True),
    Row(abi.VIDIOC_ENCODER_CMD, encoder.encoder_cmd, _ENCODER, "flags", checks_priority=True),
    Row(abi.VIDIOC_TRY_ENCODER_CMD, encoder.try_encoder_cmd, _ENCODER, "flags"),
    Row(abi.VIDIOC_DECODER_CMD, decoder.decoder_cmd, _DECODER, checks_priority=True),
    Row(abi.VIDIOC_TRY_DECODER_CMD, decoder.try_decoder_cmd, _DECODER),
    Row(abi.UVCIOC_CTRL_QUERY, extension_units.ctrl_query, _UNITS, pointer=_BYTES),
    *_SHARED_ROWS,
)

SUBDEV_ROWS: tuple[Row[Any], ...] = (
    Row(abi.VIDIOC_SUBDEV_QUERYCAP, subdev.querycap, _ANY),
    Row(abi.VIDIOC_SUBDEV_G_CLIENT_CAP, subdev.g_client_cap, _ANY),
    Row(abi.VIDIOC_SUBDEV_S_CLIENT_CAP, subdev.s_client_cap, _ANY),
    Row(abi.VIDIOC_SUBDEV_G_FMT, subdev.g_fmt, _PADS),
    Row(abi.VIDIOC_SUBDEV_S_FMT, subdev.s_fmt, _PADS),
    Row(abi.VIDIOC_SUBDEV_ENUM_MBUS_CODE, subdev.enum_mbus_code, _PADS),
    Row(abi.VIDIOC_SUBDEV_ENUM_FRAME_SIZE, subdev.enum_frame_size, _PADS),
    Row(abi.VIDIOC_SUBDEV_ENUM_FRAME_INTERVAL, subdev.enum_frame_interval, _RATES),
    Row(abi.VIDIOC_SUBDEV_G_FRAME_INTERVAL, subdev.g_frame_interval, _RATES),
    Row(abi.VIDIOC_SUBDEV_S_FRAME_INTERVAL, subdev.s_frame_interval, _RATES),
    Row(abi.VIDIOC_SUBDEV_G_SELECTION, subdev.g_selection, _RECTANGLES),
    Row(abi.VIDIOC_SUBDEV_S_SELECTION, subdev.s_selection, _MOVABLE),
    Row(abi.VIDIOC_SUBDEV_G_CROP, subdev.g_crop, _RECTANGLES),
    Row(abi.VIDIOC_SUBDEV_S_CROP, subdev.s_crop, _MOVABLE),
    Row(abi.VIDIOC_SUBDEV_G_ROUTING, subdev.g_routing, _ROUTES, pointer=_TABLE),
    Row(abi.VIDIOC_SUBDEV_S_ROUTING, subdev.s_routing, _ROUTES, pointer=_TABLE),
    *map(_on_subdev, _SHARED_ROWS),
)

MEDIA_ROWS: tuple[Row[Any], ...] = (
    Row(abi.MEDIA_IOC_DEVICE_INFO, media.device_info, _ANY),
    Row(abi.MEDIA_IOC_ENUM_ENTITIES, media.enum_entities, _ANY),
    Row(abi.MEDIA_IOC_ENUM_LINKS, media.enum_links, _ANY),
    Row(abi.MEDIA_IOC_SETUP_LINK, media.setup_link, _ANY),
    Row(abi.MEDIA_IOC_G_TOPOLOGY, media.g_topology, _ANY),
)
# fmt: on

TABLES = {"video node": VIDEO_ROWS, "sub-device": SUBDEV_ROWS, "media node": MEDIA_ROWS}
