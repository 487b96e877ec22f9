"""A fourcc: its name in the kernel, and how its pixels lie in memory."""

from fractions import Fraction

from v4l2kit import abi
from v4l2kit.pixels import PIXEL_FORMATS, Family, Packing, PixelFormat, describe, described

from .sheet import Sheet, decimal
from .texts import texts

_EXAMPLE = 1920, 1080
_FAMILIES = {
    Family.YUV: "luma (Y) and chroma (U = Cb, V = Cr)",
    Family.RGB: "red, green and blue",
    Family.HSV: "hue, saturation and value",
    Family.GREY: "luma only",
    Family.BAYER: "one colour for each pixel, as a sensor gives it",
}


def fourccs() -> list[str]:
    return sorted({*PIXEL_FORMATS, *described()})


def format_macros() -> dict[str, str]:
    table = texts("format_macros")
    return {prefix + name: fourcc for prefix in table for name, fourcc in table[prefix].items()}


def explain_fourcc(sheet: Sheet, name: str) -> None:
    code, format = abi.fourcc(name), PIXEL_FORMATS.get(name)
    description, compressed = describe(name) or ("unknown to Linux 6.12", False)
    sheet.heading(f"{name}: {description}")
    letters = ", ".join(repr(chr(byte & 0x7F)) for byte in code.to_bytes(4, "little"))
    facts = [("number", f"{code:#010x} = v4l2_fourcc{'_be' * (code >> 31)}({letters})")]
    if macros := [macro for macro, fourcc in format_macros().items() if fourcc == name]:
        facts.append(("in C", ", ".join(macros)))
    if compressed:
        facts.append(("compressed", "bytesused gives the size of each frame; bytesperline is 0"))
    if format and format.packings:
        facts += _facts(format)
    elif not format:
        facts.append(("layout", "not in the emulator's table; it can be declared and negotiated"))
    sheet.table(facts)
    if format and format.packings:
        sheet.heading("In memory")
        sheet.table(
            (f"plane {index}", packing.notation, _group(packing))
            for index, packing in enumerate(format.packings)
        )
        sheet.paragraph(
            "Words are in the order of their addresses. In a word, samples go from the highest "
            "bit down, each with 8 bits unless it says otherwise. A is alpha, and x is unused."
        )
        sheet.heading("At {}x{}, without padding".format(*_EXAMPLE))
        sheet.table(
            (f"memory plane {index}", f"bytesperline {stride}", f"sizeimage {size}")
            for index, (stride, size) in enumerate(format.plane_sizes(*_EXAMPLE))
        )


def _facts(format: PixelFormat) -> list[tuple[str, str]]:
    bits = sum(Fraction(8 * each.size, each.pixels * each.rows) for each in format.packings)
    facts = [("samples", _FAMILIES[format.family]), ("size", f"{decimal(bits)} bits a pixel")]
    if format.mosaic:
        facts.append(("mosaic", f"{format.mosaic[:2]} in even lines, {format.mosaic[2:]} in odd"))
    for packing in format.packings:
        if format.family is Family.YUV and "U" in packing.channels:
            across = packing.pixels // len(packing.channels["U"])
            facts.append(("chroma", f"one U and one V for {across}x{packing.rows} pixels"))
    if format.separate:
        facts.append(("planes", "each in memory of its own, so it needs an MPLANE buffer type"))
    elif len(format.packings) > 1:
        facts.append(("planes", "one after another in the same memory"))
    if (steps := (format.width_step, format.height_step)) != (1, 1):
        facts.append(("steps", "the size is a multiple of {}x{}".format(*steps)))
    return facts


def _group(packing: Packing) -> str:
    text = (
        f"{packing.size} byte{'s' * (packing.size > 1)} for {packing.pixels}x{packing.rows} pixels"
    )
    if packing.mipi:
        return f"{text}: the top 8 bits of each sample, then all the low bits"
    if packing.size > len(packing.notation.split()):
        return f"{text}, {'big' if packing.big_endian else 'little'}-endian"
    return text
