"""The part of a model that describes a digital receiver or transmitter."""

import functools
import operator
from collections.abc import Mapping
from typing import Annotated, Self

from pydantic import Field, PlainValidator, model_validator

from v4l2kit import abi
from v4l2kit.timings import PRESETS, Timings, preset

from .document import Spec
from .errors import Misfit
from .values import MAX_SIDE, U32, Hertz, Ratio, Switch, flags_of, string

_Side = Annotated[U32, Field(ge=1, le=MAX_SIDE)]
_Blanking = Annotated[U32, Field(le=MAX_SIDE)]
_Vic = Annotated[U32, Field(le=255)]
_Standards = Annotated[abi.DvStandard, *flags_of(abi.DvStandard)]
_GROUPS = {name: abi.DvStandard[name] for name in ("CEA861", "DMT", "SDI")}


class CustomTimings(Spec):
    """Timings that have no name, in the words of `v4l2_bt_timings`."""

    width: _Side
    """Active pixels in a line."""
    height: _Side
    """Active lines in a frame."""
    pixelclock: Annotated[Hertz, Field(ge=1)]
    """The pixel clock."""
    interlaced: Switch = False
    """Whether a frame is two fields."""
    polarities: Annotated[abi.DvPolarity, *flags_of(abi.DvPolarity)] = abi.DvPolarity(0)
    """The sync pulses that are positive."""
    hfrontporch: _Blanking = 0
    """Pixels before the horizontal sync."""
    hsync: _Blanking = 0
    """Pixels of horizontal sync."""
    hbackporch: _Blanking = 0
    """Pixels after the horizontal sync."""
    vfrontporch: _Blanking = 0
    """Lines before the vertical sync."""
    vsync: _Blanking = 0
    """Lines of vertical sync."""
    vbackporch: _Blanking = 0
    """Lines after the vertical sync."""
    il_vfrontporch: _Blanking = 0
    """`vfrontporch` of the second field."""
    il_vsync: _Blanking = 0
    """`vsync` of the second field."""
    il_vbackporch: _Blanking = 0
    """`vbackporch` of the second field."""
    standards: _Standards = abi.DvStandard(0)
    """The standards that define them."""
    flags: Annotated[abi.DvFlag, *flags_of(abi.DvFlag)] = abi.DvFlag(0)
    """Their flags. The HAS flags follow from the next three keys."""
    picture_aspect: Ratio | None = None
    """The shape of the picture, such as "16/9". Default: square pixels."""
    cea861_vic: _Vic | None = None
    """Their code in CEA-861."""
    hdmi_vic: _Vic | None = None
    """Their code in HDMI."""

    def timings(self) -> Timings:
        given = {name: value for name, value in self if value is not None}
        for name, flag in (
            ("picture_aspect", abi.DvFlag.HAS_PICTURE_ASPECT),
            ("cea861_vic", abi.DvFlag.HAS_CEA861_VIC),
            ("hdmi_vic", abi.DvFlag.HAS_HDMI_VIC),
        ):
            if name in given:
                given["flags"] |= flag
        bt = abi.BtTimings(**given)
        return Timings.from_abi(abi.DvTimings(abi.DvType.BT_656_1120, bt.pack()))


def parse_timings(value: object) -> Timings:
    if isinstance(value, Mapping):
        return CustomTimings.model_validate(value).timings()
    timings = preset(string(value, "1920x1080p60"))
    if max(timings.width, timings.height) > MAX_SIDE:
        raise ValueError(f"{timings} is out of range: each side is at most {MAX_SIDE}")
    return timings


def _mode_or_group(value: object) -> Timings | abi.DvStandard:
    if isinstance(value, str) and (group := _GROUPS.get(value.upper().replace("-", ""))):
        return group
    return parse_timings(value)


_Written = str | CustomTimings
NamedTimings = Annotated[Timings, PlainValidator(parse_timings, json_schema_input_type=_Written)]
_ModeOrGroup = Annotated[
    Timings | abi.DvStandard, PlainValidator(_mode_or_group, json_schema_input_type=_Written)
]


