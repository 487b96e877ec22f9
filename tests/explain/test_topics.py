import errno
import re
from xml.etree import ElementTree

import pytest
from click.testing import CliRunner

from support.headers import Headers
from v4l2emu.cli import main
from v4l2emu.explain import Sheet, find_topic
from v4l2emu.explain.blanking import diagram
from v4l2emu.explain.fourccs import format_macros
from v4l2emu.explain.structs import STRUCTS
from v4l2emu.explain.texts import texts
from v4l2kit import abi
from v4l2kit.timings import PRESETS, preset

KINDS = "ioctls", "structs", "calls", "errors", "constants", "fourccs", "standards", "timings"
SVG = "{http://www.w3.org/2000/svg}"


def invoke(*words):
    return CliRunner().invoke(main, ["explain", *map(str, words)], catch_exceptions=False)


def explained(*words):
    """With one blank between words."""
    result = invoke(*words)
    assert result.exit_code == 0, result.output
    return " ".join(result.stdout.split())


def test_without_a_topic_the_kinds_are_listed_with_examples_that_work():
    text = explained()
    assert all(f"{kind} such as" in text for kind in KINDS)
    examples = re.findall(r" (\S*[A-Z\d]\S*?),?(?= )", text.partition("Lists")[0])
    assert len(examples) > 12 and all(explained(example) for example in examples)


@pytest.mark.parametrize("kind", KINDS)
def test_everything_in_a_list_is_explained_as_that_kind(kind):
    _, *names = explained(kind).split()
    topics = [find_topic(name) for name in names]
    assert len(names) > 5 and len({topic._explain for topic in topics}) == 1
    for topic in topics:
        topic.explain(sheet := Sheet(80))
        assert len(str(sheet).splitlines()) > 1


def test_the_lists_have_every_ioctl_and_every_struct_that_c_has():
    assert set(explained("ioctls").split()) > {ioctl.name for ioctl in abi.IOCTLS.values()}
    assert {ioctl.struct.c_name for ioctl in abi.IOCTLS.values()} - {""} < STRUCTS.keys()


def test_no_field_is_described_that_does_not_exist():
    for name, fields in texts("fields").items():
        for field in fields:
            owners = STRUCTS.values() if name == "any" else [getattr(abi, name)]
            assert any(hasattr(owner, field) for owner in owners), (name, field)


def test_an_ioctl_has_its_number_its_struct_with_offsets_and_its_errors():
    text = explained("REQBUFS")
    assert "0xc0145608 = _IOWR('V', 8, struct v4l2_requestbuffers)" in text
    assert "0 4 u32 count" in text and "16 1 u8 flags" in text and "17 3 u8[3] reserved" in text
    assert "EBUSY The queue is streaming" in text and "another handle has a higher priority" in text


def test_an_ioctl_shows_the_struct_that_its_argument_points_to():
    assert "struct v4l2_plane: " in explained("QBUF")
    assert "Used by QUERYBUF QBUF DQBUF PREPARE_BUF" in explained("struct", "v4l2_plane")


def test_a_struct_has_the_members_of_its_union_and_the_names_of_its_values():
    text = explained("v4l2_streamparm")
    assert "4 200 union parm 4 40 v4l2_captureparm capture" in text and "VIDEO_OUTPUT=2" in text


@pytest.mark.parametrize(
    "word",
    [
        *("reqbufs", "VIDIOC_REQBUFS", "0xc0145608", "C0145608", "0xffffffffc0145608"),
        *("3222558216", "-1072409080", "_IOC(_IOC_READ|_IOC_WRITE, 0x56, 0x8, 0x14)"),
    ],
)
def test_an_ioctl_is_found_however_a_log_writes_it(word):
    assert explained(word) == explained("REQBUFS")


