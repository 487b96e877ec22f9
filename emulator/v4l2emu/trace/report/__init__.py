"""A trace as one page of HTML."""

from pathlib import Path

from ..reading import read_trace
from .digest import Digest
from .page import page

__all__ = ["report"]


def report(trace: Path) -> tuple[str, str]:
    """The page, and a warning or "". TraceError or OSError if the trace cannot be read."""
    digest = Digest()
    cut = read_trace(trace, digest)
    digest.finish()
    warning = f"The trace is cut short in line {cut:,}; all before it is shown." if cut else ""
    return page(digest, trace.name, warning), warning
