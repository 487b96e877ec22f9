"""G_EDID and S_EDID."""

from __future__ import annotations

import errno
from collections.abc import Callable
from typing import TYPE_CHECKING

from v4l2kit.abi import Edid

from ..port import Port
from ..refusal import Refusal
from .listing import entry

if TYPE_CHECKING:
    from ..dispatch import IoctlCall

_BLOCK = 128
_Handler = Callable[["IoctlCall", Edid], Edid]


def locate_blocks(arg: Edid) -> tuple[int, int]:
    if arg.blocks > 256:
        raise Refusal(errno.EINVAL, "an EDID has at most 256 blocks")
    return arg.edid, arg.blocks * _BLOCK


def _port(call: IoctlCall, arg: Edid) -> Port:
    port = entry(call.node.ports, arg.pad, "inputs or outputs")
    if port.spec.edid is False:
        raise Refusal(errno.EINVAL, f"{port.spec.name!r} has no EDID")
    return port


def _clearing_reserved(handler: _Handler) -> _Handler:
    """The argument is copied back even after an error, and drivers clear this field first."""

    def cleared(call: IoctlCall, arg: Edid) -> Edid:
        arg = arg.replace(reserved=b"")
        try:
            return handler(call, arg)
        except Refusal as refusal:
            refusal.answer = refusal.answer or arg
            raise

    return cleared


@_clearing_reserved
def g_edid(call: IoctlCall, arg: Edid) -> Edid:
    edid, start = _port(call, arg).edid, arg.start_block * _BLOCK
    if not (arg.start_block or arg.blocks):
        return arg.replace(blocks=len(edid) // _BLOCK)
    if not edid:
        raise Refusal(errno.ENODATA, "no EDID is stored")
    if start >= len(edid):
        raise Refusal(errno.EINVAL, f"the EDID has only {len(edid) // _BLOCK} blocks")
    blocks = edid[start : start + arg.blocks * _BLOCK]
    call.array[: len(blocks)] = blocks
    return arg.replace(blocks=len(blocks) // _BLOCK)


@_clearing_reserved
def s_edid(call: IoctlCall, arg: Edid) -> Edid:
    port = _port(call, arg)
    if arg.start_block:
        raise Refusal(errno.EINVAL, "an EDID is written whole: start_block must be 0")
    if arg.blocks > (most := port.spec.edid_blocks):
        raise Refusal(errno.E2BIG, f"there is room for {most} blocks", arg.replace(blocks=most))
    call.node.refuse_if_busy("the EDID")
    before = port.reception
    port.edid = bytes(call.array)
    if port.reception is not before:
        call.node.reception_changed(port)
    return arg
