"""A Video4Linux2 capture card in software.

The names in `__all__` and the command line are public. The modules are internal.

    with v4l2emu.Emulator("hdmi-capture", clock=v4l2emu.VirtualClock()) as emulator:
        card = emulator.open()
        emulator.set_signal("1280x720p50")
"""

import importlib
from typing import TYPE_CHECKING

__all__ = [
    "Advice",
    "Emulator",
    "ModelError",
    "NodeState",
    "Operator",
    "Runner",
    "TracedCall",
    "VirtualClock",
    "connect",
    "frame_number",
]

if TYPE_CHECKING:
    from v4l2kit import __version__ as __version__

    from .core.base.state import NodeState
    from .model.errors import ModelError
    from .picture.numbering import frame_number
    from .serve.inprocess.clock import VirtualClock
    from .testing.emulator import Emulator
    from .testing.operator import Operator
    from .testing.remote import connect
    from .testing.runner import Runner
    from .trace.advice import Advice
    from .trace.calls import TracedCall
else:
    # The command line and pytest import this package too, and need none of these to start.
    _HOMES = {
        "__version__": "v4l2kit",
        "Advice": ".trace.advice",
        "Emulator": ".testing.emulator",
        "ModelError": ".model.errors",
        "NodeState": ".core.base.state",
        "Operator": ".testing.operator",
        "Runner": ".testing.runner",
        "TracedCall": ".trace.calls",
        "VirtualClock": ".serve.inprocess.clock",
        "connect": ".testing.remote",
        "frame_number": ".picture.numbering",
    }

    def __getattr__(name):
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(importlib.import_module(_HOMES[name], __name__), name)

    def __dir__():
        return __all__
