"""A whole model: the identity of a card, and its nodes."""

import enum
import re
from collections.abc import Mapping
from pathlib import Path, PureWindowsPath
from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from v4l2kit import abi

from .drivers import presets
from .errors import Misfit, did_you_mean
from .host import PermissionsSpec, UsbSpec
from .node import NodeSpec, NodeType
from .rules import EVERY_NODE, Rules
from .topology import Topology, topology_of
from .values import Name, Switch, c_string, flags_of, one_of, parsed, string

VERSION = 1
MOST_NODES = 128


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


def _preset(value: object) -> str:
    if (name := string(value, "uvcvideo")) not in presets():
        raise ValueError(f"is not a driver that has a preset{did_you_mean(name, presets())}")
    return name


def _inside_folder(name: str) -> str:
    path = PureWindowsPath(name)
    if path.anchor or ".." in path.parts or "\0" in name or not name:
        raise ValueError("must be a relative path inside the model's own folder")
    return path.as_posix()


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
    behaves_like: Annotated[str, *parsed(_preset, enum=sorted(presets()))] | None = None
    """A [driver](#drivers) that gives the defaults of other keys, and adds its usual nodes."""
    without_nodes: tuple[Annotated[NodeType, *one_of(NodeType)], ...] = ()
    """The types of node that `behaves_like` is not to add."""
    bus_info: Name | None = None
    """Where it sits; `{n}` is the number of the card. Default: platform:v4l2emu-{n}, or with `usb`
    usb-v4l2emu-{n}."""
    usb: UsbSpec | None = None
    """Its USB identity. Without it, a card whose `bus_info` begins with usb- has the default ids,
    and its `card` as the product's name."""
    permissions: PermissionsSpec = Field(default_factory=PermissionsSpec)
    """Who may open its nodes."""
    renumber: Switch = False
    """Whether its nodes take the lowest free numbers when it is plugged in again, as in Linux."""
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
    quirks: Rules = ()
    """Rules, as in a scenario, that always hold."""
    picture: Annotated[str, AfterValidator(_inside_folder)] | None = None
    """An image, a folder of images or a video, inside the model's folder, to show as the signal."""
    other_nodes: tuple[NodeSpec, ...] = Field((), max_length=MOST_NODES - 1)
    """The card's further nodes."""

    _folder: Path | None = None

    @property
    def folder(self) -> Path | None:
        """Where its file is, if it names another file."""
        return self._folder

    def set_folder(self, folder: Path) -> None:
        self._folder = folder

    @property
    def picture_path(self) -> Path | None:
        return self._folder / self.picture if self._folder and self.picture is not None else None

    @property
    def nodes(self) -> tuple[NodeSpec, ...]:
        return self, *self.other_nodes

    @property
    def media(self) -> NodeSpec | None:
        return next((node for node in self.nodes if node.type is NodeType.MEDIA), None)

    @property
    def has_streams_api(self) -> bool:
        """Stock kernels leave it out, so only a card that needs it has it."""
        return any(node.routes is not None for node in self.nodes)

    def topology(self, only: int | None = None) -> Topology:
        """Its graph. With `only`, just the `source` of the node in that place is linked."""
        return topology_of(self.nodes, self.card, self.media, only)

    @model_validator(mode="before")
    @classmethod
    def _with_likes(cls, value: object) -> object:
        if not (isinstance(value, Mapping) and isinstance(value.get("other_nodes"), list | tuple)):
            return value
        if value.get("like") is not None:
            raise Misfit("cannot be on the first node: there is no earlier one", "like")
        nodes = [{key: value[key] for key in value if key in NodeSpec.model_fields}]
        for index, node in enumerate(value["other_nodes"]):
            if isinstance(node, Mapping) and isinstance(name := node.get("like"), str):
                named = {str(n["name"]): n for n in nodes if isinstance(n, Mapping) and "name" in n}
                if name not in named:
                    cause = f"is not the name of an earlier node{did_you_mean(name, named)}"
                    raise Misfit(cause, "other_nodes", index, "like")
                node = {**named[name], "number": None, **node}
            nodes.append(node)
        return {**value, "other_nodes": nodes[1:]}

    @model_validator(mode="after")
    def _nodes_fit_together(self) -> Self:
        subdevs = [n.name for n in self.nodes if n.type is NodeType.SUBDEV and n.name and n.pads]
        captures = [place for place, n in enumerate(self.nodes) if n.type.is_capture]
        for index, node in enumerate(self.nodes):
            place = ("other_nodes", index - 1) if index else ()
            if node.source is not None and node.source not in subdevs:
                hint = did_you_mean(node.source, subdevs)
                raise Misfit(f"is no sub-device with pads on this card{hint}", *place, "source")
            if node.follows not in (None, *captures):
                raise Misfit("is not the place of a video capture node", *place, "follows")
            if node.type is NodeType.MEDIA:
                if node is not self.media:
                    raise Misfit("a card has at most one media node", *place, "type")
                try:
                    self.topology()
                except Misfit as misfit:
                    raise Misfit(str(misfit), *place, *misfit.path) from None
            for path, spec in node.all_formats():
                if spec.all_flags & abi.FmtFlag.META_LINE_BASED and self.kernel is Kernel.V5_15:
                    raise Misfit('line-based metadata needs "kernel": "6.12"', *place, *path)
        for index, rule in enumerate(self.quirks):
            if not {*rule.node} <= {*range(len(self.nodes)), EVERY_NODE}:
                cause = f"must be the place of a node in this model: 0 to {len(self.nodes) - 1}"
                raise Misfit(cause, "quirks", index, "node")
        return self
