"""All that a device tells without being changed, and its form in JSON."""

import dataclasses
import enum
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any

from .. import abi, standards
from .._control_values import Control
from .._device import Device
from .._errors import DeviceError, InvalidArgumentError, UnpluggedError, UnsupportedError
from .._formats import FormatDescription
from .._handle import warn_left_out
from .._sizes import Size
from ..text import flag_names
from ..timings import Timings

VERSION = 1


@dataclasses.dataclass(frozen=True)
class Failed:
    """A question that the device should have answered."""

    error: str


def _ask(question: Callable[..., Any], *arguments: object) -> Any:
    try:
        return question(*arguments)
    except (UnsupportedError, InvalidArgumentError):
        return None
    except UnpluggedError:
        raise
    except DeviceError as error:
        return Failed(str(error.strerror))


def _listed(question: Callable[..., list[Any]], *arguments: object) -> list[Any]:
    try:
        return question(*arguments)
    except UnpluggedError:
        raise
    except DeviceError as error:
        warn_left_out("this list", error)
        return []


def _offer(device: Device, entry: FormatDescription) -> dict[str, Any]:
    sizes = [
        {
            "size": size,
            "intervals": _listed(
                device.enum_frame_intervals,
                entry.pixelformat,
                *(size if isinstance(size, Size) else size.maximum),
            ),
        }
        for size in _listed(device.enum_frame_sizes, entry.pixelformat)
    ]
    return vars(entry) | {"sizes": sizes}


def _queue(device: Device, type: abi.BufType) -> dict[str, Any]:
    overlay = type == abi.BufType.VIDEO_OVERLAY
    return {
        "type": type,
        "format": None if overlay else _ask(device.get_format, type),
        "window": _ask(device.get_window) if overlay else None,
        "parm": _ask(device.get_parm, type),
        "formats": [_offer(device, entry) for entry in _listed(device.enum_formats, type)],
    }


def _control(device: Device, control: Control) -> dict[str, Any]:
    readable = abi.CtrlFlag.WRITE_ONLY not in control.flags
    value = _ask(device.get_control, control) if readable else None
    return {"key": control.key, **vars(control), "value": value}


def _pads(device: Device) -> list[dict[str, Any]]:
    pads: list[dict[str, Any]] = []
    # Only a media controller knows the number of pads, so ask until one is refused.
    while len(pads) < 64 and (format := _ask(device.get_pad_format, len(pads))):
        pads.append({"format": format, "codes": _listed(device.enum_mbus_codes, len(pads))})
    return pads


def survey(device: Device) -> dict[str, Any]:
    """None stands for a question that does not apply to this node."""
    return {
        "version": VERSION,
        "node": device.name,
        "info": device.info,
        "input": _ask(lambda: device.get_input().index),
        "inputs": _listed(device.enum_inputs),
        "output": _ask(lambda: device.get_output().index),
        "outputs": _listed(device.enum_outputs),
        "audio_inputs": _listed(device.enum_audio_inputs),
        "audio_outputs": _listed(device.enum_audio_outputs),
        "tuners": _listed(device.enum_tuners),
        "modulators": _listed(device.enum_modulators),
        "frequency": _ask(device.get_frequency),
        "standard": _ask(device.get_standard),
        "detected_standard": _ask(device.query_standard),
        "standards": _listed(device.enum_standards),
        "dv_timings": _ask(device.get_dv_timings),
        "detected_dv_timings": _ask(device.query_dv_timings),
        "dv_timings_cap": _ask(device.get_dv_timings_cap),
        "listed_dv_timings": _listed(device.enum_dv_timings),
        "queues": [_queue(device, type) for type in device.info.types],
        "pads": _pads(device) if device.info.subdevice else [],
        "controls": [_control(device, control) for control in _listed(device.enum_controls)],
    }


def plain(value: Any) -> Any:
    """Names for enumerations, lists of names for flags, and "30000/1001" for fractions."""
    if isinstance(value, abi.Std):
        return standards.name_of(value)
    if isinstance(value, enum.IntFlag):
        return flag_names(value)
    if isinstance(value, enum.Enum):
        return value.name
    if isinstance(value, Fraction):
        return str(value)
    if isinstance(value, bytes):
        return value.hex()
    if isinstance(value, Size):
        return value._asdict()
    if dataclasses.is_dataclass(value):
        names = [f.name for f in dataclasses.fields(value) if not f.name.startswith("reserved")]
        names = ["name", "frame_rate", *names] if isinstance(value, Timings) else names
        return {name: plain(getattr(value, name)) for name in names}
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    return list(map(plain, value)) if isinstance(value, list | tuple) else value
