"""Calls on controls and their events."""

import struct

from v4l2kit import abi
from v4l2kit.abi import Cid, CtrlClass, CtrlFlag, CtrlWhich, EventType

from .player import ARENA, UNMAPPED
from .script import HANDLES

_CUSTOM = 0x0098F900
_INT64, _STRING = _CUSTOM + 3, _CUSTOM + 5
_ARRAYS = {_CUSTOM + 8: ("I", 1), _CUSTOM + 9: ("H", 128), _CUSTOM + 10: ("B", 120)}
_IDS = (
    *(Cid.CONTRAST, Cid.SATURATION, Cid.HUE, Cid.AUDIO_VOLUME, Cid.AUDIO_MUTE, Cid.HFLIP),
    *(Cid.VFLIP, Cid.ALPHA_COMPONENT, Cid.DV_RX_POWER_PRESENT, Cid.DV_RX_RGB_RANGE),
    *range(_CUSTOM, _CUSTOM + 11),
    *(_STRING, _CUSTOM + 4, _CUSTOM + 7),
)
_ODD_IDS = 0, CtrlClass.USER | 1, CtrlClass.DV | 1, Cid.SHARPNESS, 0x009A0901, 0x0FFFFFFF
# The model has only some of vivid's controls. After these, both have the same one next.
_BEFORE_PLAIN = 0, Cid.CONTRAST, Cid.HUE, Cid.HFLIP, *range(_CUSTOM - 1, _CUSTOM + 7), 0x00A00000
_BEFORE_COMPOUND = 0, Cid.HUE, _CUSTOM + 8, _CUSTOM + 9


def _id(s):
    return s.mostly(
        s.pick(*_IDS), *_ODD_IDS, *range(abi.CID_PRIVATE_BASE, abi.CID_PRIVATE_BASE + 6)
    )


def _number(s):
    return s.pick(0, 1, 1, 2, 3, 4, 8, 9, 100, 255, 256, -1, -129, 0x402010, 2**31 - 1, -(2**31))


def _describe(s):
    id = s.pick(
        _id(s),
        _id(s),
        s.pick(*_BEFORE_PLAIN) | CtrlFlag.NEXT_CTRL,
        s.pick(*_BEFORE_COMPOUND) | CtrlFlag.NEXT_COMPOUND,
        s.pick(_CUSTOM + 6, _CUSTOM + 7, 0x07000000) | CtrlFlag.NEXT_CTRL | CtrlFlag.NEXT_COMPOUND,
    )
    s.ioctl(s.pick("QUERYCTRL", "QUERY_EXT_CTRL"), id, name=s.pick("", "junk"))


def _menu(s):
    id = s.pick(_CUSTOM + 4, _CUSTOM + 7, Cid.DV_RX_RGB_RANGE, _id(s))
    s.ioctl("QUERYMENU", id, s.index(7), s.junk(32), s.pick(0, 9))


def _plain(s):
    s.ioctl(s.pick("G_CTRL", "S_CTRL", "S_CTRL"), _id(s), _number(s))


def _item(s, address):
    """One control of an extended call, and the payload that it points to."""
    id = _id(s)
    pointer = abi.ValuePointer(s.mostly(address, address, UNMAPPED)).pack()
    if id == _STRING:
        text = s.pick(b"", b"a", b"ab", b"xyz", b"four", b"seven77") + b"\0"
        return abi.ExtControl(id, s.pick(len(text), 8, 8, 3, 0), u=pointer), text.ljust(8, b"#")
    if id in _ARRAYS:
        code, count = _ARRAYS[id]
        payload = struct.pack(f"{count}{code}", *([s.pick(0, 20, 32, 255), 17] * count)[:count])
        size = len(payload) + s.mostly(0, -1, 4)
        return abi.ExtControl(id, size, u=pointer), payload
    value = s.pick(_number(s), 2**63 - 1, -(2**63), 2**40) if id == _INT64 else _number(s)
    return abi.ExtControl(id, reserved2=s.junk(4), u=abi.Value64(value).pack()), b""


def _extended(s):
    count = s.pick(0, 1, 1, 1, 2, 2, 3, 5)
    items, payloads = b"", b""
    for _ in range(count):
        item, payload = _item(s, ARENA + count * abi.ExtControl.sizeof + len(payloads))
        items, payloads = items + item.pack(), payloads + payload
    classes = CtrlClass.USER, CtrlClass.USER | 5, CtrlClass.DV, CtrlClass.CAMERA
    s.ioctl(
        s.pick("G_EXT_CTRLS", "S_EXT_CTRLS", "TRY_EXT_CTRLS"),
        which=s.pick(
            *[0] * 12, CtrlWhich.DEF_VAL, CtrlWhich.DEF_VAL, CtrlWhich.REQUEST_VAL, *classes
        ),
        count=s.mostly(count, count, count, abi.CID_MAX_CTRLS + 1),
        error_idx=77,
        controls=s.mostly(ARENA, ARENA, ARENA, UNMAPPED),
        memory=items + payloads,
    )


def _events(s):
    type = s.mostly(EventType.CTRL, EventType.ALL, EventType.VSYNC, EventType.EOS, 99)
    match s.random.randrange(8):
        case 0 | 1 | 2:
            s.ioctl("SUBSCRIBE_EVENT", type, _id(s), s.random.randrange(4))
        case 3:
            s.ioctl("UNSUBSCRIBE_EVENT", type, _id(s))
        case 4:
            s.call("poll", 0x2)
        case _:
            s.ioctl("DQEVENT")


def controls(s):
    for _ in range(220):
        s.handle = s.pick(0, *HANDLES[:2])
        s.pick(_describe, _menu, _plain, _plain, *[_extended] * 4, *[_events] * 3)(s)