@pytest.mark.parametrize(
    ("word", "expected"),
    [
        ("0x5646", "VIDIOC_LOG_STATUS"),
        ("0xc0105608", "VIDIOC_REQBUFS 0xc0145608 20 bytes"),
        ("0xc00456c0", "each driver has its own"),
        ("0xc0106400", "not an ioctl of V4L2"),
        ("0xc1007c00", "_IOWR('|', 0, struct media_device_info)"),
        ("0x80047c05", "MEDIA_IOC_REQUEST_ALLOC is an ioctl of the kernel, but is not emulated"),
        ("g_enc_index", "0x8818564c = _IOR('V', 76, 2072 bytes) VIDIOC_G_ENC_INDEX is an ioctl"),
        ("0xc0485660", "VIDIOC_DECODER_CMD STOP makes a decoder finish"),
        ("0xc0305615", "VIDIOC_SUBDEV_G_FRAME_INTERVAL Gives the frame interval on a pad"),
        ("SUBDEV_S_STD", "video nodes and sub-devices"),
        ("REMOVE_BUFS", "newer than Linux 5.15"),
        ("enolck", "QUERY_DV_TIMINGS"),
        ("0x56595559", "YUYV: YUYV 4:2:2"),
        ("V4L2_PIX_FMT_YUYV", "one U and one V for 2x1 pixels"),
        ("nv12", "12 bits a pixel"),
        ("NM12", "memory plane 1 bytesperline 1920 sizeimage 1036800"),
        ("RGBP", "R5G6B5 2 bytes for 1x1 pixels, little-endian"),
        ("pgAA", "GR in even lines, BG in odd"),
        ("pGAA", "GB in even lines, RG in odd"),
        ("H264", "compressed"),
        ("fourcc:ABCD", "unknown to Linux 6.12 number 0x44434241"),
        ("V4L2_STD_PAL_I", "5.9996 MHz +/- 500 Hz"),
        ("0xb000", "members NTSC-M NTSC-M-JP NTSC-M-KR 525 lines"),
        ("NTSC", "frames at 29.97 Hz, fields at 59.94 Hz, lines at 15.734 kHz"),
        ("PAL|NTSC", "both line counts"),
        ("std:0x5646", "PAL-B1"),
        ("0x100000000", "the driver's own"),
        ("0", "The empty set"),
        ("vic:16", "front porch 88 4 sync 44 5 back porch 148 36 blanking 280 45 total 2200 1125"),
        ("1080p59.94", "148.5 MHz / 1.001 = 148.351648 MHz"),
        ("1080i50", "total 2640 562 563"),
        ("1080i50", "lines 28.125 kHz; 35.556 us each fields 50 Hz frames 25 Hz; 40 ms each"),
        ("cvt-rb:1600x900p60", "sync polarity positive negative"),
    ],
)
def test_a_topic_gives_its_facts(word, expected):
    assert expected in explained(word)


@pytest.mark.parametrize(
    ("word", "expected"),
    [
        ("VIDIOC_S_FTM", "did you mean 'S_FMT'?"),
        ("G_JPEGCMP", "did you mean 'G_JPEGCOMP'?"),
        ("v4l2_bufer", "did you mean 'v4l2_buffer'?"),
        ("SECAN", "did you mean 'SECAM'?"),
        ("1920x1080p61", "'cvt:1920x1080p61' calculates"),
        ("cvt:0x0p0", "Error: "),
        ("vic:999", "no preset for VIC 999"),
        ("fourcc:TOOLONG", "is not a fourcc"),
        ("_IOC(_IOC_READ, V, 1, 2)", "is not a topic"),
        ("\x1b[2J?????", r"'\x1b[2J?????' is not a topic; `v4l2emu explain` lists"),
        pytest.param("x" * 100_000, "at most 1000 characters", id="long"),
    ],
)
def test_an_unknown_topic_gets_a_hint(word, expected):
    result = invoke(word)
    assert result.exit_code == 1 and expected in result.stderr and not result.stdout


