"""An ioctl by its name or its number, and the ioctls that can give an errno."""

from typing import Any

from v4l2kit import abi
from v4l2kit.abi import Ioctl

from ..core.device.kernel_level import LEVELS
from ..core.ioctls.row import Row
from ..core.ioctls.table import TABLES
from ..model.unemulated import UNEMULATED_NAMES
from .sheet import Sheet
from .structs import layout
from .texts import texts

IOCTLS: dict[str, Ioctl[Any]] = {
    name.removeprefix("VIDIOC_"): each
    for name in abi.__all__
    if isinstance(each := getattr(abi, name), Ioctl)
}
"""With the SUBDEV_ names of those that sub-devices share."""

_MACROS = "_IO", "_IOW", "_IOR", "_IOWR"
_DIRECTIONS = (
    "there is no argument",
    "the driver reads the argument",
    "the driver writes the argument",
    "the driver reads the argument and writes it back",
)
_PLAIN_TYPES = {abi.IntArg: "int", abi.StdArg: "v4l2_std_id"}


def _rows(ioctl: Ioctl[Any]) -> tuple[Row[Any], str]:
    """Its row of the dispatch table, and the nodes that it is for."""
    rows = {f"{kind}s": row for kind in TABLES for row in TABLES[kind] if row.ioctl is ioctl}
    return next(iter(rows.values())), " and ".join(rows)


def errors_of(ioctl: Ioctl[Any]) -> dict[str, str]:
    """Every errno that it can give without an injected fault, and when."""
    row, _ = _rows(ioctl)
    errors = {name: text for name, text in texts("ioctls")[ioctl.name].items() if name != "does"}

    def add(name: str, text: str) -> None:
        errors[name] = (
            f"{errors[name]} Also: {text[0].lower()}{text[1:]}" if name in errors else text
        )

    if row.checks_priority:
        add("EBUSY", "Another handle has a higher priority.")
    if ioctl.struct.sizeof:
        also = f", or {row.pointer.field}," if row.pointer else ""
        add("EFAULT", f"The argument{also} points to no usable memory.")
    needs = "" if row.need.what == "every node" else f" It is for {row.need.what}."
    add("ENOTTY", f"The node does not have this ioctl.{needs}")
    add("ENODEV", "The card was unplugged. The handle stays dead.")
    return errors


def explain_ioctl(sheet: Sheet, ioctl: Ioctl[Any]) -> None:
    row, nodes = _rows(ioctl)
    cls, direction = ioctl.struct, ioctl.number >> 30
    argument = _PLAIN_TYPES.get(cls) or (cls.c_name and f"struct {cls.c_name}")
    macro = ", ".join(
        filter(None, [repr(chr(ioctl.number >> 8 & 0xFF)), str(ioctl.number & 0xFF), argument])
    )
    sheet.heading(ioctl.c_name)
    sheet.paragraph(texts("ioctls")[ioctl.name]["does"])
    facts = [("number", f"{ioctl.number:#010x} = {_MACROS[direction]}({macro})")]
    facts += [("direction", _DIRECTIONS[direction]), ("for", nodes)]
    if row.reads_up_to and row.kept < cls.sizeof:
        facts.append(("reads", f"the fields up to {row.reads_up_to}; the rest is cleared"))
    if row.copies_back_on_error:
        facts.append(("on error", "the argument is written back even so"))
    if older := [level.name for level in LEVELS.values() if ioctl.name in level.missing_ioctls]:
        facts.append(("kernel", f"newer than Linux {older[-1]}"))
    sheet.heading("Call")
    sheet.table(facts)
    for struct in (cls, row.pointer.item if row.pointer else None):
        if struct and struct.c_name:
            layout(sheet, struct)
    sheet.heading("Errors")
    sheet.table(errors_of(ioctl).items())


def explain_number(sheet: Sheet, number: int) -> None:
    """Also one that differs from a known ioctl only in its size or its direction."""
    if number in abi.IOCTLS:
        explain_ioctl(sheet, abi.IOCTLS[number])
        return
    size, letter, serial = number >> 16 & 0x3FFF, number >> 8 & 0xFF, number & 0xFF
    family = repr(chr(letter)) if chr(letter).isascii() and chr(letter).isalpha() else hex(letter)
    sheet.heading(f"{number:#010x} = {_MACROS[number >> 30]}({family}, {serial}, {size} bytes)")
    alike = [ioctl for ioctl in abi.IOCTLS.values() if ioctl.number & 0xFFFF == number & 0xFFFF]
    if name := UNEMULATED_NAMES.get(number):
        prefix = "VIDIOC_" if letter == ord("V") else ""
        sheet.paragraph(
            f"{prefix}{name} is an ioctl of the kernel, but is not emulated. The answer is ENOTTY."
        )
    elif letter != ord("V") and not alike:
        sheet.paragraph("This is not an ioctl of V4L2, whose type is 'V' (0x56).")
    elif not alike:
        private = "From 192 on, each driver has its own. " * (serial >= 192)
        sheet.paragraph(f"{private}The emulator does not have this ioctl, and answers ENOTTY.")
    else:
        sheet.paragraph(
            "Its size or direction fits no ioctl here, so the answer is ENOTTY. The program may "
            "be built for another word size or time_t, or define the struct itself. "
            "These have the same serial number:"
        )
        sheet.table(
            (each.c_name, f"{each.number:#010x}", f"{each.struct.sizeof} bytes") for each in alike
        )
