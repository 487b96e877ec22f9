"""SUBSCRIBE_EVENT, UNSUBSCRIBE_EVENT and DQEVENT."""

import errno

from v4l2kit.abi import (
    CtrlChange,
    CtrlFlag,
    CtrlType,
    Event,
    EventSubFlag,
    EventSubscription,
    EventType,
)

from ..base.refusal import WOULD_BLOCK, Refusal, WouldBlock
from ..device.frontend import event_types
from .call import IoctlCall

# The kernel takes any id, and keeps memory for each; we set a limit.
MAX_SUBSCRIPTIONS = 4096


def subscribe_event(call: IoctlCall, arg: EventSubscription) -> None:
    events = call.handle.events
    if arg.type not in (offered := event_types(call.node.spec)):
        names = ", ".join(type.name for type in offered)
        raise Refusal(errno.EINVAL, f"this node sends no {arg.type.name} events, only {names}")
    if (arg.type, arg.id) in events.subscriptions:
        return
    if len(events.subscriptions) >= MAX_SUBSCRIPTIONS:
        raise Refusal(errno.ENOMEM, f"this handle has {MAX_SUBSCRIPTIONS} subscriptions")
    control = call.context.controls.get(arg.id) if arg.type is EventType.CTRL else None
    events.subscriptions[arg.type, arg.id] = arg.flags
    if (
        control
        and EventSubFlag.SEND_INITIAL in arg.flags
        and control.type is not CtrlType.CTRL_CLASS
    ):
        changes = CtrlChange.FLAGS
        if CtrlFlag.WRITE_ONLY not in control.flags:
            changes |= CtrlChange.VALUE
        events.push(arg.type, control.id, control.as_event(changes), call.node.system.now)


def unsubscribe_event(call: IoctlCall, arg: EventSubscription) -> None:
    call.handle.events.unsubscribe(arg.type, arg.id)


def dqevent(call: IoctlCall, arg: Event) -> Event | WouldBlock:
    events = call.handle.events
    if events.pending:
        return events.pop()
    if call.blocking:
        return WOULD_BLOCK
    hint = "wait for POLLPRI" if events.subscriptions else "call SUBSCRIBE_EVENT first"
    raise Refusal(errno.ENOENT, f"no event is pending; {hint}")
