"""For defining further structs with the codec, and for looking into a struct's definition."""

from ._layout import WORD, Named, Raw, Record, Repeated, Text
from ._struct import Member, nested, s32, u16, u32, u64, words

__all__ = [
    "WORD", "Member", "Named", "Raw", "Record", "Repeated", "Text",
    "nested", "s32", "u16", "u32", "u64", "words",
]  # fmt: skip
