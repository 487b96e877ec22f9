"""The calls on vimc: its graph, the pads of its sub-devices, and streams through its pipelines."""

import functools
import types

from v4l2kit import abi
from v4l2kit.abi import BufType, Cid, CtrlFlag, EventType, MbusCode, Memory, SubdevWhich
from vivid.player import ARENA, UNMAPPED
from vivid.script import U32_MAX, Script
from vivid.sequences import Sequence

from .player import NODES

CARD = types.SimpleNamespace(
    name="vimc", type=BufType.VIDEO_CAPTURE, is_mplane=False, is_output=False, module_options={}
)
RAW_0, RAW_1, RGB, SENSOR_A, SENSOR_B, DEBAYER_A, DEBAYER_B, INPUT, SCALER, LENS, _, MEDIA = range(
    12
)
_VIDEO = RAW_0, RAW_1, RGB
_WITH_PADS = SENSOR_A, SENSOR_B, DEBAYER_A, DEBAYER_B, INPUT, SCALER, SCALER
_ENTITIES = 1, 3, 5, 8, 11, 15, 19, 21, 24, 28, 29
_INTO_SCALER = {DEBAYER_A: (5, 1), DEBAYER_B: (8, 1), INPUT: (19, 0)}
_BAYER = {MbusCode.SRGGB8_1X8: "RGGB", MbusCode.SBGGR10_1X10: "BG10", MbusCode.SGRBG12_1X12: "BA12"}
_PLAIN = {MbusCode.RGB888_1X24: "RGB3", MbusCode.BGR888_3X8: "BGR3", MbusCode.ARGB8888_1X32: "BA24"}
_CODES = *_BAYER, *_PLAIN, MbusCode.GBR888_1X24, MbusCode.SGBRG10_ALAW8_1X8
_CONTROLS = Cid.BRIGHTNESS, Cid.HUE, Cid.HFLIP, Cid.FOCUS_ABSOLUTE, 0xF0F000, 0xF0F001, 0xF0F002
# The guest is slow to draw and to debayer.
_SMALL = (32, 24), (48, 16), (64, 48)
_ACTIVE = SubdevWhich.ACTIVE


def _side(s):
    return s.pick(0, 15, 17, 32, 48, 101, 480, 640, 2161, 4097, U32_MAX)


def _code(s):
    """Never 0, which vimc takes for a code because its table is padded with zeros."""
    return MbusCode(s.mostly(s.pick(*_CODES), 1, MbusCode.UYVY8_1X16, U32_MAX))


def _which(s):
    return SubdevWhich(s.mostly(s.pick(0, 1, 1), 2))


def _pad(s):
    return s.mostly(0 if s.handle in (SENSOR_A, SENSOR_B, INPUT) else s.pick(0, 1), 1, 2, U32_MAX)


def _colour(s):
    return {
        "colorspace": s.pick(0, 0, 3, 8, 11, 13),
        "ycbcr_enc": s.pick(0, 0, 1, 2, 9),
        "quantization": s.pick(0, 0, 1, 2, 3),
        "xfer_func": s.pick(0, 0, 1, 7, 8),
    }


def _on_a_pad(s):
    s.handle = s.mostly(s.pick(*_WITH_PADS), LENS)
    where = {"which": _which(s), "pad": _pad(s), "stream": s.mostly(0, 1)}
    rect = abi.Rect(s.pick(0, -8, 5, 600), s.pick(0, 3, 5000), _side(s) % 2**31, _side(s) % 2**31)
    match s.random.randrange(16):
        case 0 | 1 | 2 | 3:
            field = s.pick(0, 1, 1, 1, 4, 7)
            format = abi.MbusFramefmt(_side(s), _side(s), _code(s), field, **_colour(s))
            s.ioctl("SUBDEV_S_FMT", format=format, **where)
        case 4 | 5 | 6:
            s.ioctl("SUBDEV_G_FMT", **where)
        case 7:
            s.ioctl("SUBDEV_ENUM_MBUS_CODE", index=s.pick(0, 1, 9, 10, 11, 12, 30, 31), **where)
        case 8:
            s.ioctl("SUBDEV_ENUM_FRAME_SIZE", index=s.index(1), code=_code(s), **where)
        case 9 | 10 | 11 | 12:
            s.handle = s.mostly(SCALER, s.handle)
            name, target = s.pick("G", "S"), s.pick(0, 0, 0, 1, 2, 3, 0x100)
            s.ioctl(
                f"SUBDEV_{name}_SELECTION", target=target, flags=s.mostly(0, 1, 2), r=rect, **where
            )
        case 13:
            s.handle = s.mostly(SCALER, s.handle)
            s.ioctl(s.pick("SUBDEV_G_CROP", "SUBDEV_S_CROP"), rect=rect, **where)
        case 14:
            others = "G_FRAME_INTERVAL S_FRAME_INTERVAL ENUM_FRAME_INTERVAL G_ROUTING S_ROUTING"
            s.ioctl(f"SUBDEV_{s.pick('QUERYCAP', 'G_CLIENT_CAP', *others.split())}")
        case 15:
            s.ioctl("SUBDEV_S_CLIENT_CAP", s.pick(0, 1, 2, 3, 255))


