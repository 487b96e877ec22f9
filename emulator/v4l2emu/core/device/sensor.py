"""What the controls of a camera sensor do: to its frame rate, to each other, and to the light."""

from fractions import Fraction

from v4l2kit.abi import Cid

from ..controls.control_set import ControlSet
from ..media.pads import Key
from .frontend import Frontend

_IMAGE = Key(0)
_MOST_LIGHT = 4096.0


def _image_pad(node: Frontend) -> Key | None:
    return _IMAGE if node.spec.sensor and node.pads.has_format(_IMAGE) else None


def frame_period(node: Frontend) -> Fraction | None:
    """The time that it takes to read a frame with its blanking, if its controls tell that."""
    controls, pad = node.context.controls, _image_pad(node)
    rate = controls.number(Cid.PIXEL_RATE)
    if not (pad and rate > 0 and Cid.VBLANK in controls.by_id):
        return None
    width, height = node.pads.size(pad)
    pixels = (width + controls.number(Cid.HBLANK)) * (height + controls.number(Cid.VBLANK))
    return max(Fraction(pixels, rate), Fraction(1, 10_000))


def enter_mode(node: Frontend, changed: Key, old_height: int) -> None:
    """A format was set: blanking starts afresh. The longest frame stays as long as it was."""
    controls, pad = node.context.controls, _image_pad(node)
    if not (pad == changed and (mode := node.pads.mode(changed))):
        return
    if mode.frame_length and (vblank := controls.by_id.get(Cid.VBLANK)):
        blank = mode.frame_length - mode.size.height
        most = vblank.spec.max + old_height - mode.size.height
        controls.set_range(vblank, min(vblank.spec.min, blank), max(most, blank), blank)
        controls.report(Cid.VBLANK, blank)
    if mode.line_length and (hblank := controls.by_id.get(Cid.HBLANK)):
        blank = mode.line_length - mode.size.width
        controls.set_range(hblank, blank, blank + hblank.spec.max - hblank.spec.min, blank)
        controls.report(Cid.HBLANK, blank)


def limit_exposure(node: Frontend) -> None:
    """An exposure cannot be longer than a frame."""
    controls, pad, sensor = node.context.controls, _image_pad(node), node.spec.sensor
    exposure = controls.by_id.get(Cid.EXPOSURE)
    if pad and exposure and sensor and sensor.exposure_margin is not None:
        lines = node.pads.size(pad).height + controls.number(Cid.VBLANK)
        least = exposure.spec.min
        most = max(least, lines - sensor.exposure_margin)
        controls.set_range(exposure, least, most, min(exposure.declared.default_value, most))


def light(node: Frontend) -> float:
    """How much brighter the picture is than at the defaults, in linear light."""
    controls, pole = node.context.controls, node.spec.sensor and node.spec.sensor.gain_pole
    factor = _over_default(controls, Cid.EXPOSURE) * _over_default(controls, Cid.DIGITAL_GAIN)
    if pole and (gain := controls.by_id.get(Cid.ANALOGUE_GAIN)):
        default, value = gain.declared.default_value, controls.number(gain.id)
        factor *= max(1, pole - default) / max(1, pole - value)
    else:
        factor *= _over_default(controls, Cid.ANALOGUE_GAIN)
    return min(factor, _MOST_LIGHT)


def _over_default(controls: ControlSet, id: int) -> float:
    """A gain that counts from 0 is taken to double in each quarter of its range."""
    if (control := controls.by_id.get(id)) is None:
        return 1
    spec, value = control.declared, max(0, controls.number(id))
    if spec.default_value > 0:
        return value / spec.default_value
    return float(2 ** (4 * min(value / max(1, spec.max), 1)))
