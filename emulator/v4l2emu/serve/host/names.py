"""A model's text as udev would put it into names and properties. None of it is then syntax."""

import re

_UNSAFE = re.compile(r"[^0-9A-Za-z#+.:=@_-]")


def _kept(character: str) -> bool:
    return not character.isascii() and character.isprintable()


def one_line(text: str) -> str:
    return "".join(character if character.isprintable() else "_" for character in text)


def as_word(text: str, most: int = 63) -> str:
    """For ID_MODEL and the like. `most` is in bytes."""
    joined = "_".join(text.split()).encode()[:most].decode(errors="ignore")
    return _UNSAFE.sub(lambda found: found[0] if _kept(found[0]) else "_", joined)


def as_file_name(text: str) -> str:
    word = as_word(text)
    return word if word.strip(".") else f"_{word}"


def as_tag(text: str) -> str:
    return re.sub(r"[^0-9A-Za-z-]+", "_", text).strip("_")


def encoded(text: str) -> str:
    """For ID_MODEL_ENC and the like, which lose nothing."""
    return _UNSAFE.sub(lambda c: c[0] if _kept(c[0]) else f"\\x{ord(c[0]):02x}", text)
