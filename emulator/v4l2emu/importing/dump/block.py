"""What the readers of the kinds of output have in common."""

import re
from typing import ClassVar

from v4l2kit import abi
from v4l2kit.abi import BufType

from ..facts import Facts
from . import words
from .grammar import Record
from .paste import Paste

U32, U64 = 2**32 - 1, 2**64 - 1


class Block:
    """Reads the records that belong together, such as those of one format."""

    OPENED_BY: ClassVar[tuple[str, ...]] = ()
    """The keys that mean this block even when its heading was cut off."""

    def __init__(self, paste: Paste, first: Record) -> None:
        self.paste, self.first = paste, first
        self.cut = False
        self._seen: set[str] = set()
        self.open()

    def open(self) -> None:
        """No record has been taken yet."""

    @property
    def facts(self) -> Facts:
        return self.paste.node.facts

    def take(self, record: Record) -> bool:
        """Whether `record` belongs to this block."""
        return False

    def close(self) -> None:
        """All its records have been taken."""

    def is_new(self, key: str) -> bool:
        """A key that comes again begins another block."""
        new = key not in self._seen
        self._seen.add(key)
        return new


def buffer_type(record: Record, usual: BufType = BufType.VIDEO_CAPTURE) -> BufType:
    return BufType(words.BUFFER_TYPES.value(record["type"])) if record["type"] else usual


def fourcc_of(record: Record) -> str:
    """The code, which is printed as four bytes whatever they are."""
    text = record["fourcc"] or record["bare"]
    try:
        return abi.fourcc_name(abi.fourcc(text))
    except ValueError:
        code = int.from_bytes(text.encode("latin-1", "replace")[:4], "little")
        return abi.fourcc_name(code)


def aside_of(record: Record, group: str = "aside") -> str:
    """What stands in parentheses."""
    return re.sub(r"[ \t]*\t[ \t]*| {3,}", " ", record.groups.get(group, "()")[1:-1].strip())
