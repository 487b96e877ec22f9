"""The state of a video overlay."""

from v4l2kit import abi

from ...model.queues import OverlaySpec


class Overlay:
    def __init__(self, spec: OverlaySpec) -> None:
        self.spec = spec
        self.format = spec.formats[0]
        self.flags = abi.FbufFlag(0)
        self.window = abi.Window(abi.Rect(0, 0, *spec.screen), abi.Field.NONE)
        self.owner: object = None
        """The handle that switched it on."""
