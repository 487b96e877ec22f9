"""`import` of what people paste when they have no v4l2-ctl."""

import textwrap
from fractions import Fraction

import pytest

import v4l2emu
from support.pastes import imported, info, opened
from support.running import run
from support.tools import ROOT, need
from v4l2emu.importing.dump import import_dump
from v4l2emu.importing.dump.tools.uvc import fourcc_of, interval_of
from v4l2emu.model.errors import ModelError
from v4l2kit import abi

PUBLISHED = [
    file
    for tool in ("ffmpeg", "gst", "lsusb", "compliance")
    for file in sorted((ROOT.parent / "shared/field-listings").glob(f"{tool}-*.txt"))
]
ABSENT = pytest.param(None, marks=pytest.mark.skip(reason="there are no published listings here"))

FFMPEG = """$ ffmpeg -hide_banner -f v4l2 -list_formats all -i /dev/video2
[video4linux2,v4l2 @ 0x55aa] Compressed:       mjpeg :          Motion-JPEG : 1280x720 640x360
[video4linux2,v4l2 @ 0x55aa] Raw       :     yuyv422 :           YUYV 4:2:2 : 640x360 320x180
/dev/video2: Immediate exit requested
"""
GST = r"""Probing devices...

Device found:

	name  : Speakers
	class : Audio/Sink
	caps  : audio/x-raw, format=S16LE, rate=48000
	gst-launch-1.0 ... ! pulsesink

Device found:

	name  : Desk Eye: Desk Eye
	class : Video/Source
	caps  : video/x-raw, format=YUY2, width=640, height=360, framerate={ (fraction)30/1, 15/2 }
		video/x-raw, format=YUY2, width=320, height=180, framerate=30/1
		video/x-raw(memory:DMABuf), format=DMA_DRM, drm-format=YUYV, width=320, height=180
		image/jpeg, width=(int)1280, height=(int)720, framerate=(fraction)25/1;
		image/jpeg, width=(int)640, height=(int)360, framerate=(fraction)60/1;
	properties:
		device.vendor.id = 1a2b
		device.product.id = 0042
		device.path = /dev/video2
		v4l2.device.driver = uvcvideo
		v4l2.device.card = "Desk\ Eye:\ Desk\ Eye"
		v4l2.device.bus_info = usb-0000:00:14.0-3
		v4l2.device.version = 393492 (0x00060114)
	gst-launch-1.0 v4l2src device=/dev/video2 ! ...
"""


def descriptor(heading, subtype, **fields):
    lines = [f"{heading} Interface Descriptor:", f"  bDescriptorSubtype   0 ({subtype})"]
    for key, value in fields.items():
        if isinstance(value, list):
            lines += [f"  {key}({n:2})    {each}" for n, each in enumerate(value)]
        else:
            lines.append(f"  {key:<40}{value}")
    return textwrap.indent("\n".join(lines), "      ") + "\n"


def frame(kind, index, width, height, *ticks):
    sides = {"wWidth": width, "wHeight": height, "dwDefaultFrameInterval": ticks[-1]}
    return descriptor(
        "VideoStreaming", f"FRAME_{kind}", bFrameIndex=index, **sides, dwFrameInterval=[*ticks]
    )


