"""A card as sysfs and udev describe it."""

import posixpath

import pytest

from support.bench import Bench, model
from v4l2emu.serve.host import events
from v4l2emu.serve.host.devices import devices_of, links_of
from v4l2emu.serve.host.files import files_of
from v4l2emu.serve.preload.monitors import is_genuine


def devices(*models):
    machine = Bench(*models).machine
    return {device.name: device for card in machine.cards for device in devices_of(machine, card)}


def test_a_camera_without_a_serial_number_has_the_properties_that_udev_gives_a_real_one():
    """From udev 252 and the uvcvideo of Linux 6.12, for the same descriptor."""
    usb = {"manufacturer": "Test", "product_name": "Test webcam"}
    found = devices(model(usb=usb, behaves_like="uvcvideo"))
    assert found["video0"].links[0] == "v4l/by-id/usb-Test_Test_webcam-video-index0"
    assert found["video0"].properties.items() >= {
        ("ID_V4L_CAPABILITIES", ":capture:"),
        ("ID_MODEL_ENC", r"Test\x20webcam"),
        ("ID_SERIAL", "Test_Test_webcam"),
        ("ID_USB_INTERFACES", ":0e0100:0e0200:"),
        ("ID_USB_DRIVER", "uvcvideo"),
        ("ID_TYPE", "video"),
    }
    assert found["video1"].properties["ID_V4L_CAPABILITIES"] == ":"
    assert [found[name].attributes["index"] for name in ("video0", "video1")] == [0, 1]
    assert found["100-1:1.0"].variables == {
        "DEVTYPE": "usb_interface",
        "DRIVER": "uvcvideo",
        "PRODUCT": "1209/1/100",
        "TYPE": "239/2/1",
        "INTERFACE": "14/1/0",
        "MODALIAS": "usb:v1209p0001d0100dcEFdsc02dp01ic0Eisc01ip00in00",
    }
    assert found["media0"].path == found["100-1:1.0"].path + "/media0"
    assert not found["media0"].links and "ID_SERIAL" not in found["media0"].properties


def test_the_bus_follows_from_the_usb_key_or_else_from_bus_info():
    found = devices(model(), model(card="Old one", bus_info="usb-0000:00:14.0-3"), model(usb={}))
    assert found["video0"].links == ["v4l/by-path/platform-v4l2emu.0-video-index0"]
    serials = [found[f"video{n}"].properties.get("ID_SERIAL") for n in range(3)]
    assert serials == [None, "1209_Old_one", "1209_0001"]


def test_a_sub_device_has_no_links_and_nothing_from_querycap():
    subdev = devices("csi-bridge")["v4l-subdev0"]
    assert not subdev.links and "ID_V4L_VERSION" not in subdev.properties


def test_a_link_that_two_cards_claim_passes_to_the_one_that_stays():
    machine, link = Bench(*[model(usb={})] * 2).machine, "v4l/by-id/usb-1209_0001-video-index0"
    assert links_of(machine)[link] == "video1"
    machine.unplug("video1")
    assert links_of(machine)[link] == "video0"


@pytest.mark.parametrize("driver", ["..", "../../x", "a\nE:EVIL=1", ""])
def test_the_text_of_a_model_makes_no_path_and_no_line(driver):
    usb = {"manufacturer": "../..", "product_name": " a/b =c é ", "serial": "../" * 42}
    for device in devices(model(card="x\nE:EVIL=1", driver=driver, usb=usb)).values():
        for path, file in files_of(device, 0):
            assert posixpath.normpath(path) == path and path.split() == [path]
            assert path.count("/") == 4 or not path.startswith("/dev/v4l/")
            if path.startswith("/run/") or path.endswith("/uevent"):
                assert "\nE:EVIL" not in file


def test_a_link_that_would_be_too_long_for_a_file_name_is_left_out():
    usb = dict.fromkeys(("manufacturer", "product_name", "serial"), "x" * 126)
    assert [link.split("/")[1] for link in devices(model(usb=usb))["video0"].links] == ["by-path"]


@pytest.mark.parametrize(
    "message, sender, user, passed_on",
    [
        (b"libudev\0", (77, events.UDEV_GROUP), 0, True),
        (b"libudev\0", (77, events.UDEV_GROUP), 1000, False),
        (b"libudev\0", (77, 0), 0, False),
        (b"add@/", (0, events.KERNEL_GROUP), 0, True),
        (b"add@/", (77, events.KERNEL_GROUP), 0, False),
        (b"add@/", (0, events.KERNEL_GROUP), None, False),
    ],
)
def test_only_real_events_that_libudev_trusts_are_passed_on(message, sender, user, passed_on):
    assert is_genuine(message, sender, user) == passed_on
