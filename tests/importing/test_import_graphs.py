"""`import` of `media-ctl -p`: the card has the same graph, and its pipeline can be mended."""

import errno
import quopri
import re
import textwrap
from fractions import Fraction
from pathlib import Path

import pytest

import v4l2emu
from support.pastes import imported, info
from support.running import run
from support.tools import ROOT, need
from v4l2emu.model.written import written_json
from v4l2kit import DeviceError, abi
from v4l2kit.abi import EntityFunction, MbusCode, MbusFramefmt

OWN = sorted(Path(__file__).with_name("graphs").glob("*.txt"))
PUBLISHED = sorted((ROOT.parent / "shared/field-listings").glob("mediactl-*.txt"))
ISP, SCALER = (file.read_text() for file in OWN)


def started(paste):
    return v4l2emu.Emulator(imported(paste)[0], clock=v4l2emu.VirtualClock())


def words(listing):
    """Without what differs between the versions of media-ctl."""
    text = re.sub(r"(?m)^> ?|, 0 routes|stream:0 ", "", listing)
    return text[text.index("Media controller") :].lower().split()


@pytest.mark.parametrize("file", [*OWN, *PUBLISHED], ids=lambda file: file.stem)
def test_media_ctl_prints_the_listing_back(file, tmp_path):
    model, notes = imported(file.read_text())
    assert not [note for note in notes if "understood" in note or "skipped" in note]
    (tmp_path / "model.json").write_text(written_json(model))
    node = re.search(r"/dev/media\d|$", file.read_text())[0] or "/dev/media0"
    printed = run(tmp_path / "model.json", [need("media-ctl"), "-d", node, "-p"]).stdout
    assert words(printed) == words(file.read_text())


def test_the_reporters_mismatch_fails_until_the_pads_agree():
    with started(ISP) as emulator:
        card, isp = emulator.open("video7"), emulator.open("v4l-subdev4")
        with pytest.raises(DeviceError, match='"cam77 3-0010":0 -> "acme_isp":0') as refusal:
            card.capture().__enter__()
        assert refusal.value.errno == errno.EPIPE
        isp.set_pad_format(emulator.open("v4l-subdev0").get_pad_format())
        leaving = isp.get_pad_format(2)
        assert (leaving.width, leaving.code) == (320, MbusCode.YUYV8_2X8)
        card.set_format("YUYV", 320, 240)
        with card.capture() as frames:
            first, second = (frames.get().timestamp_ns for _ in range(2))
        assert second - first == 40_000_000


def test_a_receiver_has_its_timings_and_can_be_linked_in():
    with started(ISP) as emulator:
        media, receiver = emulator.open("media1"), emulator.open("v4l-subdev2")
        media.set_link(("cam77 3-0010", 0), ("acme_isp", 0), False)
        media.set_link(("hdmi-rx 2-000f", 0), ("acme_isp", 0))
        signal = receiver.query_dv_timings()
        assert (signal.width, signal.frame_rate, signal.standards) == (1280, 50, 0)
        assert receiver.get_dv_timings().frame_rate > Fraction(599, 10)
        receiver.set_dv_timings(signal)
        emulator.open("v4l-subdev4").set_pad_format(receiver.get_pad_format())
        card = emulator.open("video7")
        card.set_format("YUYV", 1280, 720)
        with card.capture() as frames:
            assert len(frames.get().data) == 1280 * 720 * 2


def test_the_kind_of_a_node_is_guessed_and_said_to_be():
    with started(ISP) as emulator:
        types = [emulator.open(f"video{n}").info.types[0].name for n in (7, 3, 4)]
    assert types == ["VIDEO_CAPTURE", "META_CAPTURE", "META_OUTPUT"]
    assert imported(SCALER)[0]["type"] == "m2m"
    notes = "\n".join(imported(ISP)[1])
    assert "/dev/video7, /dev/video3, /dev/video4: only the graph tells" in notes
    assert "/dev/v4l-subdev4: how formats pass through it is guessed: pad 2 follows 0" in notes


def hard_wrapped(text, width):
    return "\n".join(
        line[at : at + width]
        for line in text.expandtabs().split("\n")
        for at in range(0, len(line) or 1, width)
    )


