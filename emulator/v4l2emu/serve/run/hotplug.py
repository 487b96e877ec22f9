"""Does for the tree what the kernel and udev do when a card comes or goes."""

import contextlib
import itertools
import logging
import time
from collections.abc import Callable, Mapping
from typing import NamedTuple

from ...core.device.card import Card
from ...core.machine.machine import Machine
from ..host import events
from ..host.devices import Device, devices_of
from ..host.files import STANDING_FOLDERS, File, Folder, files_of
from .tree import Tree


class _Shown(NamedTuple):
    device: Device
    card: Card
    plugs: int
    initialized: int


class Hotplug:
    def __init__(self, machine: Machine, tree: Tree) -> None:
        """OSError if the cards cannot be shown."""
        self._machine, self._tree = machine, tree
        self._shown: dict[str, _Shown] = {}
        self._seen: dict[Card, tuple[bool, int]] = {}
        self._numbers = itertools.count(1)
        self.announce: Callable[[Mapping[int, bytes]], None] = lambda messages: None
        """Is given each event, once the files agree with it."""
        # A card that starts unplugged claims its paths all the same.
        self._show([shown for card in machine.cards for shown in self._arrivals(card)])
        self.update()

    def update(self) -> bool:
        """Follow the plugs. As a waiter of the loop, it is never done."""
        now = {card: (card.present, card.plugs) for card in self._machine.cards}
        changed = [card for card in now if now[card] != self._seen.get(card)]
        self._seen = now
        gone = [shown for shown in self._shown.values() if _has_left(shown)]
        self._withdraw(gone)
        self._announce(gone, [])
        for card in changed:
            come = self._arrivals(card) if card.present else []
            try:
                self._show(come)
            except OSError as error:
                logging.getLogger("v4l2emu").error(
                    "cannot plug %s in: %s: %s",
                    *(
                        self._machine.boards[card].nodes[0].name,
                        self._tree.root.parent,
                        error.strerror,
                    ),
                )
                self._withdraw(come)
            else:
                self._announce([], come)
        return False

    def _arrivals(self, card: Card) -> list[_Shown]:
        now = time.monotonic_ns() // 1000
        devices = devices_of(self._machine, card)
        return [_Shown(d, card, card.plugs, now) for d in devices if d.path not in self._shown]

    def _files(self) -> dict[str, File]:
        files: dict[str, File] = dict.fromkeys(STANDING_FOLDERS, Folder())
        for shown in self._shown.values():
            files.update(files_of(shown.device, shown.initialized))
        return files

    def _show(self, come: list[_Shown]) -> None:
        if come:
            self._shown |= {shown.device.path: shown for shown in come}
            self._tree.show(self._files())

    def _withdraw(self, gone: list[_Shown]) -> None:
        for shown in gone:
            del self._shown[shown.device.path]
        if gone:
            # All that it can fail to make is a link that passes to another card.
            with contextlib.suppress(OSError):
                self._tree.show(self._files())

    def _announce(self, gone: list[_Shown], come: list[_Shown]) -> None:
        times = {shown.device.path: shown.initialized for shown in gone + come}
        for action, device in events.actions([s.device for s in gone], [s.device for s in come]):
            self.announce(events.messages(action, device, next(self._numbers), times[device.path]))


def _has_left(shown: _Shown) -> bool:
    card = shown.card
    return not (shown.device.stays or (card.present and card.plugs == shown.plugs))
