"""What an operator sees and is told. Apart from the core, so that `ctl` starts quickly."""

from dataclasses import dataclass
from fractions import Fraction


class OperatorError(ValueError):
    """An operation names an emulator, a node, an input or a signal that there is not."""


@dataclass(frozen=True)
class NodeState:
    """What an operator sees of a node. What it does not have is None."""

    node: str
    card: str
    plugged: bool
    handles: int
    input: int | None
    """The current input or output."""
    signal: str | None
    """What the cable of that input carries."""
    setting: str | None
    """The timings or the standard that it is set to."""
    fourcc: str | None
    size: tuple[int, int] | None
    frame_rate: Fraction | None
    buffers: int
    streaming: bool
    faults: tuple[str, ...]
    """The injected rules that can still strike it."""
