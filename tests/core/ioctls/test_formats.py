import pytest

from support.bench import SMALL, Bench, model, opened, refused, timings
from support.pictures import assert_bars
from v4l2emu.model.load import bundled_names
from v4l2kit import abi
from v4l2kit.abi import (
    BufType,
    Colorspace,
    Field,
    FmtFlag,
    MbusCode,
    PixFmtFlag,
    Quantization,
    XferFunc,
    YcbcrEncoding,
)

NINE = {
    BufType.VIDEO_CAPTURE: ("uvc-webcam", "video0"),
    BufType.VIDEO_OUTPUT: ("hdmi-output", "video0"),
    BufType.VIDEO_CAPTURE_MPLANE: ("hdmi-mplane", "video0"),
    BufType.VIDEO_OUTPUT_MPLANE: (model(type="output-mplane", formats=["NM12"]), "video0"),
    BufType.VIDEO_OVERLAY: ("overlay-tv", "video0"),
    BufType.SDR_CAPTURE: ("sdr-transceiver", "swradio0"),
    BufType.SDR_OUTPUT: ("sdr-transceiver", "swradio1"),
    BufType.META_CAPTURE: ("csi-bridge", "video2"),
    BufType.META_OUTPUT: ("csi-bridge", "video3"),
}
CSC = ["CSC_COLORSPACE", "CSC_XFER_FUNC", "CSC_YCBCR_ENC", "CSC_QUANTIZATION"]
WISHES = {
    "CSC_COLORSPACE": {"colorspace": Colorspace.BT2020},
    "CSC_XFER_FUNC": {"xfer_func": XferFunc.NONE},
    "CSC_YCBCR_ENC": {"ycbcr_enc": YcbcrEncoding.BT709},
    "CSC_QUANTIZATION": {"quantization": Quantization.FULL_RANGE},
}
each_type = pytest.mark.parametrize("type", NINE, ids=lambda type: type.name)


def converting(flags, fourcc="YUYV"):
    return opened(model(formats=[{"fourcc": fourcc, "sizes": [SMALL], "flags": flags}]))


@each_type
def test_each_type_enumerates_and_negotiates(type):
    card = opened(*NINE[type])
    listed = card.listed("ENUM_FMT", type=type, reserved=b"x" * 12)
    assert listed and all(each.description and not any(each.reserved) for each in listed)
    now = card.G_FMT(type)
    assert card.TRY_FMT(now) == card.S_FMT(now) == now
    granted = card.S_FMT(type, b"\xff" * 200)
    assert granted == card.TRY_FMT(type, b"\xff" * 200)
    assert card.G_FMT(type).fmt[:16] == granted.fmt[:16]


@each_type
def test_a_type_that_the_node_lacks_is_invalid(type):
    card = opened(*NINE[type])
    for other in {*BufType, BufType(99)} - {type, card.type}:
        for name in ("ENUM_FMT", "G_FMT", "S_FMT", "TRY_FMT"):
            with refused("EINVAL"):
                getattr(card, name)(type=other)


@each_type
def test_each_type_but_overlay_streams(type):
    card = opened(*NINE[type])
    if type is BufType.VIDEO_OVERLAY:
        with refused("EINVAL"):
            card.allocate(type=type)
        return
    card.start()
    for sequence in range(3):
        buffer = card.take()
        assert (buffer.type, buffer.sequence) == (type, sequence)
        assert all(plane.bytesused for plane in card.planes(buffer))


def test_preferred_formats_come_first():
    assert opened("hdmi-capture").fourccs() == ["YUYV", "UYVY", "NV12", "RGB3", "BGR3"]


@pytest.mark.parametrize("name", bundled_names())
def test_every_listed_format_can_be_set(name):
    bench = Bench(name)
    for card in (bench.open(node.name) for node in bench.machine.nodes if node.context.streams):
        at = 8 if card.node.spec.type.is_video else 0
        for entry in card.listed("ENUM_FMT"):
            code = entry.pixelformat.to_bytes(4, "little")
            assert card.S_FMT(fmt=bytes(at) + code).fmt[at : at + 4] == code


