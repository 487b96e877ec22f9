"""Finding and opening nodes."""

import os
import re
from pathlib import Path

from ._device import Device

_KINDS = ("video", "v4l-subdev", "swradio", "radio", "vbi", "v4l-touch")
_NODE = re.compile(f"({'|'.join(_KINDS)})([0-9]+)")
_ANY_NODE = re.compile(f"{_NODE.pattern}|media[0-9]+")


def open(device: str | os.PathLike[str]) -> Device:
    """Open a node by its path, or "emu:MODEL" for a private emulated card in this process.

    "emu:MODEL#NODE" picks another of the card's nodes than the first, such as "v4l-subdev0".
    """
    if isinstance(device, str) and device.startswith("emu:"):
        if device == "emu:":
            raise ValueError("name a model after 'emu:', such as emu:hdmi-capture")
        from importlib.metadata import entry_points

        model, _, node = device.removeprefix("emu:").rpartition("#")
        named = (
            (model, node) if model and _ANY_NODE.fullmatch(node) else (device[len("emu:") :], None)
        )
        for emulator in entry_points(group="v4l2kit", name="emu"):
            card: Device = emulator.load()(named[0]).open(named[1])
            return card
        raise ValueError(f"{device} needs v4l2emu to be installed, and not only on the path")

    from ._kernel import KernelTransport

    return Device(KernelTransport(os.fspath(device)))


def list_nodes(directory: str | os.PathLike[str] = "/dev") -> list[Path]:
    """The V4L2 nodes in a directory, by kind and number. None is opened."""
    found = filter(None, map(_NODE.fullmatch, os.listdir(directory)))
    ordered = sorted(found, key=lambda node: (_KINDS.index(node[1]), int(node[2])))
    return [Path(directory, node[0]) for node in ordered]
