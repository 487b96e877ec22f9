"""Plays a sequence on `uvc-webcam`, with the name and the extension unit of the test camera."""

import json

from support.tools import ROOT
from v4l2emu.core.base.refusal import WOULD_BLOCK
from v4l2emu.model.load import parse_model
from v4l2kit import abi
from vivid import answers
from vivid.comparison import mismatches_in
from vivid.emulated import Emulated, system_call
from vivid.player import play

from . import camera
from .player import DQBUF, NODES, WAITING_DQBUF


def document():
    model = json.loads((ROOT / "devices/uvc-webcam.json").read_text())
    unit = [
        {"selector": number, "default": default.hex(), "readable": bool(info & 1)}
        | {"writable": bool(info & 2)}
        for number, (info, default) in camera.UNIT_CONTROLS.items()
    ]
    function = "PROC_VIDEO_PIXEL_FORMATTER"
    entities = [
        {"name": "Extension 4", "function": function, "pads": ["sink", "source"]},
        {"name": "Processing 2", "function": function, "pads": ["sink", "source"]},
        {"name": "Camera 1", "function": "CAM_SENSOR", "pads": ["source"]},
    ]
    links = [
        {"source": "Extension 4", "source_pad": 1, "sink": 0},
        {"source": "Processing 2", "source_pad": 1, "sink": "Extension 4"},
        {"source": "Camera 1", "sink": "Processing 2"},
    ]
    return model | {
        "kernel": "6.12",
        "card": camera.NAME,
        "bus_info": "usb-vhci_hcd.0-1",
        "usb": {"serial": camera.SERIAL},
        # The USB Video Class has no flips.
        "controls": [each for each in model["controls"] if each not in ("hflip", "vflip")],
        "extension_units": [{"id": camera.UNIT, "controls": unit}],
        "other_nodes": [{"type": "media", "entities": entities, "links": links}],
    }


class _Camera(Emulated):
    def open(self, handle):
        self._handles[handle] = self._machine.open(self._machine.node(NODES[handle]))

    def settle(self, handle, indexes):
        if NODES[handle] == "video0":
            super().settle(handle, indexes)

    @system_call
    def unplug_in_dqbuf(self, handle):
        call = self._handles[handle].ioctl(DQBUF, WAITING_DQBUF, self._program, blocking=True)
        assert call.attempt() is WOULD_BLOCK
        self._machine.unplug("video0")
        call.attempt()


def steady(sequence, played):
    """Also without the kernel's patch level."""
    steadied = answers.steady(sequence, played)
    for position, (call, answer) in enumerate(zip(sequence.calls, steadied, strict=True)):
        if call.name == "MEDIA_IOC_DEVICE_INFO" and not answer.errno:
            info = abi.MediaDeviceInfo.unpack(answer.argument)
            versions = {key: getattr(info, key) >> 8 for key in ("media_version", "driver_version")}
            steadied[position] = answer._replace(argument=info.replace(**versions).pack())
    return steadied


def compare(sequence, recorded, changes=None):
    model = parse_model(document(), changes=changes)
    return mismatches_in(sequence, recorded, steady(sequence, play(_Camera(model), sequence.calls)))
