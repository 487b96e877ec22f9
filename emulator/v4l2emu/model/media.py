"""The keys of a media node: its identity, its entities and its links."""

import re
from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from v4l2kit.abi import EntityFlag, EntityFunction, LinkFlag, PadFlag

from .document import Spec
from .errors import Misfit
from .pads import check_direction
from .values import U32, Name, Switch, c_string, flags_of, one_of, shorthand

FIXED_LINK = LinkFlag.ENABLED | LinkFlag.IMMUTABLE
EntityName = Annotated[str, c_string(64)]

_END = r'\s*"?(.+?)"?\s*:\s*(\d{1,5})\s*'
_LINK = re.compile(rf"{_END}->{_END}(?:\[([\w ,|]*)\]\s*)?", re.ASCII)
_LONGEST_LINK = 300

_PadFlags = Annotated[
    PadFlag,
    *flags_of(PadFlag),
    BeforeValidator(
        lambda value: [value] if isinstance(value, str) else value,
        json_schema_input_type=str | list[str],
    ),
]


class DeviceInfoSpec(Spec):
    """What MEDIA_IOC_DEVICE_INFO reports. Its `model` is the name of the node."""

    driver: Annotated[str, c_string(16)] | None = None
    """Default: the card's."""
    serial: Annotated[str, c_string(40)] | None = None
    """Default: that of the USB device, or none."""
    bus_info: Name | None = None
    """Default: the card's."""
    hw_revision: U32 | None = None
    """Default: that of the USB device, or 0."""


class EntitySpec(Spec):
    """A node of the card, or a part of the hardware that has none. Text alone is `node`."""

    node: Name | U32 | None = None
    """The name of its node, or the place of that in the model, from 0."""
    name: EntityName | None = None
    """Default: that of the node."""
    function: Annotated[EntityFunction, *one_of(EntityFunction)] | None = None
    """What it does. Default: IO_V4L for a video node, and CAM_SENSOR for a sensor."""
    pads: tuple[_PadFlags, ...] | None = Field(None, max_length=256)
    """SINK or SOURCE for each pad, or a list of its flags. Default: those of the node."""
    default: Switch = False
    """Whether it has the flag DEFAULT."""
    flags: Annotated[EntityFlag, *flags_of(EntityFlag)] = EntityFlag(0)
    """Its other flags."""
    subdev: Switch = True
    """Without a node: whether it is a sub-device. The core of a memory-to-memory device is none."""
    id: Annotated[U32, Field(ge=1, lt=1 << 20)] | None = None
    """Default: as the kernel counts."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.node is None and self.name is None:
            raise Misfit("is missing, and the entity has no node", "name")
        for index, flags in enumerate(self.pads or ()):
            check_direction(flags, "pads", index)
        return self


class LinkSpec(Spec):
    """A link. As text it is written as for media-ctl: "csi2:4 -> capture:0 [ENABLED]"."""

    source: EntityName | U32
    """The entity that it leaves: its name, its `id` as in "#12", or the place of its node."""
    source_pad: U32 = 0
    """The index of that entity's pad."""
    sink: EntityName | U32
    """The entity that it enters."""
    sink_pad: U32 = 0
    """The index of that entity's pad."""
    flags: Annotated[LinkFlag, *flags_of(LinkFlag)] = FIXED_LINK
    """Its flags at first. With ANCILLARY_LINK it joins a sensor to its lens, and has no pads."""


def _long_form(value: object) -> object:
    if not isinstance(value, str):
        return value
    if not (found := len(value) <= _LONGEST_LINK and _LINK.fullmatch(value)):
        raise ValueError(f"{value[:60]!r} is not a link; write 'sensor:0 -> capture:0 [ENABLED]'")
    source, source_pad, sink, sink_pad, flags = found.groups()
    ends = {
        "source": source,
        "source_pad": int(source_pad),
        "sink": sink,
        "sink_pad": int(sink_pad),
    }
    if flags is None:
        return ends
    words = re.findall(r"\w+", flags)
    return ends | {"flags": [int(word) if word.isdecimal() else word for word in words]}


Entities = tuple[Annotated[EntitySpec, shorthand("node", EntitySpec)], ...]
Links = tuple[
    Annotated[LinkSpec, BeforeValidator(_long_form, json_schema_input_type=str | LinkSpec)], ...
]
