"""QUERYCAP, priority and LOG_STATUS."""

from __future__ import annotations

import dataclasses
import errno
from typing import TYPE_CHECKING

from v4l2kit.abi import Cap, Capability, IntArg, NoArg, Priority

from ..refusal import Refusal

if TYPE_CHECKING:
    from ..dispatch import IoctlCall


def querycap(call: IoctlCall, arg: Capability) -> Capability:
    card = call.node.card
    model = card.model
    everything = Cap.DEVICE_CAPS | model.card_capabilities
    for node in card.nodes:
        if not node.is_subdev:
            everything |= node.capabilities
    version = card.level.version if model.driver_version is None else model.driver_version
    return Capability(
        model.driver, model.card, card.bus_info, version, everything, call.node.capabilities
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
    state = dataclasses.asdict(call.node.machine.state(call.node.name))
    del state["node"]
    call.node.note("status", **state)
