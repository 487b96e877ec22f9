"""A whole model: the identity of a card, and its nodes."""

import enum
import re
from typing import Annotated, Any, Self

from pydantic import Field, model_validator
from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue

from v4l2kit import abi

from .document import Spec
from .errors import Misfit, did_you_mean
from .node import NodeSpec, NodeType
from .values import Name, c_string, flags_of, one_of, parsed, string, written

VERSION = 1


class Kernel(enum.Enum):
    V5_15 = "5.15"
    V6_12 = "6.12"


class UnsupportedErrno(enum.Enum):
    ENOTTY = "ENOTTY"
    EINVAL = "EINVAL"


def _version_code(value: object) -> int:
    match = re.fullmatch(r"(\d{1,3})\.(\d{1,3})\.(\d{1,3})", string(value, "5.10.66"), re.ASCII)
    if not match or any(int(part) > 255 for part in match.groups()):
        raise ValueError("must be three numbers up to 255, such as '5.10.66'")
    return int.from_bytes(bytes(map(int, match.groups())), "big")


class _WithWrittenDefaults(GenerateJsonSchema):
    """Gives a default as a person would write it, and leaves out those that are empty."""

    def default_schema(self, schema: Any) -> JsonSchemaValue:
        described, default = self.generate_inner(schema["schema"]), schema.get("default")
        if default is None or default == () or isinstance(default, Spec):
            return described
        return described | {"default": written(default)}


class Model(NodeSpec):
    """A card. The keys of its first node stand beside those of the card itself."""

    version: int
    """The version of this file format: 1."""
    json_schema: str | None = Field(None, alias="$schema")
    """For editors: where the output of `v4l2emu schema` is."""
    description: str = ""
    """A line for people."""
    card: Name
    """The name of the card."""
    driver: Annotated[str, c_string(16)] = "v4l2emu"
    """The name of its driver."""
    bus_info: Name | None = None
    """Where it sits; `{n}` is the number of the card. Default: platform:v4l2emu-{n}."""
    kernel: Annotated[Kernel, *one_of(Kernel)] = Kernel.V5_15
    """The kernel whose V4L2 core it mimics."""
    driver_version: Annotated[int, *parsed(_version_code, type="string")] | None = None
    """What QUERYCAP reports. Default: the version of `kernel`."""
    card_capabilities: Annotated[abi.Cap, *flags_of(abi.Cap)] = abi.Cap(0)
    """What QUERYCAP claims for nodes of the card that the model leaves out."""
    unsupported_errno: Annotated[UnsupportedErrno, *one_of(UnsupportedErrno)] = (
        UnsupportedErrno.ENOTTY
    )
    """The answer to an ioctl that the driver lacks. Old drivers said EINVAL."""
    other_nodes: tuple[NodeSpec, ...] = Field((), max_length=31)
    """The card's further nodes."""

    @classmethod
    def schema_for_editors(cls) -> dict[str, object]:
        dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
        return dialect | cls.model_json_schema(schema_generator=_WithWrittenDefaults)

    @property
    def nodes(self) -> tuple[NodeSpec, ...]:
        return self, *self.other_nodes

    @model_validator(mode="after")
    def _nodes_fit_together(self) -> Self:
        subdevs = [n.name for n in self.nodes if n.type is NodeType.SUBDEV and n.name and n.pads]
        for index, node in enumerate(self.nodes):
            place = ("other_nodes", index - 1) if index else ()
            if node.source is not None and node.source not in subdevs:
                hint = did_you_mean(node.source, subdevs)
                raise Misfit(f"is no sub-device with pads on this card{hint}", *place, "source")
            for path, spec in node.all_formats():
                if spec.all_flags & abi.FmtFlag.META_LINE_BASED and self.kernel is Kernel.V5_15:
                    raise Misfit('line-based metadata needs "kernel": "6.12"', *place, *path)
        return self
