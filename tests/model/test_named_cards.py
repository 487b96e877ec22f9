"""The bundled models of real products, against the listings that they come from."""

import re

import pytest

import v4l2emu
from support.clients import frames_of
from support.dumps import facts_of, printed
from support.pictures import assert_bars
from support.running import run
from support.tools import ROOT, need
from v4l2emu.model.load import load_model
from v4l2kit import abi

IDS = {"logitech-c920": "046d:082d", "ms2109-hdmi": "534d:2109", "usbtv007": "1b71:3002"}
# What tells of the reporter's machine, and not of the card.
OF_THE_MACHINE = ("Businfo", "Driverversion")


def published(name):
    if not (file := ROOT.parent / "shared" / name).exists():
        pytest.skip("there are no published listings here")
    return file.read_text()


@pytest.mark.parametrize("name", IDS)
def test_it_has_its_usb_ids_and_says_where_it_comes_from(name):
    model = load_model(name)
    assert f"{model.usb.vendor:04x}:{model.usb.product:04x}" == IDS[name]
    assert "From published listings, not checked on hardware" in model.description


@pytest.mark.parametrize("name", ["logitech-c920", "ms2109-hdmi"])
def test_the_metadata_node_follows_the_camera_before_other_cards(name):
    with v4l2emu.Emulator(name, "hdmi-capture") as emulator:
        assert emulator.open("video1").info.types == (abi.BufType.META_CAPTURE,)


def test_the_ms2109_prints_its_listing():
    wanted = facts_of(published("field-dumps/07-ms2109-hdmi-dongle.txt"))
    got = facts_of(printed("ms2109-hdmi"))
    assert [
        line for line in wanted if line not in got and not line.startswith(OF_THE_MACHINE)
    ] == []
    modes = [[x for x in each if x.startswith(("Size:", "Interval:"))] for each in (got, wanted)]
    assert modes[0] == modes[1]


def test_the_usbtv007_prints_its_listing():
    wanted = facts_of(published("field-dumps/16-usbtv-ntsc.txt"))
    got = facts_of(printed("usbtv007"))
    missing = [line for line in wanted if line not in got and not line.startswith(OF_THE_MACHINE)]
    # The listing is from before Linux 3.17, which gave every node EXT_PIX_FORMAT.
    assert missing == ["Capabilities:0x85000001", "DeviceCaps:0x05000001"]
    assert {"Capabilities:0x85200001", "DeviceCaps:0x05200001"} <= {*got}


def test_the_c920_has_the_modes_and_the_identity_of_its_descriptors():
    listing = published("field-listings/lsusb-01.txt")
    wanted = [
        (int(width), int(height), [round(1e7 / int(n), 1) for n in re.findall(r"\) +(\d+)", rest)])
        for width, height, rest in re.findall(
            r"wWidth +(\d+)\s+wHeight +(\d+).*?((?:\s+dwFrameInterval\([ \d]+\) +\d+)+)",
            listing,
            re.S,
        )
    ]
    with v4l2emu.Emulator("logitech-c920") as emulator:
        camera = emulator.open()
        fourccs = [entry.pixelformat for entry in camera.enum_formats()]
        got = [
            (*size, [float(1 / each) for each in camera.enum_frame_intervals(fourcc, *size)])
            for fourcc in fourccs
            for size in camera.enum_frame_sizes(fourcc)
        ]
    assert (fourccs, got) == (["YUYV", "H264", "MJPG"], wanted)
    usb = load_model("logitech-c920").usb
    assert f"ID {usb.vendor:04x}:{usb.product:04x} Logitech, Inc. {usb.product_name}" in listing
    assert re.search(rf"bcdDevice +{usb.revision >> 8:x}\.{usb.revision & 0xFF:02x}\n", listing)


def test_the_usbtv007_cannot_tell_that_its_cable_is_out():
    with v4l2emu.Emulator("usbtv007") as emulator:
        emulator.set_signal("no-cable")
        assert not emulator.open().get_input().status


@pytest.mark.parametrize(
    ("name", "options", "size"),
    [
        ("logitech-c920", "-input_format h264 -video_size 640x360", (640, 360)),
        ("ms2109-hdmi", "-input_format mjpeg -video_size 1280x720 -framerate 60", (1280, 720)),
        ("usbtv007", "-standard NTSC", (720, 480)),
    ],
)
def test_ffmpeg_captures_from_it(name, options, size):
    source = f"-v error -f v4l2 {options} -i /dev/video0"
    line = [need("ffmpeg"), *f"{source} -frames:v 2 -pix_fmt rgb24 -f rawvideo -".split()]
    first, _ = frames_of(run(name, line, text=False).stdout, *size)
    assert_bars(first, tolerance=8)
