"""The messages that the kernel and udev send on netlink when a device comes or goes."""

import struct
from collections.abc import Iterator, Mapping, Sequence

from .devices import Device

KERNEL_GROUP, UDEV_GROUP = 1, 2
UDEV_PREFIX = b"libudev\0"

_MAGIC = 0xFEEDCAFE
_HEADER_SIZE = 40
_MIXER = 0x5BD1E995
_WORD = 0xFFFFFFFF


def actions(gone: Sequence[Device], come: Sequence[Device]) -> Iterator[tuple[str, Device]]:
    """A child comes after its parent, and goes before it."""
    for device in reversed(gone):
        if device.driver:
            yield "unbind", device
        yield "remove", device
    yield from (("add", device) for device in come)
    yield from (("bind", device) for device in reversed(come) if device.driver)


def messages(action: str, device: Device, number: int, initialized: int) -> dict[int, bytes]:
    """The event for each multicast group."""
    variables = {
        "ACTION": action,
        "DEVPATH": device.path,
        "SUBSYSTEM": device.subsystem,
        **(device.variables if action == "bind" else device.uevent),
        "SEQNUM": str(number),
    }
    added = {"USEC_INITIALIZED": str(initialized), **device.properties}
    if device.file:
        added["DEVNAME"] = f"/dev/{device.name}"
    if device.links:
        added["DEVLINKS"] = " ".join(f"/dev/{link}" for link in device.links)
    if device.tags:
        added["TAGS"] = added["CURRENT_TAGS"] = f":{':'.join(device.tags)}:"
    body = _packed(variables | added)
    return {
        KERNEL_GROUP: f"{action}@{device.path}\0".encode() + _packed(variables),
        UDEV_GROUP: _header(device, len(body)) + body,
    }


def _packed(variables: Mapping[str, str]) -> bytes:
    return "".join(f"{key}={value}\0" for key, value in variables.items()).encode()


def _header(device: Device, length: int) -> bytes:
    """A listener's socket filter looks at the hashes, in network order, and at nothing else."""
    devtype = device.uevent.get("DEVTYPE")
    bits = {1 << (_hash(tag) >> shift & 63) for tag in device.tags for shift in (0, 6, 12, 18)}
    return (
        UDEV_PREFIX
        + struct.pack(">I", _MAGIC)
        + struct.pack("=III", _HEADER_SIZE, _HEADER_SIZE, length)
        + struct.pack(">IIQ", _hash(device.subsystem), _hash(devtype) if devtype else 0, sum(bits))
    )


def _hash(text: str) -> int:
    """MurmurHash2 with a seed of 0."""
    data = text.encode()
    state, whole = len(data), len(data) & ~3
    for (word,) in struct.iter_unpack("=I", data[:whole]):
        word = word * _MIXER & _WORD
        state = (state * _MIXER ^ (word ^ word >> 24) * _MIXER) & _WORD
    if rest := data[whole:]:
        state = (state ^ int.from_bytes(rest, "little")) * _MIXER & _WORD
    state = (state ^ state >> 13) * _MIXER & _WORD
    return state ^ state >> 15