STREAM = (
    descriptor("VideoStreaming", "INPUT_HEADER", bNumFormats=2)
    + descriptor("VideoStreaming", "FORMAT_MJPEG", bDefaultFrameIndex=2)
    + frame("MJPEG", 1, 1280, 720, 400000)
    + frame("MJPEG", 2, 640, 360, 166666)
    + descriptor("VideoStreaming", "STILL_IMAGE_FRAME", wWidth=[99], wHeight=[99])
    + descriptor(
        "VideoStreaming", "FORMAT_UNCOMPRESSED", guidFormat="{32595559-0000-0010-8000-00aa00389b71}"
    )
    + frame("UNCOMPRESSED", 1, 640, 360, 333333, 1333333)
    + frame("UNCOMPRESSED", 2, 320, 180, 333333)
)
LSUSB = (
    """Bus 001 Device 002: ID 8087:0024 Some Hub
Bus 001 Device 004: ID 1a2b:0042 Acme Desk Eye
Device Descriptor:
  bcdUSB               2.00
  idVendor           0x1a2b Acme
  idProduct          0x0042 Desk Eye
  bcdDevice            1.07
  iManufacturer           1 Acme
  iProduct                2 Desk Eye
  iSerial                 3 SN7
    Interface Association:
      bFunctionClass         14 Video
      iFunction               2 Desk Eye
"""
    + descriptor("VideoControl", "INPUT_TERMINAL", bmControls="0x0000000a")
    + descriptor("VideoControl", "PROCESSING_UNIT", bmControls="0x00000401\n  Brightness")
    + descriptor("VideoControl", "EXTENSION_UNIT", bUnitID=4, bmControls=["0x02", "0x01"])
    + descriptor("AudioControl", "PROCESSING_UNIT", bmControls="0x000000ff")
    + STREAM
)
COMPLIANCE = f"""v4l2-compliance 1.24.1, 64 bits, 64-bit time_t

Compliance test for uvcvideo device /dev/video2:

{info("Desk Eye: Desk Eye", "usb-0000:00:14.0-3", driver="uvcvideo")}
Required ioctls:
	test VIDIOC_QUERYCAP: OK
		fail: v4l2-test-controls.cpp(1): it would not
	test VIDIOC_G/S_CTRL: FAIL
	test VIDIOC_TRY_FMT: OK (Not Supported)
	test MMAP (select): OK
	test USERPTR (select): OK (Not Supported)

Total for uvcvideo device /dev/video2: 5, Succeeded: 4, Failed: 1, Warnings: 0
"""
OFFER = {
    "MJPG": {(1280, 720): [25], (640, 360): [60]},
    "YUYV": {(640, 360): [30, Fraction(15, 2)], (320, 180): [30]},
}


def offer(device):
    return {
        entry.pixelformat: {
            tuple(size): [
                1 / each for each in device.enum_frame_intervals(entry.pixelformat, *size)
            ]
            for size in device.enum_frame_sizes(entry.pixelformat)
        }
        for entry in device.enum_formats()
    }


def sizes(offered):
    return {fourcc: sorted(each) for fourcc, each in offered.items()}


def test_ffmpeg_gives_formats_and_sizes():
    assert sizes(offer(opened(FFMPEG))) == sizes(OFFER)
    assert "rates are not known for MJPG YUYV: 30 frames/s is assumed" in imported(FFMPEG)[1]


@pytest.mark.parametrize(
    ("entry", "format"),
    [
        ("Raw : Unsupported : VYUY 4:2:2 : 64x48", {"fourcc": "VYUY", "sizes": ["64x48"]}),
        ("Raw : yuv420p : Planar YVU 4:2:0 :", "YV12"),
        ("Compressed: mjpeg : JFIF JPEG :", "JPEG"),
        ("R : yuyv422 : YUV 4:2:2 (YUYV) :", {"fourcc": "YUYV", "description": "YUV 4:2:2 (YUYV)"}),
        (
            "Raw : gray : 8-bit Greyscale : Emulated : {32-64, 2}x{16-48, 4}",
            {
                "fourcc": "GREY",
                "flags": ["EMULATED"],
                "size_range": {"min": "32x16", "max": "64x48", "step": "2x4"},
            },
        ),
    ],
)
def test_the_kernels_description_tells_what_ffmpeg_has_no_name_for(entry, format):
    assert imported(f"[video4linux2,v4l2 @ 0x1] {entry}")[0]["formats"] == [format]


