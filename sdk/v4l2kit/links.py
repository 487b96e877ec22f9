"""Whether the two ends of a link in a media graph agree, by the kernel's rules."""

from dataclasses import dataclass
from typing import Self

from .abi import Field, MbusCode, MbusFramefmt

__all__ = ["LinkEnd", "mismatch"]

_COLOUR = "colorspace", "xfer_func", "ycbcr_enc", "quantization"


@dataclass(frozen=True)
class LinkEnd:
    """The format at one end of a link: that of a pad, or of a video node."""

    format: MbusFramefmt
    """Its size, field and colour."""
    name: str
    """That of its bus code, or its fourcc."""
    codes: tuple[MbusCode, ...] = ()
    """The bus codes that fit it. If there are none, any does."""
    checks_colour: bool = False
    """Whether a sink also compares the colour fields that both ends state. Few drivers do."""

    @classmethod
    def of_pad(cls, format: MbusFramefmt) -> Self:
        """The end that is a pad of a sub-device."""
        return cls(format, format.code.name, (format.code,))

    def __str__(self) -> str:
        return f"{self.format.width}x{self.format.height} {self.name}"


def mismatch(source: LinkEnd, sink: LinkEnd) -> str | None:
    """A sentence that names the fields that differ; None if frames can pass."""
    sent, taken = source.format, sink.format
    differing = [
        name for name in ("width", "height") if getattr(sent, name) != getattr(taken, name)
    ]
    if source.codes and sink.codes and {*source.codes}.isdisjoint(sink.codes):
        differing.append("code")
    others = ["field"] if taken.field not in (sent.field, Field.NONE) else []
    if sink.checks_colour and sent.colorspace and taken.colorspace:
        pairs = {name: (getattr(sent, name), getattr(taken, name)) for name in _COLOUR}
        others += [name for name, (a, b) in pairs.items() if a and b and a != b]
    if not (names := differing + others):
        return None
    sends, takes = (
        str(end) + "".join(f", {name} {getattr(end.format, name).name}" for name in others)
        for end in (source, sink)
    )
    subject = (
        f"{', '.join(names[:-1])} and {names[-1]} differ" if names[1:] else f"{names[0]} differs"
    )
    return f"{subject}: the source sends {sends}, and the sink is set to {takes}"
