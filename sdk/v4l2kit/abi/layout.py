"""For defining further structs with the codec, and for looking into a struct's definition."""

from ._layout import WORD, Named, Raw, Record, Repeated, Text
from ._open_enum import c_constants
from ._struct import Member, nested, s32, u16, u32, u64, words

__all__ = [
    "WORD", "Member", "Named", "Raw", "Record", "Repeated", "Text",
    "c_constants", "nested", "s32", "u16", "u32", "u64", "words",
]  # fmt: skip
