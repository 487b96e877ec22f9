"""QUERYCAP, priority and LOG_STATUS."""

import dataclasses
import errno

from v4l2kit.abi import Cap, Capability, IntArg, NoArg, Priority

from ...model.node import Io, NodeSpec
from ..base.refusal import Refusal
from .call import IoctlCall


def device_capabilities(spec: NodeSpec) -> Cap:
    implied = {
        Cap.STREAMING: {*spec.io} - {Io.READ_WRITE},
        Cap.READWRITE: Io.READ_WRITE in spec.io and not spec.type.is_m2m,
        Cap.MODULATOR if spec.transmits else Cap.TUNER: spec.tuners,
        Cap.AUDIO: spec.audio,
        Cap.VIDEO_OVERLAY: spec.overlay,
        Cap.IO_MC: spec.io_mc,
    }
    present = sum(cap for cap, reason in implied.items() if reason)
    return spec.type.capability | spec.extra_capabilities | Cap.EXT_PIX_FORMAT | present


def querycap(call: IoctlCall, arg: Capability) -> Capability:
    card = call.node.card
    model = card.model
    everything = Cap.DEVICE_CAPS | model.card_capabilities
    for spec in model.nodes:
        if spec.type.has_buffers:
            everything |= device_capabilities(spec)
    hidden = int(call.node.relay.hidden_capability) if call.node.relay else 0
    return Capability(
        model.driver,
        model.card,
        card.bus_info,
        card.version,
        Cap(everything & ~hidden),
        Cap(device_capabilities(call.node.spec) & ~hidden),
    )


def g_priority(call: IoctlCall, arg: IntArg) -> IntArg:
    return IntArg(call.node.card.priority)


def s_priority(call: IoctlCall, arg: IntArg) -> None:
    if not Priority.BACKGROUND <= arg.value <= Priority.RECORD:
        raise Refusal(errno.EINVAL, "a priority is BACKGROUND, INTERACTIVE or RECORD")
    held = call.node.card.priorities
    held[call.handle.priority] -= 1
    call.handle.priority = Priority(arg.value)
    held[call.handle.priority] += 1


def log_status(call: IoctlCall, arg: NoArg) -> None:
    """The trace stands in for the kernel's log."""
    state = dataclasses.asdict(call.node.state)
    del state["node"]
    call.node.note("status", **state)