def _on_a_control(s):
    s.handle, id = s.pick(SENSOR_A, SENSOR_A, DEBAYER_A, LENS, SCALER, RGB), s.pick(*_CONTROLS)
    match s.random.randrange(8):
        case 0:
            s.ioctl("QUERY_EXT_CTRL", id | s.pick(0, CtrlFlag.NEXT_CTRL))
        case 1:
            s.ioctl("QUERYMENU", id, s.index(22))
        case 2 | 3 | 4:
            s.ioctl(s.pick("G_CTRL", "S_CTRL", "S_CTRL"), id, s.pick(0, 1, 2, 4, 21, 300, -200))
        case 5:
            s.ioctl(
                "SUBSCRIBE_EVENT",
                s.mostly(EventType.CTRL, EventType.FRAME_SYNC),
                id,
                s.index(4) % 4,
            )
        case 6:
            s.call("poll", 0x2)
            s.ioctl("DQEVENT")
        case 7:
            s.ioctl(s.pick("LOG_STATUS", "QUERYCAP", "G_DV_TIMINGS", "G_PRIORITY"))


def _on_a_video_node(s):
    s.handle = s.pick(*_VIDEO)
    fourcc = s.mostly(s.pick(*_BAYER.values(), *_PLAIN.values()), "YUYV", "aBA8", "BD10")
    match s.random.randrange(8):
        case 0 | 1 | 2:
            colour = _colour(s) | {"priv": s.pick(0, abi.PIX_FMT_PRIV_MAGIC)}
            size, stride = (_side(s), _side(s)), s.pick(0, 4096)
            format = s.format(fourcc, size, s.pick(0, 1, 1, 4), stride, 0, s.type(), **colour)
            s.ioctl(s.pick("S_FMT", "TRY_FMT"), format)
        case 3:
            s.ioctl("G_FMT", s.type())
        case 4 | 5:
            code = s.pick(0, _code(s))
            s.ioctl("ENUM_FMT", s.index(1 if code else 23), s.type(), mbus_code=code)
        case 6:
            s.ioctl("ENUM_FRAMESIZES", s.index(1), abi.fourcc(fourcc))
        case 7:
            name = s.pick("QUERYCAP", "G_INPUT", "S_INPUT", "ENUMINPUT", "G_PARM", "G_SELECTION")
            s.ioctl(name, *([s.index(1)] if "INPUT" in name else []))


def _link(s, source, sink, flags):
    s.handle = MEDIA
    s.ioctl("MEDIA_IOC_SETUP_LINK", abi.MediaPadDesc(*source), abi.MediaPadDesc(*sink), flags)


