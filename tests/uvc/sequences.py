"""The calls on the camera: its video node from three handles, its metadata and its media node."""

import functools
import mmap
import os
import types

from v4l2kit import abi
from v4l2kit.abi import BufType, Cid, CtrlClass, CtrlFlag, CtrlWhich, EventType, Memory
from vivid.player import ARENA, DMABUFS, UNMAPPED
from vivid.script import U32_MAX, Script
from vivid.sequences import Sequence

from . import camera
from .player import NODES

CARD = types.SimpleNamespace(
    name="uvc", type=BufType.VIDEO_CAPTURE, is_mplane=False, is_output=False, module_options={}
)
VIDEO, META, MEDIA = (0, 1, 2), (3, 4), 5
_ROOM = 1 << 20
_NAMES = (
    "BRIGHTNESS CONTRAST SATURATION HUE AUTO_WHITE_BALANCE GAIN POWER_LINE_FREQUENCY "
    "WHITE_BALANCE_TEMPERATURE SHARPNESS BACKLIGHT_COMPENSATION EXPOSURE_AUTO "
    "EXPOSURE_ABSOLUTE EXPOSURE_AUTO_PRIORITY FOCUS_ABSOLUTE FOCUS_AUTO"
)
_IDS = [Cid[name] for name in _NAMES.split()]
_PAIRS = (
    (Cid.AUTO_WHITE_BALANCE, Cid.WHITE_BALANCE_TEMPERATURE),
    (Cid.EXPOSURE_AUTO, Cid.EXPOSURE_ABSOLUTE),
    (Cid.FOCUS_AUTO, Cid.FOCUS_ABSOLUTE),
)
_ODD_IDS = 0, CtrlClass.USER | 1, CtrlClass.CAMERA | 1, Cid.GAMMA, abi.CID_PRIVATE_BASE, 0xFFFFFFF
_OF_OTHER_CARDS = (
    "G_STD S_STD ENUMSTD G_DV_TIMINGS QUERY_DV_TIMINGS G_EDID G_TUNER G_AUDIO ENUMOUTPUT G_OUTPUT "
    "LOG_STATUS S_CROP S_SELECTION G_FBUF ENCODER_CMD PREPARE_BUF REMOVE_BUFS SUBDEV_QUERYCAP "
    "MEDIA_IOC_DEVICE_INFO"
)


def _size(s):
    side = s.pick(0, 1, 200, 300, 500, 700, 720, 1000, 1600, 4096, 65536 + 640, U32_MAX)
    return s.pick(s.pick(*camera.SIZES), (side, s.pick(0, 100, 270, 400, 480, 650, 2000, side)))


def _format(s):
    fourcc = s.mostly(s.pick("YUYV", "MJPG"), "RGB3", "H264", "UVCH")
    colour = {"colorspace": s.pick(0, 3, 10), "priv": s.pick(0, abi.PIX_FMT_PRIV_MAGIC)}
    colour["quantization"] = s.mostly(0, 1)
    stride, size = s.pick(0, 0, 4096), s.pick(0, 0, 1 << 24)
    return s.format(fourcc, _size(s), s.pick(0, 1, 4), stride, size, s.type(), **colour)


def _interval(s):
    numerator = s.pick(1, 1, 1, 1, 2, 0, 1001, 10, 500, U32_MAX)
    return numerator, s.pick(0, 1, 5, 6, 7, 9, 12, 15, 17, 22, 25, 27, 30, 60, 30000, U32_MAX)


def _reopen(s):
    s.call("close")
    s.call("open")