def test_without_io_mc_the_bus_code_is_ignored_and_the_list_follows_the_input():
    card = opened(model(inputs=["Colour", {"name": "Infrared", "formats": ["GREY"]}]))
    assert card.fourccs(mbus_code=0x1234) == ["YUYV"]
    card.S_INPUT(1)
    assert card.fourccs() == ["GREY"]
    assert card.G_FMT().pix.pixelformat == abi.fourcc("GREY")


def test_with_io_mc_the_bus_code_filters_whatever_is_configured():
    card = opened("csi-bridge")
    for code in (MbusCode.RGB888_1X24, MbusCode.UYVY8_1X16):
        pad = abi.MbusFramefmt(code=code)
        card.bench.open("v4l-subdev0").SUBDEV_S_FMT(abi.SubdevWhich.ACTIVE, 0, pad)
        assert card.fourccs() == ["UYVY", "YUYV", "RGB3", "BGR3"]
        assert card.fourccs(mbus_code=MbusCode.RGB888_1X24) == ["RGB3", "BGR3"]
        assert card.fourccs(mbus_code=MbusCode.SRGGB8_1X8) == []


def test_every_flag_can_be_enumerated():
    coded = {"fourcc": "H264", "flags": ["CONTINUOUS_BYTESTREAM", "DYN_RESOLUTION"]}
    raw = {"fourcc": "YUYV", "flags": ["EMULATED", *CSC]}
    decoder = opened(model(type="m2m", output_formats=[coded], formats=[raw]))
    assert decoder.ENUM_FMT(0, BufType.VIDEO_OUTPUT).flags == 0x1 | 0x4 | 0x8
    assert decoder.ENUM_FMT(0).flags == 0x2 | 0x1E0
    assert opened("jpeg-encoder", "video1").ENUM_FMT(0).flags == 0x1 | 0x10
    assert opened("csi-bridge", "video2").ENUM_FMT(0).flags == FmtFlag.META_LINE_BASED


def test_a_wish_is_adjusted_and_never_refused():
    card = opened("uvc-webcam")
    pix = card.set_format("ABCD", (1300, 700), field=Field.SEQ_BT)
    assert (pix.pixelformat, pix.field) == (abi.fourcc("YUYV"), Field.NONE)
    assert (pix.width, pix.height, pix.bytesperline, pix.sizeimage) == (1280, 720, 2560, 1843200)


def test_a_receiver_without_a_scaler_grants_only_the_size_of_its_timings():
    assert opened("hdmi-capture").set_format(size=(640, 480)).width == 1920


def test_try_fmt_changes_nothing_and_works_while_buffers_exist():
    card = opened("uvc-webcam")
    card.allocate()
    assert card.set_format(size=(160, 120), ioctl="TRY_FMT").width == 160
    assert card.size == (640, 480)
    with refused("EBUSY", "REQBUFS(0)"):
        card.another().set_format(size=(160, 120))


def test_padded_lines_are_granted_and_drawn():
    card = opened()
    pix = card.set_format(bytesperline=1024)
    assert (pix.bytesperline, pix.sizeimage) == (1024, 1024 * 80)
    assert_bars(card.snapshot())


@pytest.mark.parametrize("name", ["hdmi-capture", "hdmi-mplane"])
def test_each_format_of_a_receiver_shows_the_bars(name):
    card = opened(name)
    card.S_DV_TIMINGS(timings("720x576p50"))
    card.set_signal("720x576p50")
    for entry in card.listed("ENUM_FMT"):
        card.S_FMT(fmt=abi.PixFormat(pixelformat=entry.pixelformat).pack())
        assert_bars(card.snapshot())


