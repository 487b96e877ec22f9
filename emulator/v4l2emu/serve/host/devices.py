"""A card as the kernel's devices, each with what udev's rules would make of it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from v4l2kit.abi import Cap

from ...core.device.card import Card
from ...core.device.node import Node
from ...core.ioctls.identity import device_capabilities
from ...core.machine.machine import Machine
from ...model.host import PermissionsSpec, UsbSpec
from ...model.node import NodeType
from . import usb
from .names import as_file_name, as_tag, one_line

VIDEO4LINUX = "video4linux"

_FIRST_BUS = 100  # Linux numbers its own USB buses below 64.
_ROOT_HUB = UsbSpec(vendor=0x1D6B, product=0x0002, manufacturer="v4l2emu", product_name="Root hub")
_CAPABILITIES = {
    "capture": Cap.VIDEO_CAPTURE | Cap.VIDEO_CAPTURE_MPLANE,
    "video_output": Cap.VIDEO_OUTPUT | Cap.VIDEO_OUTPUT_MPLANE,
    "video_overlay": Cap.VIDEO_OVERLAY,
    "audio": Cap.AUDIO,
    "tuner": Cap.TUNER,
    "radio": Cap.RADIO,
}


@dataclass(frozen=True)
class DeviceFile:
    name: str
    major: int
    minor: int
    permissions: PermissionsSpec

    @property
    def number(self) -> str:
        return f"{self.major}:{self.minor}"


@dataclass(frozen=True)
class Device:
    path: str
    """Below /sys."""
    subsystem: str
    driver: str | None = None
    uevent: Mapping[str, str] = field(default_factory=dict)
    """What the kernel says of it, beside its driver."""
    attributes: Mapping[str, object] = field(default_factory=dict)
    properties: Mapping[str, str] = field(default_factory=dict)
    """What udev adds."""
    file: DeviceFile | None = None
    links: Sequence[str] = ()
    """To its file, below /dev."""
    stays: bool = False
    """It is what the card is plugged into."""

    @property
    def name(self) -> str:
        return self.path.rpartition("/")[2]

    @property
    def tags(self) -> tuple[str, ...]:
        return ("seat", "uaccess") if self.file else ()

    @property
    def variables(self) -> dict[str, str]:
        """Its `uevent` file."""
        return {**self.uevent, **({"DRIVER": self.driver} if self.driver else {})}


def devices_of(machine: Machine, card: Card) -> list[Device]:
    """The devices that there are while it is plugged in, each after its parent."""
    slot = machine.numbering.first + card.number
    name, driver = f"v4l2emu.{slot}", as_file_name(card.model.driver)
    path, place = f"/devices/platform/{name}", f"platform-{name}"
    own_driver = "xhci-hcd" if card.usb else driver
    platform = Device(
        path,
        "platform",
        own_driver,
        {"MODALIAS": f"platform:{own_driver}"},
        # libcamera names a camera after the place of its controller in the firmware's tables.
        {"modalias": f"platform:{own_driver}", "firmware_node/path": f"\\_SB_.E{slot:03X}"},
        _place(place),
        stays=card.usb is not None,
    )
    parents, parent, identity = [platform], platform, {}
    if card.usb:
        parents += _usb_devices(card.usb, platform, _FIRST_BUS + slot, card.plugs, driver)
        parent = next(each for each in parents if each.name.endswith(":1.0"))
        identity = usb.interface_properties(card.usb, driver)
    nodes = machine.boards[card].nodes
    numbered = [node for node in nodes if node.spec.type is not NodeType.MEDIA]
    return [
        *parents,
        *(_video_node(node, index, parent, identity) for index, node in enumerate(numbered)),
        *(_media_node(node, parent) for node in nodes if node not in numbered),
    ]


def links_of(machine: Machine) -> dict[str, str]:
    """The links below /dev, and the nodes that they lead to. Of two cards, the later has a link."""
    return {
        link: device.name
        for card in machine.cards
        if card.present
        for device in devices_of(machine, card)
        for link in device.links
    }


def _place(id_path: str) -> dict[str, str]:
    return {"ID_PATH": id_path, "ID_PATH_TAG": as_tag(id_path)}


def _usb_devices(
    spec: UsbSpec, controller: Device, bus: int, plugs: int, driver: str
) -> Iterator[Device]:
    """The card is alone on its bus, in port 1."""
    hub, place = f"{controller.path}/usb{bus}", controller.properties["ID_PATH"]
    root = _ROOT_HUB.model_copy(update={"speed": spec.speed})
    yield Device(
        hub,
        "usb",
        "usb",
        *usb.device(root, usb.HUB, bus, port=0, address=1),
        usb.device_properties(root, usb.HUB) | _place(place),
        stays=True,
    )
    port, kind = f"{hub}/{bus}-1", usb.kind_of(spec)
    address = 2 + (plugs - 1) % 126
    yield Device(
        port,
        "usb",
        "usb",
        *usb.device(spec, kind, bus, port=1, address=address),
        usb.device_properties(spec, kind) | _place(f"{place}-usb-0:1"),
    )
    for number in range(len(kind.interfaces)):
        yield Device(
            f"{port}/{bus}-1:1.{number}",
            "usb",
            driver,
            *usb.interface(spec, kind, number),
            _place(f"{place}-usb-0:1:1.{number}"),
        )


def _node(
    node: Node,
    path: str,
    subsystem: str,
    attributes: Mapping[str, object],
    properties: Mapping[str, str],
    links: Sequence[str] = (),
) -> Device:
    file = DeviceFile(node.name, node.major, node.minor, node.card.model.permissions)
    return Device(
        f"{path}/{node.name}",
        subsystem,
        uevent={"MAJOR": str(node.major), "MINOR": str(node.minor), "DEVNAME": node.name},
        attributes={"dev": file.number, **attributes},
        properties={**properties, "ID_FOR_SEAT": f"{subsystem}-{properties['ID_PATH_TAG']}"},
        file=file,
        links=links,
    )


def _media_node(node: Node, parent: Device) -> Device:
    return _node(node, parent.path, "media", {"model": node.title}, parent.properties)


def _video_node(node: Node, index: int, parent: Device, identity: Mapping[str, str]) -> Device:
    properties = {**_v4l_id(node), **identity, **parent.properties}
    links = []
    if node.spec.type.stem == "video":
        if identity:
            links.append(f"v4l/by-id/usb-{identity['ID_SERIAL']}-video-index{index}")
        links.append(f"v4l/by-path/{properties['ID_PATH']}-video-index{index}")
    links = [link for link in links if len(link.rpartition("/")[2].encode()) <= 255]
    attributes = {"name": node.title, "index": index, "dev_debug": 0}
    return _node(node, f"{parent.path}/{VIDEO4LINUX}", VIDEO4LINUX, attributes, properties, links)


def _v4l_id(node: Node) -> dict[str, str]:
    """What udev learns from QUERYCAP."""
    if node.is_subdev:
        return {}
    has = device_capabilities(node.spec)
    words = "".join(f"{word}:" for word, bits in _CAPABILITIES.items() if has & bits)
    return {
        "ID_V4L_VERSION": "2",
        "ID_V4L_PRODUCT": one_line(node.card.model.card),
        "ID_V4L_CAPABILITIES": f":{words}",
    }