def test_ffmpeg_tells_the_standards_and_the_format_that_it_opened():
    device = opened(
        "[video4linux2,v4l2 @ 0x1]  0,               ff, PAL\n"
        "Input #0, video4linux2,v4l2, from '/dev/video0':\n"
        "  Stream #0:0: Video: rawvideo (UYVY / 0x59565955), uyvy422, 720x576, 25 fps, 25 tbr\n"
        "Output #0, mp4, to 'a.mp4':\n"
        "  Stream #0:0: Video: h264, yuv420p, 360x288, 25 fps\n"
    )
    assert device.get_standard() == abi.Std.PAL
    assert (device.get_format().pixelformat, device.get_format().height) == ("UYVY", 576)


def test_gst_device_monitor_gives_the_identity_and_the_rates():
    device, (model, _) = opened(GST), imported(GST)
    assert offer(device) == OFFER
    assert (device.info.card, device.info.version) == ("Desk Eye: Desk Eye", (6, 1, 20))
    assert (model["behaves_like"], model["usb"]["product"]) == ("uvcvideo", "0042")


def test_pipewire_spells_it_otherwise():
    model, _ = imported("""
        video/x-raw, format={ NV12, GRAY8 }, width=[ 32, 64, 2 ], height=[ 16, 48 ], \
            framerate=[ 1/1, 90/1 ]
        properties:
            device.vendor.id = 6699
            device.product.id = 0x0042
            api.v4l2.cap.card = "Port\\,\\ left"
            api.v4l2.cap.bus_info = usb-1
            api.v4l2.cap.version = 5.10.3
    """)
    assert (model["card"], model["driver_version"]) == ("Port, left", "5.10.3")
    assert model["usb"] == {"vendor": "1a2b", "product": "0042"}
    assert model["formats"][1] == {
        "fourcc": "GREY",
        "size_range": {"min": "32x16", "max": "64x48", "step": "2x1"},
        "rate_range": {"min": 1, "max": 90},
    }


def test_lsusb_gives_what_uvcvideo_would_make_of_the_camera():
    device, (model, notes) = opened(LSUSB), imported(LSUSB)
    assert list(offer(device).items()) == list(OFFER.items())
    assert (device.info.card, device.get_format().width) == ("Desk Eye: Desk Eye", 640)
    assert (model["usb"]["revision"], model["usb"]["serial"]) == ("0107", "SN7")
    assert [abi.Cid(c.id).name for c in device.enum_controls() if c.id & 0xFFFF > 1] == [
        *("BRIGHTNESS", "POWER_LINE_FREQUENCY", "EXPOSURE_AUTO", "EXPOSURE_ABSOLUTE")
    ]
    assert [each["selector"] for each in model["extension_units"][0]["controls"]] == [2, 9]
    assert "lsusb shows no ranges: those of the controls are assumed" in notes
    assert not [note for note in notes if note.startswith("line") or "--card" in note]


def test_each_streaming_interface_is_a_node():
    with v4l2emu.Emulator(imported(LSUSB + STREAM.replace("1280", "960"))[0]) as emulator:
        assert emulator.open("video1").enum_frame_sizes("MJPG")[0].width == 960


@pytest.mark.parametrize(
    ("ticks", "terms"),
    [(333333, (1, 30)), (333667, (100, 2997)), (83263, (513, 61612)), (20000000, (2, 1))],
)
def test_intervals_are_simplified_as_the_driver_does_it(ticks, terms):
    assert Fraction(*terms) == pytest.approx(Fraction(ticks, 10**7), rel=1e-4)
    assert interval_of(ticks) == abi.Fract(*terms)


@pytest.mark.parametrize(
    ("guid", "fourcc"),
    [
        ("{4e563132-0000-1000-8000-00aa00389b71}", "NV12"),
        ("{3231564e-0000-0010-8000-00aa00389b71}", "NV12"),
        ("{47524247-0000-1000-8000-00aa00389b71}", "GRBG"),
        ("{47425247-0000-0010-8000-00aa00389b71}", "GRBG"),
        ("{20363159-0000-0010-8000-00aa00389b71}", "Y16"),
        ("{00000032-0002-0010-8000-00aa00389b71}", "GREY"),
        ("{e436eb7d-524f-11ce-9f53-0020af0ba770}", "BGR3"),
        ("{12345678-0000-0010-8000-00aa00389b71}", None),
    ],
)
def test_a_guid_is_read_in_either_byte_order(guid, fourcc):
    assert fourcc_of(guid) == fourcc