@pytest.mark.parametrize("flag", CSC)
def test_set_csc_changes_the_pixels_only_where_the_format_has_the_flag(flag):
    plain, wish = converting([]).grab(), WISHES[flag]
    others = [other for other in CSC if other != flag]
    for flags, asked, taken in (([flag], 2, True), ([flag], 0, False), (others, 2, False)):
        card = converting(flags)
        pix = card.set_format(flags=PixFmtFlag(asked), **wish)
        assert (wish.items() <= vars(pix).items()) == taken
        assert (card.grab() != plain) == taken


@pytest.mark.parametrize("flag", ["CSC_YCBCR_ENC", "CSC_QUANTIZATION"])
def test_another_encoding_or_range_holds_the_same_colours(flag):
    card = converting(CSC)
    card.set_format(flags=PixFmtFlag.SET_CSC, **WISHES[flag])
    assert_bars(card.snapshot())


def test_the_hsv_encoding_shares_the_flag_of_the_ycbcr_encoding():
    card = converting(["CSC_HSV_ENC"], "HSV3")
    before, wish = card.grab(), YcbcrEncoding(abi.HsvEncoding.HUE_256)
    assert card.set_format(flags=PixFmtFlag.SET_CSC, ycbcr_enc=wish).ycbcr_enc == wish
    assert card.grab() != before


def test_the_fields_after_priv_count_only_with_the_magic_number():
    wish = {"flags": PixFmtFlag.SET_CSC, "quantization": Quantization.FULL_RANGE}
    pix = converting(CSC).set_format(priv=0, **wish)
    assert (pix.priv, pix.flags, pix.quantization) == (abi.PIX_FMT_PRIV_MAGIC, 0, 0)


def test_line_based_metadata_has_a_width_a_height_and_a_line_length():
    card = opened("csi-bridge", "video2")
    meta = card.S_FMT(fmt=abi.MetaFormat(abi.fourcc("MC1A"), 0, 64, 3).pack()).meta
    assert (meta.width, meta.height, meta.bytesperline, meta.buffersize) == (64, 3, 80, 240)
    assert len(card.grab()[0]) == 240


def test_other_metadata_has_only_a_size():
    card = opened(model(type="meta-capture", formats=[{"fourcc": "UVCH", "sizeimage": 1024}]))
    wish = abi.MetaFormat(abi.fourcc("UVCH"), 1, 64, 3, 64)
    assert card.S_FMT(fmt=wish.pack()).meta == abi.MetaFormat(abi.fourcc("UVCH"), 1024)


def test_a_format_that_cannot_be_drawn_holds_its_frame_number_and_a_ramp():
    card = opened(model(formats=[{"fourcc": "ABCD", "sizes": ["16x4"]}])).start()
    card.take()
    assert card.content(card.take()) == [b"\1\0\0\0" + bytes(range(4, 128))]


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"padded_to": "32x1"}, (960, 960 * 300)),
        ({"padded_to": "32x16"}, (960, 960 * 304)),
        ({"sizeimage_step": 4096}, (900, 66 * 4096)),
    ],
)
def test_a_model_states_the_alignment_of_strides_and_sizes(keys, expected):
    card = opened(model(formats=[{"fourcc": "RGB3", "sizes": ["300x300"]} | keys]))
    pix = card.G_FMT().pix
    assert (pix.width, pix.height, pix.bytesperline, pix.sizeimage) == (300, 300, *expected)
    assert_bars(card.snapshot())


def test_the_picture_begins_at_the_data_offset_which_the_sizes_include():
    formats = [{"fourcc": "NM12", "sizes": ["256x80"], "data_offset": 64}]
    card = opened(model(type="capture-mplane", formats=formats)).start()
    sizes = [plane.sizeimage for plane in card.G_FMT().pix_mp.plane_fmt[:2]]
    assert sizes == [256 * 80 + 64, 256 * 40 + 64]
    for _ in range(3):
        buffer = card.buffer("DQBUF")
        assert [(p.data_offset, p.bytesused) for p in card.planes(buffer)] == [
            (64, n) for n in sizes
        ]
        assert_bars(card.decode([plane[64:] for plane in card.content(buffer)]))
        card.buffer("QBUF", buffer.index)
