"""A Python SDK for Video4Linux2 devices, real or emulated.

    with v4l2kit.open("/dev/video0") as card, card.capture() as frames:
        for frame in frames:
            frame.to_image().save("frame.png")
            break

The kernel's structs and all other enumerations are in `v4l2kit.abi`.
"""

import importlib
from typing import TYPE_CHECKING

__version__ = "0.2.0"

if TYPE_CHECKING:
    from ._api import *  # noqa: F403
else:
    # The emulator uses only the subpackages, and should not pay for the rest when it starts.
    def __getattr__(name):
        if name in ("abi", "standards", "timings"):
            return importlib.import_module(f"{__name__}.{name}")
        if name == "__all__" or not name.startswith("_"):
            api = importlib.import_module(f"{__name__}._api")
            globals().update({each: getattr(api, each) for each in ("__all__", *api.__all__)})
        if name not in globals():
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return globals()[name]

    def __dir__():
        return __getattr__("__all__")