def test_v4l2_compliance_tells_what_the_driver_lacks():
    model, notes = imported(COMPLIANCE)
    assert "TRY_FMT" in model["unsupported"]
    assert model["io"] == ["mmap", "dmabuf"]
    assert "the card fails tests that its model may pass: G/S_CTRL" in notes
    assert not [note for note in notes if note.startswith("line")]


def test_the_old_v4l2_compliance_names_the_node_after_its_info():
    old = "{}\nCompliance test for device /dev/video{} (not using libv4l2):\n"
    old += "\ttest VIDIOC_QUERYCAP: OK\n\ttest VIDIOC_TRY_FMT: OK{}\n"
    paste = old.format(info("A", "usb-1"), 0, "") + old.format(
        info("B", "usb-2"), 1, " (Not Supported)"
    )
    assert [imported(paste, n)[0].get("unsupported") for n in (1, 2)] == [None, ["TRY_FMT"]]


@pytest.mark.parametrize("order", [1, -1])
def test_several_in_one_paste_add_up_to_one_card(order):
    paste = "\nand then:\n".join([FFMPEG, GST, LSUSB, COMPLIANCE][::order])
    device, (model, notes) = opened(paste), imported(paste)
    assert not [note for note in notes if "--card" in note or "understood" in note]
    assert list(offer(device).items()) == list(OFFER.items())
    assert (device.info.bus_info, model["usb"]["serial"]) == ("usb-0000:00:14.0-3", "SN7")
    assert "TRY_FMT" in model["unsupported"]


def test_v4l2_ctl_is_completed_but_not_overruled():
    model, _ = imported(f"{info('Desk Eye', driver='uvcvideo')}[0]: 'YUYV'\n{LSUSB}")
    assert (model["card"], model["usb"]["vendor"]) == ("Desk Eye", "1a2b")
    assert [each["fourcc"] for each in model["formats"]] == ["YUYV"]
    assert len(model["formats"][0]["sizes"]) == 2


def test_the_hubs_in_a_whole_lsusb_spoil_nothing():
    hub = "Hub Descriptor:\n Hub Port Status:\n   Port 1: 0000.0100 power\nDevice Status: 0x0001\n"
    paste = info("Desk Eye", driver="uvcvideo") + LSUSB
    assert imported(paste + 4 * f"Bus 002 Device 001: ID 1d6b:0002 Hub\n{hub}") == imported(paste)


def test_one_line_of_lsusb_gives_the_ids_of_the_card_that_it_names():
    lines = "".join(LSUSB.splitlines(keepends=True)[:2])
    assert imported(info("Desk Eye") + lines)[0]["usb"] == {"vendor": "1a2b", "product": "0042"}
    assert "usb" not in imported(info("Other") + lines)[0]


@pytest.mark.parametrize(
    "other",
    [
        FFMPEG.replace("video2", "video4"),
        FFMPEG.replace("0x360", "0x400").replace("720", "800"),
        LSUSB.replace("0042", "0043"),
        info("Another", "usb-0000:00:14.0-9"),
    ],
    ids=["path", "sizes", "ids", "bus"],
)
def test_what_contradicts_is_another_card(other):
    assert "card 1 of 2" in "\n".join(imported(GST + other)[1])


