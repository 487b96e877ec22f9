"""What a rule does to a card: its signal, its setting, its controls and its plug."""

import functools
from collections.abc import Callable

from v4l2kit.abi import Cid

from ...model.errors import Misfit
from ...model.rules import Do
from ...model.signal import Signal
from ..base.refusal import Refusal
from ..device.node import Node
from ..device.port import Port
from ..faults.fault import Undo
from .board import Board


def card_action(do: Do, node: Node, board: Board) -> Callable[[], Undo | None]:
    """The deed, ready to be done. Misfit if this node is not one that it can be done to."""
    receiver = node.source or node
    steps: list[Callable[[], Undo | None]] = []
    if do.replug:
        steps.append(functools.partial(board.replug, do.renumber))
    if do.set_to is not None:
        settings = _for_each_port(receiver, do.set_to, None, "set_to")
        if not all(setting.timings or setting.std for setting in settings.values()):
            raise Misfit("must be timings or a standard", "do", "set_to")
        steps.append(functools.partial(_set_to, receiver, settings))
    if do.signal is not None:
        if receiver.spec.transmits:
            raise Misfit(f"{node.name} has no input", "do", "signal")
        signals = _for_each_port(receiver, do.signal, do.input, "signal")
        steps.append(functools.partial(_set_signal, receiver, signals, do))
    for id, value in (do.controls or {}).items():
        control = node.context.controls.by_id.get(id)
        if not (control and control.is_32_bit):
            raise Misfit(
                f"{node.name} has no control {Cid(id).name} with a number", "do", "controls"
            )
        steps.append(functools.partial(_set_control, node, id, value))
    if do.unplug:
        steps.append(board.unplug)

    def act() -> Undo:
        undos = [undo for step in steps if (undo := step())]

        def undo_all() -> None:
            for undo in undos:
                undo()

        return undo_all

    return act


def _set_control(node: Node, id: int, value: int) -> Undo:
    before = node.context.controls.number(id)

    def put(number: int) -> None:
        node.context.controls.report(id, number)
        node.refresh()

    put(value)
    return functools.partial(put, before)


def _for_each_port(node: Node, written: object, index: int | None, key: str) -> dict[int, Signal]:
    """What `written` means on each input that it fits: which one is current is not known yet."""
    ports = [port for port in node.ports if index in (None, port.index)]
    meanings, problem = {}, f"{node.name} has no input{'' if index is None else f' {index}'}"
    for port in reversed(ports):
        try:
            meanings[port.index] = port.spec.parse_signal(written)
        except ValueError as error:
            problem = f"{node.name} ({node.card.model.card}) cannot take it: {error}"
    if not meanings:
        raise Misfit(problem, "do", key)
    return meanings


def _port_for(node: Node, meanings: dict[int, Signal], index: int | None) -> Port:
    """The current input, or else the first that the signal fits."""
    current = node.port.index if node.port and index is None else index
    return node.ports[current if current in meanings else min(meanings)]


def _set_signal(node: Node, signals: dict[int, Signal], do: Do) -> Undo:
    port = _port_for(node, signals, do.input)
    before = port.signal
    node.set_signal(port, signals[port.index])
    if do.wrong_signal:
        port.wrong_signal = do.wrong_signal
        node.refresh()
    return lambda: node.set_signal(node.ports[port.index], before)


def _set_to(node: Node, settings: dict[int, Signal]) -> None:
    port = _port_for(node, settings, None)
    try:
        node.refuse_if_busy("the setting")
    except Refusal as refusal:
        node.note("fault-skipped", reason=refusal.reason)
        return
    setting = settings[port.index]
    port.timings, port.std = setting.timings, setting.std or port.std
    node.source_changed()
