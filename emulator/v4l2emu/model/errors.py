"""What a user is told about a bad file."""

import difflib
from collections.abc import Iterable

from v4l2kit.text import printable as printable


class ModelError(ValueError):
    """A model or scenario cannot be used. The message names the file, the place and the cause."""


class Misfit(ValueError):
    """Raised by a validator about a value below the object that it validates."""

    def __init__(self, cause: str, *path: str | int) -> None:
        super().__init__(cause)
        self.path = path


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    """The end of a sentence: the nearest of `choices`, or all of them if they are few."""
    by_folded = {choice.casefold(): choice for choice in choices}
    word = word[:100].casefold()
    # difflib misjudges short words in which two letters changed places.
    swapped = [choice for choice in by_folded if sorted(choice) == sorted(word)]
    if near := swapped or difflib.get_close_matches(word, by_folded, n=1):
        return f"; did you mean {by_folded[near[0]]!r}?"
    if 0 < len(by_folded) <= 12:
        return f"; choose from {', '.join(by_folded.values())}"
    return ""