class TimingLimits(Spec):
    """What DV_TIMINGS_CAP reports. Each default is what the modes need."""

    min_width: U32 | None = None
    """The fewest active pixels in a line."""
    max_width: U32 | None = None
    """The most active pixels in a line."""
    min_height: U32 | None = None
    """The fewest active lines in a frame."""
    max_height: U32 | None = None
    """The most active lines in a frame."""
    min_pixelclock: Hertz | None = None
    """The lowest pixel clock."""
    max_pixelclock: Hertz | None = None
    """The highest pixel clock."""
    standards: _Standards | None = None
    """With CVT or GTF, timings made by those formulas are accepted."""
    capabilities: Annotated[abi.DvCap, *flags_of(abi.DvCap)] | None = None
    """With CUSTOM, any timings within the limits are accepted."""

    def admit(self, timings: Timings) -> bool:
        """Whether `timings` are within the limits that are given."""
        scan = abi.DvCap.INTERLACED if timings.interlaced else abi.DvCap.PROGRESSIVE
        if self.capabilities is not None and not self.capabilities & scan:
            return False
        return all(
            (low is None or low <= value) and (high is None or value <= high)
            for value, low, high in (
                (timings.width, self.min_width, self.max_width),
                (timings.height, self.min_height, self.max_height),
                (timings.pixelclock, self.min_pixelclock, self.max_pixelclock),
            )
        )


class TimingsSpec(Spec):
    """The digital video timings of an input or output."""

    modes: tuple[_ModeOrGroup, ...] = Field(min_length=1)
    """Timings, and the groups CEA861, DMT and SDI: all their presets within the limits."""
    start: NamedTimings | None = None
    """What it is set to at first. Default: the first mode."""
    limits: TimingLimits = TimingLimits.model_construct()
    """The range of the hardware."""
    reduced_fps: Switch = False
    """Whether a receiver can tell 59.94 from 60 Hz, or a transmitter can make it."""
    totals_only: Switch = False
    """Whether a receiver measures only the totals and a whole frame rate. QUERY_DV_TIMINGS then
    has all the blanking in the sync, and no standards."""

    @functools.cached_property
    def listed(self) -> tuple[Timings, ...]:
        """The modes in the order of enumeration. Groups keep the order of the kernel's list."""
        groups = [mode for mode in self.modes if isinstance(mode, abi.DvStandard)]
        wanted = functools.reduce(operator.or_, groups, abi.DvStandard(0))
        presets = [t for t in PRESETS.values() if t.standards & wanted and self.limits.admit(t)]
        named = [mode for mode in self.modes if isinstance(mode, Timings)]
        return (*named, *(timings for timings in presets if timings not in named))

    @functools.cached_property
    def cap(self) -> TimingLimits:
        """The limits, with every default filled in."""
        modes = self.listed
        needed: dict[str, object] = {
            f"{end.__name__}_{name}": end(getattr(mode, name) for mode in modes)
            for name in ("width", "height", "pixelclock")
            for end in (min, max)
        }
        needed["standards"] = functools.reduce(operator.or_, (mode.standards for mode in modes))
        needed["capabilities"] = functools.reduce(operator.or_, map(_needs, modes))
        return self.limits.model_copy(
            update={
                key: value for key, value in needed.items() if getattr(self.limits, key) is None
            }
        )

    @model_validator(mode="after")
    def _has_modes(self) -> Self:
        if not self.listed:
            raise Misfit("no preset of these groups is within the limits", "modes")
        return self


def _needs(mode: Timings) -> abi.DvCap:
    scan = abi.DvCap.INTERLACED if mode.interlaced else abi.DvCap.PROGRESSIVE
    return scan | abi.DvCap.REDUCED_BLANKING if mode.flags & abi.DvFlag.REDUCED_BLANKING else scan
