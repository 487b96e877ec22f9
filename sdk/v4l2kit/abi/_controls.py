"""Structs of controls and events."""

from ._basic import Timespec
from ._enums import CtrlChange, CtrlFlag, CtrlType, EventSubFlag, EventType, Field, SourceChange
from ._struct import (
    Member,
    Struct,
    named,
    nested,
    pointer,
    raw,
    s32,
    s64,
    text,
    u32,
    u32s,
    u64,
    words,
)

CTRL_NEXT_FLAGS = int(CtrlFlag.NEXT_CTRL | CtrlFlag.NEXT_COMPOUND)
MENU_TYPES = CtrlType.MENU, CtrlType.INTEGER_MENU


class Control(Struct, c_name="v4l2_control"):
    """The value of one 32-bit control."""

    id: int = u32()
    value: int = s32()


class Value32(Struct):
    """The value of a 32-bit control."""

    value: int = s32()


class Value64(Struct):
    """The value of a 64-bit control."""

    value: int = s64()


class ValuePointer(Struct):
    """The address of the value of a control that has a payload."""

    value: int = pointer()


class ExtControl(Struct, c_name="v4l2_ext_control", packed=True):
    """The value of one control of any type."""

    id: int = u32()
    size: int = u32()
    reserved2: bytes = words(1)
    u: bytes = raw(8)

    value = Member("u", Value32)
    value64 = Member("u", Value64)
    ptr = Member("u", ValuePointer)


class ExtControls(Struct, c_name="v4l2_ext_controls"):
    """`count` controls at the address `controls`. `which` is a `CtrlWhich` or a `CtrlClass`."""

    which: int = u32()
    count: int = u32()
    error_idx: int = u32()
    request_fd: int = s32()
    reserved: bytes = words(1)
    controls: int = pointer()


class QueryCtrl(Struct, c_name="v4l2_queryctrl"):
    """The description of a 32-bit control."""

    id: int = u32()
    type: CtrlType = named(CtrlType)
    name: str = text(32)
    minimum: int = s32()
    maximum: int = s32()
    step: int = s32()
    default_value: int = s32()
    flags: CtrlFlag = named(CtrlFlag)
    reserved: bytes = words(2)


class QueryExtCtrl(Struct, c_name="v4l2_query_ext_ctrl"):
    """The description of a control of any type."""

    id: int = u32()
    type: CtrlType = named(CtrlType)
    name: str = text(32)
    minimum: int = s64()
    maximum: int = s64()
    step: int = u64()
    default_value: int = s64()
    flags: CtrlFlag = named(CtrlFlag)
    elem_size: int = u32()
    elems: int = u32()
    nr_of_dims: int = u32()
    dims: tuple[int, ...] = u32s(4)
    reserved: bytes = words(32)


class MenuName(Struct):
    """The item of a menu."""

    value: str = text(32)


class QueryMenu(Struct, c_name="v4l2_querymenu", packed=True):
    """One item of a menu or of an integer menu."""

    id: int = u32()
    index: int = u32()
    u: bytes = raw(32)
    reserved: int = u32()

    name = Member("u", MenuName)
    value = Member("u", Value64)


class EventSubscription(Struct, c_name="v4l2_event_subscription"):
    """The events that a handle wants."""

    type: EventType = named(EventType)
    id: int = u32()
    flags: EventSubFlag = named(EventSubFlag)
    reserved: bytes = words(5)


class EventVsync(Struct, c_name="v4l2_event_vsync", packed=True):
    """The field that begins."""

    field: Field = named(Field, bits=8)


class EventCtrl(Struct, c_name="v4l2_event_ctrl"):
    """The state of a control after a change."""

    changes: CtrlChange = named(CtrlChange)
    type: CtrlType = named(CtrlType)
    u: bytes = raw(8, align=8)
    flags: CtrlFlag = named(CtrlFlag)
    minimum: int = s32()
    maximum: int = s32()
    step: int = s32()
    default_value: int = s32()

    value = Member("u", Value32)
    value64 = Member("u", Value64)


class EventFrameSync(Struct, c_name="v4l2_event_frame_sync"):
    """The frame that begins."""

    frame_sequence: int = u32()


class EventSrcChange(Struct, c_name="v4l2_event_src_change"):
    """What changed in a source."""

    changes: SourceChange = named(SourceChange)


class Event(Struct, c_name="v4l2_event"):
    """One event. `type` says which member of `u` counts."""

    type: EventType = named(EventType)
    u: bytes = raw(64, align=8)
    pending: int = u32()
    sequence: int = u32()
    timestamp: Timespec = nested(Timespec)
    id: int = u32()
    reserved: bytes = words(8)

    vsync = Member("u", EventVsync)
    ctrl = Member("u", EventCtrl)
    frame_sync = Member("u", EventFrameSync)
    src_change = Member("u", EventSrcChange)
