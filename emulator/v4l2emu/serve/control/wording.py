"""The state of a node, as `ctl` and the control tree show it."""

from ...core.base.state import NodeState
from ...model.errors import printable


def describe(state: NodeState) -> str:
    """One "key: value" on each line. What the node does not have is left out."""
    size = state.size if state.size and all(state.size) else None
    lines = {
        "node": state.node,
        "card": state.card,
        "plugged": "yes" if state.plugged else "no",
        "input": state.input,
        "signal": state.signal,
        "setting": state.setting,
        "format": state.fourcc and state.fourcc + (f" {size[0]}x{size[1]}" if size else ""),
        "rate": state.frame_rate if size else None,
        "handles": state.handles,
        "buffers": state.buffers,
        "streaming": "yes" if state.streaming else "no",
        "faults": "; ".join(state.faults) or None,
    }
    return "\n".join(
        printable(f"{key}: {value}") for key, value in lines.items() if value is not None
    )
