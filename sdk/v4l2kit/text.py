"""Values as text for people."""

import enum

__all__ = ["flag_names", "printable", "spelling"]


def printable(text: str) -> str:
    """`text` with control characters spelled out, so that it cannot drive the terminal."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def flag_names(flags: enum.Flag) -> list[str]:
    """The names of the bits that are set. Unknown ones are one number in hexadecimal."""
    known = [flag for flag in type(flags) if flag in flags]
    unknown = flags.value - sum(flag.value for flag in known)
    return [str(flag.name) for flag in known] + ([f"{unknown:#x}"] if unknown else [])


def spelling(name: str) -> str:
    """A name as v4l2-ctl spells that of a control, so that case and punctuation do not count."""
    return "_".join("".join(c if c.isalnum() else " " for c in name.lower()).split())
