"""The values of a model as people write them: "YUYV", "1280x720", "30000/1001", "PAL-B/G"."""

import enum
import errno
import functools
import operator
import re
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Annotated, Any, NamedTuple

from pydantic import AfterValidator, BeforeValidator, Field, GetPydanticSchema, WithJsonSchema
from pydantic_core import core_schema

from v4l2kit import abi, standards
from v4l2kit.text import flag_names

from .errors import Misfit, did_you_mean
from .unemulated import UNEMULATED

MAX_SIDE = 32768
U32_MAX = 0xFFFFFFFF
IOC_WRITE, IOC_READ = 1 << 30, 2 << 30
"""The bits of an ioctl's number that say whether its argument goes in, and comes out."""
IOCTL_NAMED = {ioctl.name: ioctl for ioctl in abi.IOCTLS.values()}

_NUMBER = re.compile(r"0x[0-9a-fA-F]{1,16}")
_RATIO = re.compile(r"(\d{1,10})\s*/\s*(\d{1,10})", re.ASCII)
_DECIMAL = re.compile(r"\d{1,10}(\.\d{1,17})?", re.ASCII)
_UNITS = {"hz": 1, "khz": 10**3, "mhz": 10**6, "ghz": 10**9}


class Size(NamedTuple):
    width: int
    height: int

    def __str__(self) -> str:
        return f"{self.width}x{self.height}"

    def is_between(self, low: "Size", high: "Size") -> bool:
        return low.width <= self.width <= high.width and low.height <= self.height <= high.height

    def nearest_of(self, sizes: Sequence["Size"]) -> "Size":
        """Of two that are equally near, the kernel's helper takes the later."""
        return min(
            reversed(sizes),
            key=lambda size: abs(size.width - self.width) + abs(size.height - self.height),
        )


def parsed(parse: Callable[[Any], object], **schema: Any) -> tuple[object, object]:
    """The annotations of a value that `parse` makes, and that JSON Schema sees as `schema`."""
    # PlainValidator would also go through the type itself, which may have hundreds of members.
    only_parse = GetPydanticSchema(lambda *_: core_schema.no_info_plain_validator_function(parse))
    return only_parse, WithJsonSchema(schema)


def string(value: object, example: str) -> str:
    if not isinstance(value, str):
        raise ValueError(f"must be a string, such as {example!r}")
    return value.strip()


def shorthand(key: str, long_form: type) -> BeforeValidator:
    """Lets a plain string stand for an object with only `key`."""
    return BeforeValidator(
        lambda value: {key: value} if isinstance(value, str) else value,
        json_schema_input_type=str | long_form,
    )


def _key(name: str) -> str:
    return re.sub(r"[-_ ]", "", name).casefold()


def member(cls: type[enum.Enum], value: object) -> Any:
    """A member by its name, in any case. Open enumerations also take a number."""
    if issubclass(cls, int):
        number = int(value, 16) if isinstance(value, str) and _NUMBER.fullmatch(value) else value
        if type(number) is int and 0 <= number <= U32_MAX:
            return cls(number)
    names = spelled(cls)
    name = string(value, next(iter(names)))
    if _key(name) not in _by_key(cls):
        raise ValueError(f"{name[:60]!r} is not known{did_you_mean(name, names)}")
    return _by_key(cls)[_key(name)]


@functools.cache
def _by_key(cls: type[enum.Enum]) -> dict[str, enum.Enum]:
    return {_key(name): found for name, found in reversed(spelled(cls).items())}


def spelled(cls: type[enum.Enum]) -> dict[str, enum.Enum]:
    """The members by the names that documents use: the kernel's, or ours in lower case."""
    if issubclass(cls, int):
        return dict(cls.__members__)
    return {str(item.value): item for item in cls}


def written(value: object) -> object:
    """A name, a set of flags or a size as a document gives it."""
    if isinstance(value, enum.Flag):
        return flag_names(value)
    if isinstance(value, enum.Enum):
        return value.name if isinstance(value, int) else value.value
    if isinstance(value, Size):
        return str(value)
    return [written(item) for item in value] if isinstance(value, tuple) else value


def one_of(cls: type[enum.Enum]) -> tuple[object, object]:
    names: dict[str, Any] = {"enum": list(spelled(cls))}
    if issubclass(cls, int):
        names = {"anyOf": [names, {"type": "integer"}, {"type": "string"}]}
    return parsed(functools.partial(member, cls), **names)


def flags_of(cls: type[enum.IntFlag]) -> tuple[object, object]:
    def parse(value: object) -> object:
        if not isinstance(value, list | tuple):
            raise ValueError(f'must be a list of names, such as ["{next(iter(cls)).name}"]')
        bits = []
        for index, item in enumerate(value):
            try:
                bits.append(member(cls, item))
            except ValueError as error:
                raise Misfit(str(error), index) from None
        return functools.reduce(operator.or_, bits, cls(0))

    names = {"anyOf": [{"enum": list(spelled(cls))}, {"type": "integer"}, {"type": "string"}]}
    return parsed(parse, type="array", items=names)


