"""A Video4Linux2 capture card in software.

with v4l2emu.Emulator("hdmi-capture", clock=v4l2emu.VirtualClock()) as emulator:
    card = emulator.open()
    emulator.set_signal("1280x720p50")
"""

import importlib
from typing import TYPE_CHECKING

__all__ = ["Emulator", "ModelError", "VirtualClock"]

if TYPE_CHECKING:
    from ._clock import VirtualClock
    from ._emulator import Emulator
    from .model.errors import ModelError
else:
    # The command line imports this package too, and needs none of these to start.
    _HOMES = {"Emulator": "._emulator", "ModelError": ".model.errors", "VirtualClock": "._clock"}

    def __getattr__(name):
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(importlib.import_module(_HOMES[name], __name__), name)

    def __dir__():
        return __all__
