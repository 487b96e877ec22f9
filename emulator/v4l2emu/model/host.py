"""What the host knows of a card without opening it: its USB identity, and who may use its nodes."""

import enum
import re
from typing import Annotated

from pydantic import AfterValidator

from .document import Spec
from .values import Switch, one_of, parsed, string

_LONGEST_STRING = 126  # A string descriptor has 255 bytes: two of its own, and then UTF-16.


class UsbSpeed(enum.Enum):
    FULL = "full"
    HIGH = "high"
    SUPER = "super"


def _word(value: object) -> int:
    if isinstance(value, str) and re.fullmatch(r"(0x)?[0-9a-fA-F]{4}", value):
        return int(value, 16)
    if type(value) is not int or not 0 <= value <= 0xFFFF:
        raise ValueError("must be four hexadecimal digits, such as '046d', or a number up to 65535")
    return value


def _descriptor_text(text: str) -> str:
    if not text.isprintable():
        raise ValueError("must be one line of printable characters")
    if len(text.encode("utf-16-le")) > 2 * _LONGEST_STRING:
        raise ValueError(f"is longer than the {_LONGEST_STRING} characters that USB has room for")
    return text


def _mode(value: object) -> int:
    if not re.fullmatch(r"0?[0-7]{3}", text := string(value, "0660")):
        raise ValueError("must be three octal digits, such as '0660'")
    return int(text, 8)


def _group(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z_][A-Za-z0-9_.-]{0,31}", name):
        raise ValueError("must be the name of a group, such as 'video'")
    return name


_Word = Annotated[int, *parsed(_word, type=["string", "integer"], title="hex digits or number")]
_Text = Annotated[str, AfterValidator(_descriptor_text)]


class UsbSpec(Spec):
    """A card's USB device descriptor. Write a number as `lsusb` shows it, such as "046d"."""

    vendor: _Word = 0x1209
    """idVendor. The default ids, 1209:0001, are those that pid.codes keeps for tests."""
    product: _Word = 0x0001
    """idProduct."""
    revision: _Word = 0x0100
    """bcdDevice: "0100" is 1.00."""
    manufacturer: _Text | None = None
    """The maker's name. Default: it has none."""
    product_name: _Text | None = None
    """The product's name. Default: it has none."""
    serial: _Text | None = None
    """The serial number; `{n}` is the number of the card. Default: it has none."""
    speed: Annotated[UsbSpeed, *one_of(UsbSpeed)] = UsbSpeed.HIGH
    """12, 480 or 5000 Mbit/s. It limits no frame rate."""
    video_class: Switch = True
    """Whether its interfaces are those of the USB video class, or else one of the vendor's own."""


class PermissionsSpec(Spec):
    """The [mode and group](host.md#mode-and-group) of a card's nodes."""

    mode: Annotated[int, *parsed(_mode, type="string", title="octal digits")] | None = None
    """Default: 0660, or 0666 with `--allow-other`."""
    group: Annotated[str, AfterValidator(_group)] = "video"
    """The nodes get it if it exists, and the emulator's user is root or belongs to it."""
    as_root: Switch = False
    """Whether under `run`, `stat` shows root and that group as the owners, whoever they are."""
