"""The trace: every call and its outcome, as JSON lines. Internal."""

from .file import TraceFile

__all__ = ["TraceFile"]
