"""An analog standard, or a set of them."""

from v4l2kit import standards
from v4l2kit.abi import Std
from v4l2kit.standards import Frequency

from .sheet import Sheet, hertz

_ANALOG = Std.LINES_525_60 | Std.LINES_625_50
_RASTERS = {Std.LINES_525_60: "720x480", Std.LINES_625_50: "720x576"}


def standard_names() -> list[str]:
    return list(dict.fromkeys(map(standards.name_of, Std.__members__.values())))


def _frequency(frequency: Frequency) -> str:
    tolerance = f" +/- {hertz(frequency.tolerance)}" if frequency.tolerance else ""
    return hertz(frequency.hertz) + tolerance


def explain_standard(sheet: Sheet, std: Std) -> None:
    sheet.heading(f"{standards.name_of(std)} = {int(std):#018x}")
    if not std:
        sheet.paragraph("The empty set. QUERYSTD gives it when there is no signal.")
        return
    bits = [1 << bit for bit in range(64) if std >> bit & 1]
    facts = [("members", " ".join(map(standards.name_of, bits)))]
    if std >> 32:
        facts.append(("custom", "bits 32 to 63 are the driver's own; ENUMSTD describes them"))
    if std & Std.ATSC:
        facts.append(("ATSC", "digital television, which has no analog raster"))
    for family, size in _RASTERS.items():
        if std & family:
            lines, period = standards.frame_lines(family), standards.frame_period(family)
            rates = f"frames at {hertz(1 / period)}, fields at {hertz(2 / period)}"
            rates += f", lines at {hertz(lines / period)}"
            facts.append((f"{lines} lines", f"usually captured as {size}; frame period {period} s"))
            facts.append(("", f"interlaced: {rates}"))
    if all(std & family for family in _RASTERS):
        facts.append(("mixed", "the kernel takes a set with both line counts for 525 lines"))
    if system := standards.colour_system(std & _ANALOG):
        facts.append(("colour", system.value))
    sheet.table(facts)
    for row in standards.itu_systems(std):
        sheet.heading(f"ITU system {row.name}")
        sheet.table(
            [
                ("colour subcarrier", " and ".join(map(_frequency, row.colour_subcarriers))),
                ("channel", hertz(row.channel_bandwidth)),
                ("sound carrier", f"{_frequency(row.sound_carrier)} above the picture's"),
                *(("note", f"{', '.join(note.countries)}: {note.text}") for note in row.notes),
            ]
        )
