"""G_EDID and S_EDID."""

import errno
from collections.abc import Callable

from v4l2kit.abi import EDID_BLOCK_SIZE, Edid

from ..base.refusal import Refusal
from ..device.port import Port
from .call import IoctlCall
from .listing import entry

_Handler = Callable[[IoctlCall, Edid], Edid]


def locate_blocks(arg: Edid) -> tuple[int, int]:
    if arg.blocks > 256:
        raise Refusal(errno.EINVAL, "an EDID has at most 256 blocks")
    return arg.edid, arg.blocks * EDID_BLOCK_SIZE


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
    edid, start = _port(call, arg).edid, arg.start_block * EDID_BLOCK_SIZE
    if not (arg.start_block or arg.blocks):
        return arg.replace(blocks=len(edid) // EDID_BLOCK_SIZE)
    if not edid:
        raise Refusal(errno.ENODATA, "no EDID is stored")
    if start >= len(edid):
        raise Refusal(errno.EINVAL, f"the EDID has only {len(edid) // EDID_BLOCK_SIZE} blocks")
    blocks = edid[start : start + arg.blocks * EDID_BLOCK_SIZE]
    call.array[: len(blocks)] = blocks
    return arg.replace(blocks=len(blocks) // EDID_BLOCK_SIZE)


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