@pytest.mark.parametrize("paste", [FFMPEG, GST, LSUSB, COMPLIANCE], ids=lambda text: text[:9])
@pytest.mark.parametrize("damage", ["quoted", "wrapped", "commented"])
def test_a_damaged_paste_gives_the_same_model(paste, damage):
    wrapped = (textwrap.fill(line, 72, break_on_hyphens=False) for line in paste.split("\n"))
    damaged = {
        "quoted": textwrap.indent(paste, "> "),
        "commented": textwrap.indent(paste, "    # "),
        "wrapped": "\n".join(wrapped),
    }
    assert imported(damaged[damage])[0] == imported(paste)[0]


@pytest.mark.parametrize(
    ("tool", "words"),
    [
        ("ffmpeg", "-f v4l2 -list_formats all -i /dev/video0"),
        ("v4l2-compliance", "-v"),
    ],
)
def test_the_real_tools_output_on_a_card_gives_its_sizes_back(tool, words):
    done = run("uvc-webcam", [need(tool), *words.split()], check=False)
    paste = done.stdout + done.stderr
    with v4l2emu.Emulator("uvc-webcam") as original:
        assert sizes(offer(opened(paste))) == sizes(offer(original.open()))
    assert not [note for note in imported(paste)[1] if "understood" in note]


@pytest.mark.parametrize("file", PUBLISHED or [ABSENT], ids=lambda file: file and file.stem)
def test_a_published_listing_gives_a_card_that_streams(file):
    model, notes = import_dump(file.read_bytes(), file.name)
    assert not [note for note in notes if "understood" in note or "--card" in note]
    emulator = v4l2emu.Emulator(model, clock=v4l2emu.VirtualClock())
    with emulator, emulator.open().capture() as frames:
        assert len(frames.get().data) > 1000


@pytest.mark.parametrize(
    ("raw", "seems", "ask"),
    [
        (b"Driver Info:\n\tDriver Name : vivid\n\tAdapter Name : a\n", "cec-ctl", "v4l2-ctl"),
        (b'[pid 7] ioctl(3</dev/video0>, VIDIOC_QUERYCAP, {driver="c"}) = 0', "strace", "--all"),
        (b'write(1, "Driver Info:\\n", 13Driver Info:\nCard type : A\n) = 13', "strace", "--all"),
        (b"Bus 002 Device 003: ID 1234:5678 Cam\n  bLength  18", "lsusb", "lsusb -v -d"),
        (b"\ttest VIDIOC_QUERYCAP: OK", "v4l2-compliance, without", "--all"),
        (b"[video4linux2,v4l2 @ 0x1] ioctl(VIDIOC_STREAMON): Broken", "ffmpeg", "-list_formats"),
        (b'[dshow @ 0000] "Cam" (video)', "Windows or macOS", "on Linux"),
        (b"Available cameras\n0 : imx708 (/base/soc/i2c0mux/imx708@1a)", "libcamera", "media-ctl"),
        (GST.replace("v4l2src", "libcamerasrc").replace("Desk Eye:", "/base/soc").encode()[110:],
         "libcamera", "media-ctl"),
        (b"[   12.345678] usb 1-1: device descriptor read, error -71\n" * 60, "kernel", "--all"),
        (b"digraph board {\n\trankdir=TB", "--print-dot", "media-ctl -d /dev/media0 -p"),
        (b"\x89PNG\r\n\x1a\n" + bytes(range(256)), "a picture", "as text"),
        (b'{"version": 1, "card": "Cam"}', "JSON", "v4l2emu run"),
        (b"Size: big\nIt does not work: at all\n" * 40, "no facts", "--all"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)  # fmt: skip
def test_anything_else_gets_one_line(raw, seems, ask):
    with pytest.raises(ModelError) as refused:
        import_dump(raw, "paste")
    (line,) = str(refused.value).splitlines()
    assert seems in line and ask in line


def test_a_log_beside_a_listing_is_one_note():
    _, notes = imported(FFMPEG + "[   12.345678] uvcvideo: Failed to set: -32\n" * 60)
    assert [note for note in notes if note.startswith("line")] == [
        "lines 5-64: skipped, since a log of the kernel"
    ]
