"""Finding the controls of a node, also past those that fail and on drivers of any age."""

import bisect
import errno
from dataclasses import dataclass, field

from . import abi
from ._errors import DeviceError, InvalidArgumentError, UnpluggedError, UnsupportedError
from ._handle import LONGEST_LIST, MOST_FAILURES, Handle
from .abi import CtrlFlag, CtrlType

_LAST_ID = 0x0FFFFFFF


def query(handle: Handle, id: int) -> abi.QueryExtCtrl:
    """QUERY_EXT_CTRL, or QUERYCTRL on a driver that has only that."""
    try:
        return handle.call(abi.VIDIOC_QUERY_EXT_CTRL, abi.QueryExtCtrl(id))
    except UnsupportedError as error:
        if error.errno != errno.ENOTTY:
            raise
    old = handle.call(abi.VIDIOC_QUERYCTRL, abi.QueryCtrl(id & ~int(CtrlFlag.NEXT_COMPOUND)))
    is_string = old.type == CtrlType.STRING
    unsigned = 0xFFFFFFFF if old.type == CtrlType.BITMASK else -1
    return abi.QueryExtCtrl(
        id=old.id,
        type=old.type,
        name=old.name,
        minimum=old.minimum,
        maximum=old.maximum & unsigned,
        step=old.step,
        default_value=old.default_value & unsigned,
        flags=old.flags | CtrlFlag.HAS_PAYLOAD if is_string else old.flags,
        elem_size=old.maximum + 1 if is_string else 8 if old.type == CtrlType.INTEGER64 else 4,
        elems=1,
    )


def _probe(handle: Handle, id: int) -> abi.QueryExtCtrl | DeviceError | None:
    try:
        return query(handle, id)
    except (InvalidArgumentError, UnsupportedError):
        return None
    except UnpluggedError:
        raise
    except DeviceError as error:
        return error


@dataclass
class ControlList:
    entries: list[abi.QueryExtCtrl] = field(default_factory=list)
    failed: dict[int, DeviceError] = field(default_factory=dict)
    """The controls that cannot be described, by id."""


def list_controls(handle: Handle) -> ControlList:
    """Every control, without the headings of their classes."""
    found, id, detours = ControlList(), 0, 0
    for _ in range(LONGEST_LIST):
        entry = _probe(handle, id | abi.CTRL_NEXT_FLAGS)
        if entry is None:
            return found
        if isinstance(entry, DeviceError):
            detours += 1
            if detours > 4 * MOST_FAILURES:
                raise entry
            id, entry = _step_past(handle, id, entry)
        else:
            id = entry.id
        if isinstance(entry, DeviceError):
            found.failed[id] = entry
        elif entry and entry.type != CtrlType.CTRL_CLASS:
            found.entries.append(entry)
    raise handle.endless(abi.VIDIOC_QUERY_EXT_CTRL)


def _step_past(
    handle: Handle, after: int, error: DeviceError
) -> tuple[int, abi.QueryExtCtrl | DeviceError | None]:
    """Asking for the control after `after` gave `error`, and no id. Where to go on, and its answer.

    That question fails for every id below a failing control and down to its predecessor, so
    bisection finds one. It may not be the first, so the standard ids before it are tried too.
    """

    def answers(id: int) -> bool:
        return not isinstance(_probe(handle, id | abi.CTRL_NEXT_FLAGS), DeviceError)

    if not answers(_LAST_ID):
        raise error  # no control is to blame: the ioctl itself fails
    failing = bisect.bisect_left(range(_LAST_ID), True, lo=after + 1, key=answers)
    for id in sorted(int(id) for id in abi.Cid if after < id < failing):
        if entry := _probe(handle, id):
            return id, entry
    return failing, _probe(handle, failing)
