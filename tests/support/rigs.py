"""The transports that the SDK's suite runs over, and how it finds a device for each role.

V4L2KIT_TRANSPORT chooses the transport; V4L2KIT_NODES is the folder of its nodes, if not /dev.
"""

import contextlib
import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import v4l2emu
import v4l2kit
from v4l2kit.abi import BufType, Cap, FmtFlag, InputCap, InputType, OutputCap

TRANSPORT = os.environ.get("V4L2KIT_TRANSPORT", "in-process")

# Whatever the bundled models lack: a control of each type, a fixed rate, a multi-planar output.
WORKBENCH = str(Path(__file__).with_name("workbench.json"))
TINY = {"version": 1, "card": "Tiny", "formats": [{"fourcc": "GREY", "sizes": ["64x48"]}]}


@dataclass(frozen=True)
class Role:
    """The emulated card that plays a role, and how to know its node on any transport."""

    model: str
    caps: Cap = Cap(0)
    port: Callable | None = None
    test: Callable = lambda device: True


def _has_standards(port):
    return bool(port.capabilities & (InputCap.STD | OutputCap.STD))


def _has_a_range_of_sizes(device):
    return any(isinstance(size, v4l2kit.SizeRange) for size in device.enum_frame_sizes("YUYV"))


def _has_a_rate_on_each_side(device):
    return FmtFlag.ENC_CAP_FRAME_INTERVAL in device.enum_formats()[0].flags


def _decodes(device):
    return FmtFlag.DYN_RESOLUTION in device.enum_formats(BufType.VIDEO_OUTPUT)[0].flags


def _encodes(device):
    return FmtFlag.COMPRESSED in device.enum_formats()[0].flags


def _analog(port):
    return _has_standards(port) and port.type == InputType.CAMERA


def _digital(port):
    return bool(port.capabilities & (InputCap.DV_TIMINGS | OutputCap.DV_TIMINGS))


def _has_every_control_type(device):
    return "u16_8x16_matrix" in [control.key for control in device.enum_controls()]


def _is_behind_the_scaler(device):
    return device.info.driver == "vimc" and device.get_graph().entity(24).node == device.name


ROLES = {
    "hdmi": Role("hdmi-capture", Cap.VIDEO_CAPTURE, _digital),
    "webcam": Role("uvc-webcam", Cap.VIDEO_CAPTURE, lambda port: not port.capabilities),
    "analog": Role("analog-grabber", Cap.VIDEO_CAPTURE, _analog),
    "tv": Role("analog-grabber", Cap.VIDEO_CAPTURE, lambda port: port.type == InputType.TUNER),
    "mplane": Role("hdmi-mplane", Cap.VIDEO_CAPTURE_MPLANE, _digital),
    "output": Role("hdmi-output", Cap.VIDEO_OUTPUT, _digital),
    "analog_output": Role("hdmi-output", Cap.VIDEO_OUTPUT, _has_standards),
    "audio_output": Role(WORKBENCH, Cap.VIDEO_OUTPUT_MPLANE | Cap.AUDIO, _has_standards),
    "scaler": Role("overlay-tv", Cap.VIDEO_CAPTURE, _analog, _has_a_range_of_sizes),
    "encoder": Role("jpeg-encoder", Cap.VIDEO_M2M, test=_encodes),
    "video_encoder": Role("jpeg-encoder", Cap.VIDEO_M2M, test=_has_a_rate_on_each_side),
    "decoder": Role("video-decoder", Cap.VIDEO_M2M, test=_decodes),
    "decoders_encoder": Role("jpeg-encoder", Cap.VIDEO_M2M, test=_encodes),
    "bridge": Role("csi-bridge", Cap.VIDEO_CAPTURE | Cap.IO_MC),
    "meta": Role("csi-bridge", Cap.META_CAPTURE),
    "meta_output": Role("csi-bridge", Cap.META_OUTPUT),
    "subdev": Role("csi-bridge", test=lambda d: d.info.subdevice and not d.info.read_only),
    "read_only_subdev": Role("csi-bridge", test=lambda d: d.info.read_only),
    "sdr": Role("sdr-transceiver", Cap.SDR_CAPTURE),
    "sdr_output": Role("sdr-transceiver", Cap.SDR_OUTPUT),
    "modulator": Role("sdr-transceiver", Cap.MODULATOR),
    "overlay": Role("overlay-tv", Cap.VIDEO_OVERLAY),
    "mplane_output": Role(WORKBENCH, Cap.VIDEO_OUTPUT_MPLANE),
    "workbench": Role(WORKBENCH, Cap.VIDEO_CAPTURE, test=_has_every_control_type),
    "pipeline": Role("vimc", Cap.IO_MC, test=_is_behind_the_scaler),
}
MODELS = list(dict.fromkeys(role.model for role in ROLES.values()))
"""What to serve, in this order, for the suite to run over an emulator in another process."""