def _setting(s):
    fourcc = abi.fourcc(s.mostly(s.pick("YUYV", "MJPG"), "NV12"))
    match s.random.randrange(22):
        case 0 | 1 | 2:
            s.ioctl("S_FMT", _format(s))
        case 3 | 4 | 5:
            s.ioctl("TRY_FMT", _format(s))
        case 6:
            s.ioctl("G_FMT", s.type())
        case 7 | 8 | 9:
            s.set_interval(*_interval(s), type=s.type(), readbuffers=s.pick(0, 3))
        case 10 | 11:
            s.ioctl("G_PARM", s.type())
        case 12:
            s.ioctl("ENUM_FMT", s.index(2), s.type())
        case 13:
            s.ioctl("ENUM_FRAMESIZES", s.index(7), fourcc)
        case 14:
            s.ioctl("ENUM_FRAMEINTERVALS", s.index(7), fourcc, *_size(s))
        case 15:
            s.ioctl(s.pick("S_INPUT", "S_INPUT", "G_INPUT", "ENUMINPUT"), s.index(1))
        case 16:
            s.ioctl("G_SELECTION", s.type(), s.pick(0, 1, 2, 0x100, 0x102))
            s.ioctl(s.pick("CROPCAP", "G_CROP"), s.type())
        case 17:
            s.ioctl(s.pick(*_OF_OTHER_CARDS.split()))
        case 18:
            s.ioctl(s.pick("QUERYCAP", "G_PRIORITY"))
        case 19:
            s.ioctl("REQBUFS", 0, s.type(), s.mostly(Memory.MMAP, 0))
        case 20:
            s.ioctl("S_PRIORITY", s.mostly(2, 0, 1, 3))
        case 21:
            _reopen(s)


def settings(s):
    for _ in range(180):
        s.handle = s.pick(0, 0, *VIDEO)
        _setting(s)


def _id(s):
    return s.mostly(s.pick(s.pick(*_IDS), s.pick(*s.pick(*_PAIRS))), *_ODD_IDS)


def _number(s):
    return s.pick(0, 0, 1, 1, 1, 2, 3, 4, 7, 128, 300, 2004, 2005, 7000, -1, -3, -200, 2**31 - 1)


def _extended(s):
    ids = [_id(s) for _ in range(s.pick(0, 1, 1, 2, 3))]
    ids += s.random.sample(s.pick(*_PAIRS), 2) if s.chance(0.3) else []
    values = [abi.Value32(_number(s)).pack() for _ in ids]
    items = map(abi.ExtControl, ids, [0] * len(ids), [s.junk(4)] * len(ids), values)
    classes = CtrlClass.USER, CtrlClass.CAMERA, CtrlClass.DV
    s.ioctl(
        s.pick("G_EXT_CTRLS", "S_EXT_CTRLS", "S_EXT_CTRLS", "TRY_EXT_CTRLS"),
        which=s.pick(*[0] * 12, CtrlWhich.DEF_VAL, CtrlWhich.REQUEST_VAL, *classes),
        count=len(ids),
        error_idx=77,
        controls=s.mostly(ARENA, ARENA, ARENA, UNMAPPED),
        memory=b"".join(item.pack() for item in items),
    )


def _unit(s):
    selector = s.mostly(s.pick(*camera.UNIT_CONTROLS), 0, 3, 9)
    request = s.mostly(s.pick(*abi.UvcRequest, 0x01, 0x81), 0, 0x88)
    size = len(camera.UNIT_CONTROLS.get(selector, (0, b"."))[1])
    size = s.mostly({0x85: 2, 0x86: 1}.get(request, size), 0, 1, 3)
    unit, data = s.mostly(camera.UNIT, 0, 2, 9), s.random.randbytes(8)
    s.ioctl("UVCIOC_CTRL_QUERY", unit, selector, request, size, ARENA, memory=data)


