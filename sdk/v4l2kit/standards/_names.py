"""Sets of standards as text."""

import re

from ..abi import Std


def _spelled(member: str) -> str:
    return member.removeprefix("LINES_").replace("_", "-").replace("-LC", "-Lc")


KERNEL_NAMES = {
    Std[member]: _spelled(member)
    for family in (
        "NTSC NTSC_M NTSC_M_JP NTSC_M_KR NTSC_443",
        "PAL PAL_BG PAL_B PAL_B1 PAL_G PAL_H PAL_I PAL_DK PAL_D PAL_D1 PAL_K",
        "PAL_M PAL_N PAL_Nc PAL_60",
        "SECAM SECAM_B SECAM_G SECAM_H SECAM_DK SECAM_D SECAM_K SECAM_K1 SECAM_L SECAM_LC",
    )
    for member in family.split()
}
"""What ENUMSTD can list, in its order: each group comes before its members."""

_NAMES = {std: _spelled(member) for member, std in Std.__members__.items()} | {Std(0): "Unknown"}


def _key(name: str) -> str:
    return re.sub(r"[-_ /]", "", name.upper().removeprefix("V4L2_STD_"))


_BY_KEY = {_key(name): std for std, name in _NAMES.items()} | {
    "LINES52560": Std.LINES_525_60,
    "LINES62550": Std.LINES_625_50,
    "NTSCJ": Std.NTSC_M_JP,
    "NTSCJP": Std.NTSC_M_JP,
    "NTSCJAPAN": Std.NTSC_M_JP,
    "NTSCKR": Std.NTSC_M_KR,
    "SECAML'": Std.SECAM_LC,
}


def parse(name: str) -> Std:
    """The set that "PAL", "PAL-B/G", "SECAM-L'", "525-60", "PAL|NTSC" or "0x100000000" names."""
    std = Std(0)
    for part in re.split(r"[|,+]", name):
        std |= _parse_one(part.strip())
    return std


def _parse_one(name: str) -> Std:
    if re.fullmatch(r"0[xX][0-9a-fA-F]{1,16}", name):
        return Std(int(name, 16))
    if _key(name) in _BY_KEY:
        return _BY_KEY[_key(name)]
    # "SECAM-B/G/H" lists systems of one family, as v4l2-ctl prints them.
    family, *systems = re.split(r"[-_ ]", name, maxsplit=1)
    keys = [_key(family + system) for system in "".join(systems).split("/")]
    if all(key in _BY_KEY and key != _key(family) for key in keys):
        return Std(sum({bit for key in keys for bit in _BY_KEY[key]}))

    import difflib

    close = difflib.get_close_matches(_key(name), _BY_KEY, n=1, cutoff=0.5)
    advice = (
        f"did you mean {_NAMES[_BY_KEY[close[0]]]!r}?"
        if close
        else "write a name such as 'PAL', 'NTSC-M' or 'SECAM-L', or a mask such as '0xff'"
    )
    raise ValueError(f"{name!r} is not a video standard; {advice}")


def name_of(std: int) -> str:
    """The kernel's name for a set, or else names joined by "|". `parse` reads either."""
    if std in _NAMES:
        return _NAMES[Std(std)]
    rest, parts = int(std), []
    for known in (*KERNEL_NAMES, Std.ATSC, *Std.ATSC):
        if rest & known == known:
            parts.append(_NAMES[known])
            rest ^= int(known)
    return "|".join([*parts, f"{rest:#x}"] if rest else parts)
