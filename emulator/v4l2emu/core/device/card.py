"""What the nodes of one card share, as the kernel's v4l2_device."""

import collections

from v4l2kit.abi import Priority

from ...model.card import Kernel, Model
from .kernel_level import LEVELS


class Card:
    def __init__(self, model: Model, number: int, kernel: Kernel) -> None:
        self.model, self.number, self.level = model, number, LEVELS[kernel]
        usual = "usb-v4l2emu-{n}" if model.usb else "platform:v4l2emu-{n}"
        bus_info = usual if model.bus_info is None else model.bus_info
        self.bus_info = bus_info.replace("{n}", str(number))
        self.present = True
        self.priorities: collections.Counter[Priority] = collections.Counter()

    @property
    def priority(self) -> Priority:
        """The highest that any handle holds."""
        return max(+self.priorities, default=Priority.UNSET)