def _on_the_graph(s):
    s.handle, entity = MEDIA, s.mostly(s.pick(*_ENTITIES), 0, 2, 30)
    match s.random.randrange(8):
        case 0:
            s.ioctl(s.mostly("MEDIA_IOC_DEVICE_INFO", "QUERYCAP"))
        case 1:
            s.ioctl("MEDIA_IOC_ENUM_ENTITIES", entity | s.pick(0, 1 << 31))
        case 2 | 3:
            pads, links = s.pick(0, ARENA), s.mostly(ARENA + 100, 0, UNMAPPED)
            s.ioctl("MEDIA_IOC_ENUM_LINKS", entity, pads, links, memory=bytes(300))
        case 4 | 5:
            _link(s, s.pick(*_INTO_SCALER.values()), (21, 0), s.mostly(s.pick(0, 1), 2, 3, 5))
        case 6:
            source, sink = s.pick((1, 0), (1, 1), (21, 1), (2, 0)), s.pick((5, 0), (24, 0), (28, 0))
            _link(s, source, sink, s.pick(3, 3, 0, 1, 2))
        case 7:
            fields = {}
            for number, kind in enumerate(("entities", "interfaces", "pads", "links")):
                fields[f"ptr_{kind}"] = s.pick(0, *[ARENA + 1400 * number] * 3)
                fields[f"num_{kind}"] = s.mostly(30, 0, 4)
            s.ioctl("MEDIA_IOC_G_TOPOLOGY", memory=bytes(5600), **fields)


def _anything(s):
    s.pick(_on_a_pad, _on_a_pad, _on_a_pad, _on_a_control, _on_a_video_node, _on_the_graph)(s)


def settings(s):
    for _ in range(120):
        _anything(s)


def _set_pad(s, handle, pad, code, size):
    """Now and then the step is left out or done wrong, as it is by people."""
    s.handle = handle
    if s.chance(0.97):
        size = size if s.chance(0.97) else s.pick(*_SMALL)
        format = abi.MbusFramefmt(*size, code, 1, 8 if s.chance(0.9) else 3)
        s.ioctl("SUBDEV_S_FMT", _ACTIVE, pad, format)


def _set_node(s, handle, fourcc, size):
    s.handle = handle
    s.ioctl("S_FMT", s.format(fourcc if s.chance(0.97) else "BA81", size))


def _configure(s):
    """Every pipeline is set up to agree, with one of the ways into the scaler or with none."""
    for sensor, debayer, raw in ((SENSOR_A, DEBAYER_A, RAW_0), (SENSOR_B, DEBAYER_B, RAW_1)):
        code = s.pick(*_BAYER)
        _set_pad(s, sensor, 0, code, _SMALL[0])
        _set_pad(s, debayer, 0, code, _SMALL[0])
        _set_node(s, raw, _BAYER[code], _SMALL[0])
    chosen = s.mostly(s.pick(*_INTO_SCALER), None)
    for handle, source in _INTO_SCALER.items():
        _link(s, source, (21, 0), int(handle == chosen or s.chance(0.05)))
    code, size = s.pick(*_PLAIN) if chosen == INPUT else MbusCode.RGB888_1X24, s.pick(*_SMALL)
    _set_pad(s, INPUT, 0, code, _SMALL[0])
    _set_pad(s, SCALER, 0, code, _SMALL[0])
    _set_pad(s, SCALER, 1, code, size)
    _set_node(s, RGB, _PLAIN[code], size)


def streaming(s):
    _configure(s)
    nodes = s.random.sample(_VIDEO, 3)

    def buffer(name, index):
        s.ioctl(name, abi.Buffer(index, CARD.type, memory=Memory.MMAP))

    for s.handle in nodes:
        s.ioctl("REQBUFS", s.pick(1, 2), CARD.type, Memory.MMAP)
        for index in range(2):
            buffer("QBUF", index)
        s.ioctl("STREAMON", CARD.type)
    for node in nodes:
        for _ in range(8):
            s.pick(_on_a_pad, _on_a_pad, _on_the_graph)(s)
        s.handle = node
        s.call("poll", 0x41)
        buffer("DQBUF", 0)
        buffer("QBUF", 0)
        s.ioctl("STREAMOFF", CARD.type)
        s.handle = s.pick(*nodes)
        s.ioctl("STREAMON", CARD.type)


def _sequence(instance):
    s = Script(CARD, seed=instance)
    topics = [*[settings] * 6, *[streaming] * 9]
    for topic in s.random.sample(topics, len(topics)):
        for s.handle in range(len(NODES)):
            s.call("open")
        topic(s)
        for s.handle in range(len(NODES)):
            s.call("close")
    return Sequence(instance, CARD, s.calls)


@functools.cache
def sequences():
    return [_sequence(instance) for instance in range(6)]
