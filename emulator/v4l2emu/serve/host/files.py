"""The files that stand for a device in /sys, /dev and udev's database."""

import posixpath
from collections.abc import Iterator
from typing import NamedTuple

from .devices import VIDEO4LINUX, Device, DeviceFile


class Link(NamedTuple):
    target: str


class Folder(NamedTuple):
    """One that others may have files in too."""


File = str | Link | Folder | DeviceFile
"""A str is the text of a regular file."""

STANDING_FOLDERS = f"/sys/class/{VIDEO4LINUX}", "/dev/v4l/by-id", "/dev/v4l/by-path"
"""They are there from the start, so that a program can watch them."""


def files_of(device: Device, initialized: int) -> Iterator[tuple[str, File]]:
    """In the order in which they appear on a host. `initialized` is in monotonic microseconds."""
    yield from _sysfs(device)
    if device.file:
        yield f"/dev/{device.name}", device.file
    for link in device.links:
        yield f"/dev/{link}", Link(f"/dev/{device.name}")
    name = f"c{device.file.number}" if device.file else f"+{device.subsystem}:{device.name}"
    yield f"/run/udev/data/{name}", _record(device, initialized)
    for tag in device.tags:
        yield f"/run/udev/tags/{tag}/{name}", ""


def _sysfs(device: Device) -> Iterator[tuple[str, File]]:
    own = f"/sys{device.path}"
    yield f"{own}/uevent", "".join(f"{key}={value}\n" for key, value in device.variables.items())
    for name, value in device.attributes.items():
        yield f"{own}/{name}", f"{value}\n"
    if device.subsystem == VIDEO4LINUX:
        subsystem = members = f"/sys/class/{VIDEO4LINUX}"
        yield f"{own}/device", Link(posixpath.dirname(posixpath.dirname(own)))
    else:
        subsystem = f"/sys/bus/{device.subsystem}"
        members = f"{subsystem}/devices"
    yield f"{own}/subsystem", Link(subsystem)
    yield f"{members}/{device.name}", Link(own)
    if device.driver:
        yield f"{subsystem}/drivers/{device.driver}", Folder()
        yield f"{own}/driver", Link(f"{subsystem}/drivers/{device.driver}")
    if device.file:
        yield f"/sys/dev/char/{device.file.number}", Link(own)


def _record(device: Device, initialized: int) -> str:
    lines = [
        *(f"S:{link}" for link in device.links),
        f"I:{initialized}",
        *(f"E:{key}={value}" for key, value in device.properties.items()),
        *(f"{kind}:{tag}" for kind in "GQ" for tag in device.tags),
        "V:1",
    ]
    return "".join(f"{line}\n" for line in lines)
