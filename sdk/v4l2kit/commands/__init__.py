"""What command-line tools share: errors in one line, and files that are written whole."""

from ._files import refuse_to_replace, whole_file
from ._group import Commands, describe, shortage

__all__ = ["Commands", "describe", "refuse_to_replace", "shortage", "whole_file"]