VIVID = (
    "modprobe vivid n_devs=2 multiplanar=1,2 node_types=0xe1d3d,0x101 && modprobe -a vimc vicodec"
)

# Roles and abilities that a transport does not have. Nothing else is ever skipped.
_SERVED = {
    "dmabuf": "the FUSE protocol passes no descriptors",
    "pipeline": "the nodes lack the device numbers by which a graph names them",
}
LACKS = {
    "in-process": {"descriptor": "there is no file"},
    "run": {},
    "syscalls": {},
    "fuse": _SERVED,
    "cuse": _SERVED | {"mmap": "CUSE has none"},
    "vivid": {
        **dict.fromkeys(
            [
                "encoder",
                "video_encoder",
                "bridge",
                "subdev",
                "read_only_subdev",
                "sdr_output",
                "overlay",
            ],
            "vivid has no such node, and vicodec makes no JPEG and has no rates",
        ),
        "test card": "vivid draws bars of its own, with no frame number",
        "write": "in Linux 6.12 vivid answers every write() with EINVAL, even that of dd",
        "fixed interval": "vivid claims TIMEPERFRAME on every input",
    },
}


def _fits(role, device):
    """Whether the node can play the role. If so, it is switched to the port that does."""
    if role.caps not in device.info.capabilities:
        return False
    if role.port:
        inputs = device.enum_inputs()
        if not (port := next(filter(role.port, inputs or device.enum_outputs()), None)):
            return False
        (device.set_input if inputs else device.set_output)(port)
    return role.test(device)


_CAST = {}
"""The node that last played each role is tried first: in the guest, every call is slow."""


class Rig:
    """Finds a device for each role among the nodes in a folder."""

    def __init__(self):
        self.cleanup = contextlib.ExitStack()

    def nodes(self, role):
        return v4l2kit.list_nodes(os.environ.get("V4L2KIT_NODES", "/dev"))

    def open_node(self, role, node):
        return v4l2kit.open(node)

    def cast(self, name):
        role = ROLES[name]
        for node in sorted(self.nodes(role), key=lambda node: node != _CAST.get(name)):
            device = self.cleanup.enter_context(self.open_node(role, node))
            if _fits(role, device):
                device.origin, _CAST[name] = (role, node), node
                return device
            device.close()
        raise AssertionError(f"no node over {TRANSPORT} can play the role {name!r}")

    def again(self, device):
        """Another handle of the same node."""
        return self.cleanup.enter_context(self.open_node(*device.origin))

    def set_signal(self, device, signal):
        """Timings or a standard by name, "no-cable", "no-lock" or "out-of-range"."""
        v4l2emu.connect().set_signal(signal, node=device.origin[1].name)


class InProcess(Rig):
    def __init__(self):
        super().__init__()
        self.emulators = {}

    def nodes(self, role):
        if role.model not in self.emulators:
            emulator = v4l2emu.Emulator(role.model, clock=v4l2emu.VirtualClock())
            self.emulators[role.model] = self.cleanup.enter_context(emulator)
        return self.emulators[role.model].nodes

    def open_node(self, role, node):
        return self.emulators[role.model].open(node)

    def set_signal(self, device, signal):
        role, node = device.origin
        self.emulators[role.model].set_signal(signal, node=node)


class Vivid(Rig):
    def cast(self, name):
        if name.startswith("meta"):
            super().cast("webcam")  # vivid has metadata only while that is its input
        device = super().cast(name)
        if name in ("hdmi", "mplane"):
            device.set_control("osd_text_mode", "None")
        return device

    def set_signal(self, device, signal):
        digital = _digital(device.get_input())
        chosen = "dv_timings" if digital else "standard"
        mode = f"{chosen}_signal_mode"
        self.cleanup.callback((other := self.again(device)).set_control, mode, 0)
        faults = {"no-cable": "No Signal", "no-lock": "No Lock", "out-of-range": "Out of Range"}
        if signal in faults:
            other.set_control(mode, faults[signal])
            return
        item = signal if digital else {"PAL": "PAL-BGH", "NTSC": "NTSC-M"}[signal]
        other.set_controls({mode: f"Selected {chosen}", chosen: item})


def make_rig():
    return {"in-process": InProcess, "vivid": Vivid}.get(TRANSPORT, Rig)()
