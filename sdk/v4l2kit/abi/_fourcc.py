"""Four-character codes as text and as numbers."""

import re

_BIG_ENDIAN = 1 << 31
_NAME = re.compile(r"([!-~][ -~]{0,3}?)(-BE)?")
_NUMBER = re.compile(r"0x[0-9a-fA-F]{8}")


def fourcc(name: str) -> int:
    """The number of "YUYV", "Y16" (blanks may be left off), "Y16-BE" or "0x00000000"."""
    if _NUMBER.fullmatch(name):
        return int(name, 16)
    match = _NAME.fullmatch(name)
    if not match:
        raise ValueError(f"{name!r} is not a fourcc: write up to four characters, such as 'YUYV'")
    code = int.from_bytes(match[1].ljust(4).encode(), "little")
    return code | _BIG_ENDIAN if match[2] else code


def fourcc_name(code: int) -> str:
    """The inverse of `fourcc`. A code that is not printable is given in hexadecimal."""
    name = (code & ~_BIG_ENDIAN).to_bytes(4, "little").decode("latin-1").rstrip(" ")
    if code & _BIG_ENDIAN:
        name += "-BE"
    return name if _NAME.fullmatch(name) and fourcc(name) == code else f"{code:#010x}"
