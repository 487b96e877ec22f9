"""Programs that find cameras through udev list the card, and see it go and return."""

import ctypes.util
import subprocess
from pathlib import Path

import pytest

from support.running import python_line
from support.tools import missing, need, need_module

pytestmark = pytest.mark.v4l2("uvc-webcam", "hdmi-capture")

NAME = "Emulated USB webcam"
PLUGIN = "gstreamer-1.0/libgstvideo4linux2.so"


@pytest.fixture
def pyudev(v4l2_runner):
    """Runs a script that has a `context`, and gives the lines that it prints."""
    need_module("pyudev")
    if not ctypes.util.find_library("udev"):
        missing("libudev")

    def pyudev(source):
        start = "        import pyudev, v4l2emu; context = pyudev.Context()"
        done = v4l2_runner.run(python_line(start + source))
        assert (done.returncode, done.stderr) == (0, "")
        return done.stdout.splitlines()

    return pyudev


def test_pyudev_lists_the_camera_with_its_name_ids_and_parents(pyudev):
    assert pyudev("""
        found = context.list_devices(subsystem="video4linux", tag="uaccess")
        for node in found.match_property("ID_VENDOR_ID", "1209").match_is_initialized():
            keys = "ID_V4L_PRODUCT", "ID_MODEL_ID", "ID_V4L_CAPABILITIES"
            print(node.device_node, *(node.properties[key] for key in keys))
        usb = node.find_parent("usb", "usb_device")
        print(*map(usb.attributes.asstring, ("idVendor", "idProduct", "serial", "speed")))
        [media] = context.list_devices(subsystem="media", parent=usb)
        print(media.device_node, media.attributes.asstring("model"), media.parent.driver)
        print(pyudev.Devices.from_device_file(context, "/dev/video1").parent.subsystem)
    """) == [
        f"/dev/video0 {NAME} 0001 :capture:",
        f"/dev/video2 {NAME} 0001 :",
        "1209 0001 EMU00000 480",
        f"/dev/media0 {NAME} uvcvideo",
        "platform",
    ]


@pytest.mark.parametrize(
    "wanted, names",
    [
        ('filter_by("video4linux")', ["video0", "video2"]),
        ('filter_by("usb", "usb_device")', ["100-1"]),
        ('filter_by_tag("uaccess")', ["video0", "video2", "media0"]),
    ],
)
def test_pyudev_sees_the_camera_go_and_return_through_its_filter(pyudev, wanted, names):
    assert pyudev(f"""
        monitor = pyudev.Monitor.from_netlink(context)
        monitor.{wanted}
        monitor.start()
        for operation in (v4l2emu.connect().unplug, v4l2emu.connect().replug):
            operation()
            for device in iter(lambda: monitor.poll(0), None):
                if "v4l2emu" in device.sys_path and "bind" not in device.action:
                    print(device.action, device.sys_name)
    """) == [*(f"remove {name}" for name in reversed(names)), *(f"add {name}" for name in names)]


@pytest.fixture
def only_v4l2(tmp_path):
    """GStreamer's environment. Its PipeWire and libcamera plugins would hide the V4L2 provider."""
    for plugin in [*Path("/usr").glob(f"lib*/{PLUGIN}"), *Path("/usr/lib").glob(f"*/{PLUGIN}")]:
        (tmp_path / plugin.name).symlink_to(plugin)
        paths = {"GST_PLUGIN_SYSTEM_PATH_1_0": str(tmp_path), "GST_PLUGIN_PATH_1_0": ""}
        return paths | {"GST_REGISTRY": str(tmp_path / "registry"), "LC_ALL": "C"}
    missing("GStreamer's video4linux2 plugin")


def test_gst_device_monitor_lists_the_camera_and_sees_it_go_and_return(v4l2_runner, only_v4l2):
    line = [need("stdbuf"), "-oL", need("gst-device-monitor-1.0"), "--follow", "Video/Source"]
    monitor = v4l2_runner.start(line, env=only_v4l2, stdout=subprocess.PIPE, text=True)

    def read_until(text):
        said = ""
        while text not in said:
            said += (more := monitor.stdout.readline())
            assert more, said
        return said

    def found():
        read_until(f"Device found:\n\n\tname  : {NAME}\n")
        return read_until("gst-launch")

    listed = found()
    for fact in ("device.vendor.id = 1209", "device.product.id = 0001", "path = /dev/video0"):
        assert fact in listed
    v4l2_runner.unplug()
    read_until(f"Device removed:\n\tname  : {NAME}\n")
    v4l2_runner.replug()
    assert "device.serial = v4l2emu_Emulated_USB_webcam_EMU00000" in found()
