"""The extension units of a USB camera: its maker's own controls, which are plain bytes."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from .document import Spec
from .errors import Misfit
from .values import U32, Switch, parsed, string

_Byte = Annotated[U32, Field(ge=1, le=255)]


def _bytes(value: object) -> bytes:
    try:
        data = bytes.fromhex(string(value, "01 00"))
    except ValueError:
        raise ValueError("must be bytes in hexadecimal, such as '01 00'") from None
    if not 1 <= len(data) <= 0xFFFF:
        raise ValueError("must have 1 to 65535 bytes")
    return data


_Bytes = Annotated[bytes, *parsed(_bytes, type="string", title="hex bytes")]


def usual_limits(size: int) -> dict[str, bytes]:
    """`min`, `max` and `res` of a control of that length which does not state them."""
    return {"min": bytes(size), "max": b"\xff" * size, "res": (1).to_bytes(size, "little")}


class UnitControl(Spec):
    """One control of an extension unit. It keeps whatever bytes it is given."""

    selector: _Byte
    """Its number in the unit."""
    default: _Bytes
    """What GET_DEF gives, and what it holds at first. This also fixes its length."""
    min: _Bytes | None = None
    """What GET_MIN gives. Default: zeros."""
    max: _Bytes | None = None
    """What GET_MAX gives. Default: all bits set."""
    res: _Bytes | None = None
    """What GET_RES gives. Default: 1."""
    readable: Switch = True
    """Whether it has GET_CUR."""
    writable: Switch = True
    """Whether it has SET_CUR."""

    @model_validator(mode="after")
    def _one_length(self) -> Self:
        for key in ("min", "max", "res"):
            if len(getattr(self, key) or self.default) != len(self.default):
                raise Misfit(f"must have the {len(self.default)} bytes of default", key)
        return self


class ExtensionUnit(Spec):
    """An extension unit, for UVCIOC_CTRL_QUERY."""

    id: _Byte
    """bUnitID, as `lsusb -v` shows it."""
    controls: tuple[UnitControl, ...] = Field(max_length=255)
    """Its controls."""

    @model_validator(mode="after")
    def _each_once(self) -> Self:
        selectors = [control.selector for control in self.controls]
        for index, selector in enumerate(selectors):
            if selector in selectors[:index]:
                raise Misfit(f"{selector} is there twice", "controls", index, "selector")
        return self
