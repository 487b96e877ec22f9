"""What the nodes of one card share, as the kernel's v4l2_device."""

import collections

from v4l2kit.abi import Priority

from ...model.card import Kernel, Model
from ...model.host import UsbSpec
from .kernel_level import LEVELS


class Card:
    def __init__(self, model: Model, number: int, kernel: Kernel) -> None:
        self.model, self.number, self.level = model, number, LEVELS[kernel]
        usual = "usb-v4l2emu-{n}" if model.usb else "platform:v4l2emu-{n}"
        bus_info = usual if model.bus_info is None else model.bus_info
        self.bus_info = bus_info.replace("{n}", str(number))
        self.usb = _usb(model, number, self.bus_info)
        self.serial = self.usb.serial if self.usb else None
        self.version = self.level.version if model.driver_version is None else model.driver_version
        self.present = True
        self.plugs = 1
        """How often it was plugged in. A way in may learn of an unplug only after the replug."""
        self.priorities: collections.Counter[Priority] = collections.Counter()

    @property
    def priority(self) -> Priority:
        """The highest that any handle holds."""
        return max(+self.priorities, default=Priority.UNSET)


def _usb(model: Model, number: int, bus_info: str) -> UsbSpec | None:
    if model.usb:
        serial = model.usb.serial and model.usb.serial.replace("{n}", str(number))
        return model.usb.model_copy(update={"serial": serial})
    name = "".join(filter(str.isprintable, model.card))
    return UsbSpec(product_name=name) if bus_info.startswith("usb-") else None