DAMAGE = {
    "quoted": lambda text: textwrap.indent(text, "> > "),
    "logged": lambda text: textwrap.indent(text, "Jan 02 10:11:12 host cam[77]: "),
    "wrapped": lambda text: "\n".join(
        textwrap.fill(line, 48, break_on_hyphens=False) for line in text.split("\n")
    ),
    "terminal": lambda text: hard_wrapped(text, 60),
    "one line": lambda text: " ".join(text.split()),
    "html": lambda text: text.replace("<", "&lt;").replace(">", "&gt;").replace('"', "&quot;"),
    "typeset": lambda text: re.sub('"(.*)"', "\u201c\\1\u201d", text).replace("- e", "\u2022 e"),
    "mail": lambda text: quopri.encodestring(text.encode()).decode(),
    "double spaced": lambda text: text.replace("\n", "\n\n"),
    "prose after it": lambda text: hard_wrapped(text, 50) + "2 more things",
    "twice": lambda text: text.replace("800x600", "64x64") + text,
    "commands": lambda text: (
        text + '$ media-ctl -V \'"a":0 [fmt:Y8_1X8/2x2]\' \\\n\'"b":1 -> "c":0 [1]\''
    ),
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_listing_gives_the_same_model(damage):
    assert imported(DAMAGE[damage](ISP))[0] == imported(ISP)[0]


ROUTED = """
- entity 1: demux (3 pads, 1 link, 3 routes)
    type V4L2 subdev subtype Unknown flags 0
    device node name /dev/v4l-subdev0
  routes:
    0/0 -> 1/0 [ACTIVE]
    0/1 -> 2/0 [ACTIVE]
    0/2 -> 2/1 [INACTIVE]
  pad0: SINK,MUST_CONNECT
    [stream:0 fmt:UYVY8_1X16/640x480 field:none]
    [stream:1 fmt:META_8/640x2 field:none]
  pad1: SOURCE
    [stream:0 fmt:UYVY8_1X16/640x480 field:none]
    -> "dma":0 [ENABLED]
  pad2: SOURCE
    [stream:0 fmt:META_8/640x2 field:none]
"""


def test_routes_and_the_formats_of_their_streams():
    model, notes = imported(ROUTED)
    assert "quirks" not in model
    assert "line 14: the entity at the other end is not listed, so it is made up" in notes
    with v4l2emu.Emulator(model) as emulator:
        demux = emulator.open("v4l-subdev0")
        assert [(r.sink_stream, r.flags) for r in demux.get_routes()] == [(0, 1), (1, 1), (2, 0)]
        assert [demux.get_pad_format(0, stream=n).height for n in (0, 1)] == [480, 2]
        graph = demux.get_graph()
        assert abi.PadFlag.MUST_CONNECT in graph.entity(1).pads[0].flags
        assert graph.entity("dma").node == "emu:video0"


def test_the_listing_of_2011():
    with started("""
        - entity 5: resizer (2 pads, 1 link)
            type V4L2 subdev subtype Unknown
            device node name /dev/v4l-subdev2
          pad0: Input [SGRBG10 752x480 (2,0)/748x480]
          pad1: Output [UYVY2X8 374x240]
            -> 'resizer output':pad0 [IMMUTABLE,ACTIVE]
    """) as emulator:
        resizer = emulator.open("v4l-subdev2")
        assert resizer.get_pad_format() == MbusFramefmt(752, 480, MbusCode.SGRBG10_1X10)
        assert resizer.get_pad_format(1).code is MbusCode.UYVY8_2X8
        assert resizer.get_pad_selection().left == 2
        assert resizer.get_graph().links[0].flags == 3


NODES = f"""
$ v4l2-ctl -d /dev/video7 -D --list-formats
{info("Main path", "platform:acme-isp", abi.Cap.VIDEO_CAPTURE_MPLANE | abi.Cap.STREAMING)}
ioctl: VIDIOC_ENUM_FMT
	Type: Video Capture Multiplanar
	[0]: 'NV12' (Y/CbCr 4:2:0)
$ v4l2-ctl -d /dev/v4l-subdev0 -l
analogue_gain 0x009e0903 (int) : min=0 max=99 step=1 default=7 value=7
$ v4l2-ctl -d /dev/video9 -D
{info("Other", bus="usb-1")}
"""


@pytest.mark.parametrize("paste", [ISP + NODES, NODES + ISP], ids=["after", "before"])
def test_v4l2_ctl_describes_the_nodes_of_a_graph(paste):
    assert "card 1 of 2" in "\n".join(imported(paste)[1])
    with started(paste) as emulator:
        card = emulator.open("video7")
        assert (card.info.card, card.info.types[0].name) == ("Main path", "VIDEO_CAPTURE_MPLANE")
        assert card.get_format().pixelformat == "NV12"
        assert emulator.open("v4l-subdev0").get_control("analogue_gain") == 7
        assert card.get_graph().info.model == "Acme ISP"
        assert len(card.get_graph().entities) == 7


UVC = """
Media device information
driver          uvcvideo
model           Two eyes
serial          A7
bus info        usb-0000:00:14.0-2
hw revision     0x12
""" + "".join(
    f"""
- entity {id}: Two eyes (1 pad, 1 link)
    type Node subtype V4L flags 0
    device node name /dev/video{id}
  pad0: Sink
    <- "Camera {id}":0 [ENABLED,IMMUTABLE]
- entity {id + 1}: Two eyes (0 pad, 0 link)
    type Node subtype V4L flags 0
    device node name /dev/video{id + 1}
- entity {id + 20}: Camera {id} (1 pad, 1 link)
    type V4L2 subdev subtype Sensor flags 0
  pad0: Source
    -> "Two eyes":0 [ENABLED,IMMUTABLE]
"""
    for id in (2, 4)
)


def test_the_graph_of_a_usb_camera_goes_with_its_preset():
    model, _ = imported(UVC + "[0]: 'MJPG' (Motion-JPEG, compressed)")
    assert (model["behaves_like"], model["usb"]["serial"]) == ("uvcvideo", "A7")
    assert [node.get("follows") for node in model["other_nodes"][:3]] == [None, None, 2]
    with v4l2emu.Emulator(model, clock=v4l2emu.VirtualClock()) as emulator:
        assert emulator.nodes == ("video2", "video3", "video4", "video5")
        assert emulator.open("video5").get_format().pixelformat == "UVCH"
        graph = emulator.open("media0").get_graph()
        assert [(k.source.entity_id, k.sink.entity_id) for k in graph.links] == [(22, 2), (24, 4)]
        assert graph.entity(22).function is EntityFunction.CAM_SENSOR
        with emulator.open("video2").capture() as frames:
            assert bytes(frames.get().data[:2]) == b"\xff\xd8"


def test_each_media_device_is_a_card():
    assert imported(ISP + SCALER, card=2)[0]["card"] == "acme-m2m"


@pytest.mark.parametrize(
    ("old", "new", "note"),
    [
        ("SBGGR10_1X10", "NEW_1X99", "line 56: the bus code NEW_1X99 is not known"),
        ('-> "acme_isp":0 []', '-> "acme_isp":2 []', "does not lead from a source to a sink"),
        ("/dev/video3", "/dev/vbi0", "/dev/vbi0 is not emulated"),
        ("/dev/v4l-subdev2", "/dev/v4l-subdev0", "another entity has /dev/v4l-subdev0"),
        ("(4 pads", "(999 pads", "995 of the pads of this entity are not listed"),
        (
            '-> "acme_main":0',
            '-> "acme_main":300',
            "256 pads, and 1024 links: the rest is left out",
        ),
        ("crop:(8,4)/784x592", "crop:(8,4)/784", "line 20: not understood"),
        ("320x240@", "4294967295x1@", "SUBDEV_G_FMT pad 0 differs from the model in width"),
    ],
)
def test_what_a_card_cannot_be_is_named_and_the_rest_is_kept(old, new, note):
    model, notes = imported(ISP.replace(old, new))
    assert note in "\n".join(notes)
    assert len(v4l2emu.Emulator(model).open("media1").get_graph().entities) == 7