def _control(s):
    match s.random.randrange(18):
        case 0 | 1:
            id = _id(s) | s.pick(0, 0, CtrlFlag.NEXT_CTRL, CtrlFlag.NEXT_COMPOUND, 0xC0000000)
            s.ioctl(s.pick("QUERYCTRL", "QUERY_EXT_CTRL"), id, name=s.pick("", "junk"))
        case 2:
            id = s.pick(Cid.EXPOSURE_AUTO, Cid.POWER_LINE_FREQUENCY, _id(s))
            s.ioctl("QUERYMENU", id, s.index(4), s.junk(32))
        case 3 | 4 | 5 | 6:
            s.ioctl(s.pick("G_CTRL", "S_CTRL", "S_CTRL", "S_CTRL"), _id(s), _number(s))
        case 7 | 8 | 9 | 10:
            _extended(s)
        case 11 | 12:
            type = s.mostly(EventType.CTRL, EventType.ALL, EventType.SOURCE_CHANGE)
            s.ioctl(s.mostly("SUBSCRIBE_EVENT", "UNSUBSCRIBE_EVENT"), type, _id(s), s.index(4) % 4)
        case 13 | 14 | 15:
            s.call("poll", 0x2)
            s.ioctl("DQEVENT")
        case _:
            _unit(s)


def controls(s):
    for _ in range(260):
        s.handle = s.pick(0, *VIDEO[:2])
        _control(s)


def _buffer(s, name, memory, index=0, type=CARD.type):
    m, length = 0, 0
    if memory is Memory.USERPTR:
        m, length = ARENA + (1 + index % 3) * _ROOM, _ROOM
    elif memory is Memory.DMABUF:
        m = DMABUFS[index % 3]
    s.ioctl(name, abi.Buffer(index, type, memory=memory, m=m, length=length))


def _map(s, index, type=CARD.type):
    _buffer(s, "QUERYBUF", Memory.MMAP, index, type)
    where = abi.Buffer.definition.offsets
    s.call("mmap", where["m"], where["length"], 0, mmap.PROT_READ, mmap.MAP_SHARED)


def _stray(s, memory):
    """A call out of turn, from any handle. None makes the frames larger than their buffers."""
    s.handle = s.pick(0, *VIDEO)
    match s.random.randrange(13):
        case 0 | 1 | 2 | 3:
            name = s.pick("QUERYBUF", "QUERYBUF", "QBUF", "DQBUF")
            _buffer(s, name, s.mostly(memory, Memory.MMAP, Memory.USERPTR), s.index(3), s.type())
        case 4:
            s.ioctl("REQBUFS", s.pick(0, 1, 3), s.type(), s.mostly(memory, 0, 9))
        case 5:
            format = s.format("YUYV", (0, 0), sizeimage=s.mostly(_ROOM, 0, 100), type=s.type())
            s.ioctl("CREATE_BUFS", 0, s.pick(0, 1), memory, format)
        case 6:
            s.ioctl("EXPBUF", s.type(), s.index(3), 0, os.O_RDWR)
        case 7:
            s.ioctl(s.pick("STREAMON", "STREAMOFF"), s.pick(CARD.type, CARD.type, 2))
        case 8:
            s.call("poll", s.pick(0x41, 0x104, 0x147))
        case 9:
            s.call(s.pick("read", "write"), 100)
        case 10:
            s.ioctl("S_FMT", s.format("YUYV", (160, 120)))
        case 11:
            s.set_interval(1, 30)
        case 12:
            s.ioctl("S_INPUT", 0)
    s.handle = 0


def _metadata(s):
    s.handle, type = s.pick(META[0], *META), s.mostly(BufType.META_CAPTURE, CARD.type)
    match s.random.randrange(9):
        case 0:
            format = abi.MetaFormat(abi.fourcc(s.pick("UVCH", "YUYV")), s.pick(0, 99)).pack()
            s.ioctl(s.pick("G_FMT", "TRY_FMT"), type, format)
        case 1:
            s.ioctl("ENUM_FMT", s.index(1), type)
        case 2:
            s.ioctl(
                s.pick("QUERYCAP", "G_PARM", "G_INPUT", "QUERYCTRL", "EXPBUF", "ENUM_FRAMESIZES")
            )
        case 3:
            s.call("poll", 0x41)
        case 4 | 5 | 6:
            _buffer(s, s.pick("DQBUF", "DQBUF", "QUERYBUF", "PREPARE_BUF"), Memory.MMAP, 0, type)
        case _:
            _buffer(s, "QBUF", Memory.MMAP, s.index(2), type)
    s.handle = 0