def c_string(size: int) -> AfterValidator:
    """Text that fits a C array of `size` bytes with its NUL."""

    def check(value: str) -> str:
        if "\0" in value:
            raise ValueError("must not hold a NUL character")
        if (length := len(value.encode())) >= size:
            raise ValueError(f"has {length} bytes, and the kernel has room for {size - 1}")
        return value

    return AfterValidator(check)


def _fourcc(value: object) -> str:
    return abi.fourcc_name(abi.fourcc(string(value, "YUYV")))


def _size(value: object) -> Size:
    text = string(value, "1280x720")
    match = re.fullmatch(r"(\d{1,9})\s*[xX\u00d7]\s*(\d{1,9})", text, re.ASCII)
    if not match:
        raise ValueError(f"{text[:60]!r} is not a size; write it as '1280x720'")
    size = Size(int(match[1]), int(match[2]))
    if not 1 <= min(size) <= max(size) <= MAX_SIDE:
        raise ValueError(f"{size} is out of range: each side is from 1 to {MAX_SIDE}")
    return size


def _ratio(value: object) -> abi.Fract:
    """A fraction as written, not reduced: drivers answer with 1000/25000, and even with 1/0."""
    text = str(value).strip() if type(value) in (str, int, float) else ""
    if match := _RATIO.fullmatch(text):
        numerator, denominator = int(match[1]), int(match[2])
    elif _DECIMAL.fullmatch(text):
        numerator, denominator = exact_rate(Fraction(text)).as_integer_ratio()
    else:
        raise ValueError(f"{str(value)[:60]!r} is not a fraction; write 30, 7.5 or '30000/1001'")
    if max(numerator, denominator) > U32_MAX:
        raise ValueError(f"{text} does not fit the kernel's 32-bit fractions")
    return abi.Fract(numerator, denominator)


def exact_rate(rounded: Fraction) -> Fraction:
    """The rate that a decimal stands for: 29.97 is 30000/1001, and 23.98 is 24000/1001."""
    whole = round(rounded * Fraction(1001, 1000))
    reduced = Fraction(whole * 1000, 1001)
    near = abs(rounded - reduced) < Fraction(5, 1000)
    return reduced if near and whole and whole % 6 == 0 and rounded != whole else rounded


def _interval_of_rate(value: object) -> abi.Fract:
    rate = _ratio(value)
    return abi.Fract(rate.denominator, rate.numerator)


def _hertz(value: object) -> int:
    text = str(value).strip() if type(value) in (str, int) else ""
    match = re.fullmatch(r"(\d{1,12}(?:\.\d{1,9})?)\s*([kmg]?hz)?", text, re.ASCII | re.IGNORECASE)
    if not match or (hertz := Fraction(match[1]) * _UNITS[(match[2] or "hz").lower()]) > 10**12:
        raise ValueError(f"{str(value)[:60]!r} is not a frequency; write '175.25 MHz' or hertz")
    return round(hertz)


def _std(value: object) -> abi.Std:
    return standards.parse(string(value, "PAL-B/G"))


def errno_named(value: object) -> int:
    name = string(value, "EIO").upper()
    known = [key for key in dir(errno) if key.startswith("E")]
    if name not in known:
        raise ValueError(f"{name[:60]!r} is not an errno{did_you_mean(name, known)}")
    return int(getattr(errno, name))


def ioctl_name(value: object) -> str:
    """The name of an ioctl, without VIDIOC_."""
    name = string(value, "G_PARM").upper().removeprefix("VIDIOC_")
    if name in UNEMULATED:
        raise ValueError(f"{name} is an ioctl of the kernel, but is not emulated")
    if f"VIDIOC_{name}" in abi.__all__:
        # Such as SUBDEV_G_STD, which is G_STD.
        name = str(getattr(abi, f"VIDIOC_{name}").name)
    if name not in IOCTL_NAMED:
        raise ValueError(f"{name[:60]!r} is not an ioctl{did_you_mean(name, IOCTL_NAMED)}")
    return name


_FRACTION = ["string", "number"]

Switch = Annotated[bool, Field(strict=True)]
U32 = Annotated[int, Field(strict=True, ge=0, le=U32_MAX)]
Name = Annotated[str, c_string(32)]
Fourcc = Annotated[str, *parsed(_fourcc, type="string", title="fourcc")]
FrameSize = Annotated[Size, *parsed(_size, type="string", title="size")]
Ratio = Annotated[abi.Fract, *parsed(_ratio, type=_FRACTION, title="fraction")]
Rate = Annotated[abi.Fract, *parsed(_interval_of_rate, type=_FRACTION, title="rate")]
"""Written in frames per second, and kept as the interval that V4L2 speaks of."""
Hertz = Annotated[int, *parsed(_hertz, type=["string", "integer"], title="frequency")]
StdName = Annotated[abi.Std, *parsed(_std, type="string", title="standard")]
IoctlName = Annotated[str, *parsed(ioctl_name, type="string", title="ioctl")]


def signed32(value: int) -> int:
    return (value + 2**31) % 2**32 - 2**31