def test_the_diagram_is_written_whole_and_replaces_nothing_unasked(tmp_path):
    path = tmp_path / "mode.svg"
    assert "pixel clock" in explained("720p50", "--svg", path)
    assert invoke("1080p60", "--svg", path).exit_code == 1
    labels = [text.text for text in ElementTree.parse(path).iter(f"{SVG}text")]
    assert {"1280 x 720", "front porch: 440", "sync: 40", "back porch: 20"} < set(labels)
    assert invoke("1080p60", "--svg", "-").stdout == diagram(preset("1080p60"))
    assert invoke("YUYV", "--svg", tmp_path / "other.svg").exit_code == 2
    assert [each.name for each in tmp_path.iterdir()] == ["mode.svg"]


def test_the_diagram_is_to_scale():
    _, whole, *_, picture = ElementTree.fromstring(diagram(preset("720p24"))).iter(f"{SVG}rect")
    share = float(picture.get("width")) / float(whole.get("width"))
    assert share == pytest.approx(1280 / 3300, abs=0.01)


def test_every_preset_is_drawn_inside_the_page():
    for mode in PRESETS.values():
        page, *boxes = ElementTree.fromstring(diagram(mode)).iter(f"{SVG}rect")
        assert len(boxes) == 4 * len(mode.field_heights)
        for box in boxes:
            for start, size in (("x", "width"), ("y", "height")):
                end = float(box.get(start)) + float(box.get(size))
                assert float(box.get(start)) < end < float(page.get(size))


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("V4L2_PIX_FMT_MJPEG", "MJPG: Motion-JPEG"),
        ("yuv420", "YU12: Planar YUV 4:2:0"),
        ("YU12", "in C V4L2_PIX_FMT_YUV420"),
        ("V4L2_META_FMT_UVC", "UVCH:"),
        ("V4L2_CAP_STREAMING", "= 0x04000000 The node has buffers"),
        ("BUF_FLAG_ERROR", "goes in v4l2_buffer.flags"),
        ("V4L2_CID_EXPOSURE_AUTO", "name Auto Exposure type MENU"),
        ("V4L2_CID_EXPOSURE_AUTO", "1: Manual Mode"),
        ("V4L2_CID_3A_LOCK", "v4l2kit.abi.Cid.LOCK_3A"),
        ("brightness", "V4L2_CID_BRIGHTNESS = 0x00980900"),
        ("V4L2_STD_PAL_B", "PAL-B"),
        (
            "v4l2_buffer.bytesused",
            "v4l2_buffer.bytesused is the bytes that hold data type u32: 4 bytes at offset 8",
        ),
        ("bytesused", "v4l2_plane.bytesused"),
        ("buf->m.offset", "v4l2_buffer.m is offset, userptr or fd"),
        ("mmap()", "EACCES The node was not opened O_RDWR"),
        ("select", "POLLERR: the queue is not streaming"),
        ("-22", "EINVAL (22)"),
        ("errno 28", "the USB bus has too little bandwidth"),
        ("Device or resource busy", "EBUSY (16)"),
        ("EWOULDBLOCK", "DQBUF"),
        ("EXDEV", "V4L2 gives it no meaning"),
        ("0x16", "PAL-B1"),
    ],
)
def test_the_words_of_a_c_program_are_topics(words, said):
    assert said in explained(words)


def test_the_way_to_a_field_chooses_its_struct():
    assert re.findall(r"\w+\.width", explained("fmt.fmt.pix.width")) == ["v4l2_pix_format.width"]


def test_every_errno_is_known_by_its_number():
    assert all(getattr(errno, find_topic(str(n)).subject) == n for n in errno.errorcode)


def test_the_macros_of_formats_are_the_kernels(tmp_path):
    headers = Headers(tmp_path, linux_6_12=True)
    pattern = "V4L2_(PIX|TCH|SDR|META)_FMT_(?!FLAG_|PRIV_MAGIC)"
    values = headers.evaluate([name for name in headers.macros() if re.match(pattern, name)])
    assert format_macros() == {name: abi.fourcc_name(value) for name, value in values.items()}


def test_an_enumeration_that_has_meanings_has_one_for_each_member():
    for name, meanings in texts("constants").items():
        assert meanings.keys() == getattr(abi, name).__members__.keys()
