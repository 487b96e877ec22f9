"""One buffer's worth of pictures, samples or metadata."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Protocol, Self

from . import _lease
from ._errors import ReleasedError
from ._formats import Format
from .abi import Buffer, BufFlag, Field, Rect

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray
    from PIL.Image import Image

    from .pixels._table import FrameLayout


class Lender(Protocol):
    def lend(self) -> tuple[memoryview, ...]: ...

    def take_back(self) -> None: ...


class Frame:
    """A lease on a buffer of the driver. Release it, by `with` or `release`, when done.

    After that its pixels raise `ReleasedError`. An array or a slice that is still alive keeps the
    buffer from the driver, so it never shows a later frame.
    """

    __slots__ = ("__weakref__", "_buffer", "_lender", "_planes", "dropped", "format", "visible")

    format: Format
    dropped: int
    """How many frames the driver lost between the one before and this one."""
    visible: Rect | None
    """From a decoder: the part that is picture, and not padding. Else None."""

    def __init__(
        self, format: Format, buffer: Buffer, memory: Lender | tuple[memoryview, ...]
    ) -> None:
        self.format = format
        self.dropped = 0
        self.visible = None
        self._buffer = buffer
        self._lender = None if isinstance(memory, tuple) else memory
        self._planes = memory if isinstance(memory, tuple) else ()

    @property
    def index(self) -> int:
        """The number of the buffer."""
        return self._buffer.index

    @property
    def sequence(self) -> int:
        """The driver's count of frames. With read(), which has none, the SDK counts."""
        return self._buffer.sequence

    @property
    def timestamp_ns(self) -> int:
        """Usually on the clock of `time.monotonic_ns`; `flags` says. With read(), its arrival."""
        time = self._buffer.timestamp
        return time.tv_sec * 10**9 + time.tv_usec * 1000

    @property
    def field(self) -> Field:
        """Which fields the buffer holds, and in what order."""
        return self._buffer.field

    @property
    def flags(self) -> BufFlag:
        """The buffer's flags, such as KEYFRAME."""
        return self._buffer.flags

    @property
    def damaged(self) -> bool:
        """Whether the driver marked the content as possibly corrupt."""
        return BufFlag.ERROR in self._buffer.flags

    @property
    def released(self) -> bool:
        """Whether the buffer has gone back to the driver, so that its pixels are gone."""
        return not (self._lender or self._planes)

    @property
    def planes(self) -> tuple[memoryview, ...]:
        """The used bytes of each memory plane, without a copy. Read-only on a capture stream."""
        if not self._planes:
            if not self._lender:
                raise ReleasedError(
                    f"frame {self.sequence} has been released; a loop does that when it moves on, "
                    "and so does closing the stream. Keep frame.copy() instead."
                )
            self._planes = self._lender.lend()
        return self._planes

    @property
    def data(self) -> memoryview:
        """The only plane of a buffer that has one."""
        planes = self.planes
        if len(planes) > 1:
            raise ValueError(f"{self.format} has {len(planes)} planes: use frame.planes")
        return planes[0]

    def __bytes__(self) -> bytes:
        return b"".join(self.planes)

    def to_numpy(self, component: int = 0) -> "NDArray[Any]":
        """A view of one component plane, such as NV12's luma (0) or chroma (1), without a copy.

        Its shape is lines x pixels, with a third axis where a pixel has several samples. A format
        that is compressed or not a picture gives the bytes of a memory plane.
        """
        import numpy as np

        from .pixels._table import PIXEL_FORMATS
        from .pixels._unpack import as_arrays

        if self.format.pixelformat not in PIXEL_FORMATS:
            return np.frombuffer(self.planes[component], np.uint8)
        return as_arrays(self.planes, self._layout())[component]

    def to_rgb(self) -> "NDArray[np.uint8]":
        """A new array of lines x pixels x 3, in full-range RGB; ValueError if not a picture.

        A decoder's padding is left out.
        """
        from .pixels._unpack import to_rgb

        rgb, part = to_rgb(self.planes, self._layout()), self.visible
        if part and (part.height, part.width) != rgb.shape[:2]:
            return rgb[part.top :, part.left :][: part.height, : part.width].copy()
        return rgb

    def to_image(self) -> "Image":
        """The same as a Pillow image."""
        from PIL import Image

        return Image.fromarray(self.to_rgb())

    def _layout(self) -> "FrameLayout":
        from .pixels._table import FrameLayout

        format = self.format
        return FrameLayout(
            format.pixelformat,
            format.width,
            format.height,
            tuple(plane.bytesperline for plane in format.planes),
            self.field or format.field,
            format.colorspace,
            format.ycbcr_enc,
            format.quantization,
            format.xfer_func,
        )

    def copy(self) -> "Frame":
        """A frame with memory of its own, which needs no release."""
        frame = Frame(self.format, self._buffer, _copied(self.planes))
        frame.dropped, frame.visible = self.dropped, self.visible
        return frame

    def release(self) -> None:
        """Give the buffer back. A second call does nothing."""
        lender, self._lender = self._lender, None
        _lease.release(self._planes)
        self._planes = ()
        if lender:
            lender.take_back()

    def _detach(self) -> None:
        """Go on as a copy, because the buffer is about to be freed."""
        self._lender, self._planes = None, _copied(self.planes)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.release()

    def __repr__(self) -> str:
        return f"<Frame {self.sequence}, {self.format}{', released' if self.released else ''}>"


def _copied(planes: Sequence[memoryview]) -> tuple[memoryview, ...]:
    return tuple(memoryview(bytearray(plane)) for plane in planes)
