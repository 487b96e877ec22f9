"""The names and minor numbers of nodes."""

import itertools
from collections.abc import Callable, Collection

from ...model.node import NodeSpec, NodeType


class Numbering:
    """A name keeps the minor number that it first had, whichever node bears it later."""

    def __init__(self, first: int) -> None:
        self.first = first
        self.is_foreign: Callable[[str], bool] = lambda name: False
        """Whether something else has a name, for a way in that cannot hide what has it."""
        self._minors: dict[str, int] = {}
        self._video_minors = itertools.count(first)

    def lowest_free(self, spec: NodeSpec, taken: Collection[str]) -> tuple[str, int]:
        """A name and its minor number."""
        type, number = spec.type, self.first + (spec.number or 0)
        while (name := f"{type.stem}{number}") in taken or self.is_foreign(name):
            number += 1
        if name not in self._minors:
            # Media nodes have a major number of their own; all others share one.
            self._minors[name] = number if type is NodeType.MEDIA else next(self._video_minors)
        return name, self._minors[name]