def streaming(s):
    memory = s.pick(Memory.MMAP, Memory.MMAP, Memory.USERPTR, Memory.DMABUF)

    def strays():
        while s.chance(0.6):
            s.pick(lambda: _stray(s, memory), lambda: _metadata(s))()

    s.handle = META[0]
    s.ioctl("REQBUFS", 2, BufType.META_CAPTURE, Memory.MMAP)
    _map(s, 0, BufType.META_CAPTURE)
    for index in range(2):
        _buffer(s, "QBUF", Memory.MMAP, index, BufType.META_CAPTURE)
    s.ioctl("STREAMON", BufType.META_CAPTURE)
    s.handle = 0
    s.ioctl("S_FMT", s.format(s.mostly("YUYV", "MJPG"), (160, 120)))
    s.ioctl("REQBUFS", s.pick(1, 3, 3, 100), CARD.type, memory)
    for index in range(3):
        if memory is Memory.MMAP and index == 0:
            _map(s, index)
        _buffer(s, "QBUF", memory, index)
        strays()
    s.ioctl("STREAMON", CARD.type)
    for index in range(8):
        s.call("poll", 0x41)
        _buffer(s, "DQBUF", memory)
        strays()
        _buffer(s, "QBUF", memory, index % 3)
    s.ioctl("STREAMOFF", s.type())
    s.ioctl("STREAMOFF", CARD.type)
    strays()
    s.call("munmap")


def graph(s):
    s.handle = MEDIA
    ids = 0, 1, 4, 5, 8, 11, 14, 15
    for _ in range(40):
        match s.random.randrange(6):
            case 0:
                s.ioctl(s.pick("MEDIA_IOC_DEVICE_INFO", "MEDIA_IOC_DEVICE_INFO", "QUERYCAP"))
            case 1:
                s.ioctl("MEDIA_IOC_ENUM_ENTITIES", s.pick(*ids) | s.pick(0, 1 << 31))
            case 2:
                pads, links = s.pick(0, ARENA), s.mostly(ARENA + 100, 0, UNMAPPED)
                s.ioctl("MEDIA_IOC_ENUM_LINKS", s.pick(*ids), pads, links, memory=bytes(200))
            case 3:
                ends = s.mostly(
                    ((8, 1), (1, 0)), ((8, 0), (1, 0)), ((14, 0), (1, 0)), ((2, 0),) * 2
                )
                s.ioctl(
                    "MEDIA_IOC_SETUP_LINK", *(abi.MediaPadDesc(*e) for e in ends), s.index(4) % 4
                )
            case 4:
                s.call(s.pick("poll", "read"), 0x147)
            case 5:
                fields = {}
                for number, kind in enumerate(("entities", "interfaces", "pads", "links")):
                    fields[f"ptr_{kind}"] = s.pick(0, *[ARENA + 600 * number] * 3)
                    fields[f"num_{kind}"] = s.mostly(6, 0, 1)
                s.ioctl("MEDIA_IOC_G_TOPOLOGY", memory=bytes(2400), **fields)


def _unplug(s):
    s.ioctl("S_FMT", s.format("YUYV", (160, 120)))
    s.ioctl("REQBUFS", 2, CARD.type, Memory.MMAP)
    s.ioctl("STREAMON", CARD.type)
    s.call("unplug_in_dqbuf")
    for s.handle in range(len(NODES)):
        s.call("poll", 0x147)
        s.ioctl("MEDIA_IOC_DEVICE_INFO" if s.handle == MEDIA else "QUERYCAP")


def _sequence(instance):
    s = Script(CARD, seed=instance)
    topics = [*[settings, controls] * 4, *[streaming] * 8, graph]
    for topic in (*s.random.sample(topics, len(topics)), _unplug):
        for s.handle in reversed(range(len(NODES))):
            s.call("open")
        topic(s)
        for s.handle in range(len(NODES)):
            s.call("close")
    return Sequence(instance, CARD, s.calls)


@functools.cache
def sequences():
    return [_sequence(instance) for instance in range(5)]
