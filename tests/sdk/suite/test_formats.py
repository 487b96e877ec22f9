from fractions import Fraction

import pytest

import v4l2kit
from v4l2kit import BufType, Rect, abi
from v4l2kit.abi import FmtFlag, Quantization, SelTarget


@pytest.mark.parametrize(
    ("device", "type"),
    [
        ("hdmi", BufType.VIDEO_CAPTURE),
        ("mplane", BufType.VIDEO_CAPTURE_MPLANE),
        ("output", BufType.VIDEO_OUTPUT),
        ("mplane_output", BufType.VIDEO_OUTPUT_MPLANE),
        ("sdr", BufType.SDR_CAPTURE),
        ("sdr_output", BufType.SDR_OUTPUT),
        ("meta", BufType.META_CAPTURE),
        ("meta_output", BufType.META_OUTPUT),
    ],
    indirect=["device"],
    ids=lambda value: getattr(value, "name", value),
)
def test_listed_formats_can_be_tried_and_set(device, type):
    listed = device.enum_formats()
    for entry in (listed[-1], listed[0]):
        before = device.get_format()
        tried = device.try_format(entry.pixelformat)
        assert device.get_format() == before
        assert device.set_format(entry.pixelformat) == device.get_format(type) == tried
        assert (tried.type, tried.pixelformat) == (type, entry.pixelformat)
        assert tried.sizeimage > 0 and entry.description


def test_a_type_that_the_node_lacks_has_no_formats(hdmi):
    assert hdmi.enum_formats(BufType.SDR_OUTPUT) == []
    with pytest.raises(v4l2kit.InvalidArgumentError):
        hdmi.get_format(BufType.VIDEO_OUTPUT)


def test_a_multi_planar_node_takes_the_plain_type(mplane):
    assert mplane.get_format(BufType.VIDEO_CAPTURE).type == BufType.VIDEO_CAPTURE_MPLANE


def test_the_granted_format_is_returned_not_the_wish(webcam):
    granted = webcam.set_format("????", 641, 479)
    assert (str(granted), granted.bytesperline) == ("YUYV 640x480", 1280)


def test_an_old_stride_does_not_pad_a_new_format(hdmi):
    width = hdmi.set_format("RGB3").width
    assert hdmi.set_format("NV12").bytesperline == width


def test_a_stride_can_be_asked_for(hdmi):
    granted = hdmi.set_format(bytesperline=4096)
    assert granted.planes == (v4l2kit.PlaneFormat(4096, 4096 * granted.height),)


def test_a_format_can_be_put_back(webcam):
    saved = webcam.get_format()
    assert webcam.set_format(width=1280, height=720) != saved
    assert webcam.set_format(saved) == saved


def test_an_unknown_keyword_is_refused(hdmi):
    with pytest.raises(TypeError, match="no 'colourspace'"):
        hdmi.set_format(colourspace=1)


def test_naming_a_colour_property_converts_it(hdmi):
    assert FmtFlag.CSC_QUANTIZATION in hdmi.enum_formats()[0].flags
    for quantization in (Quantization.FULL_RANGE, Quantization.LIM_RANGE):
        granted = hdmi.set_format(quantization=quantization)
        assert granted.quantization == quantization


def test_every_listed_size_can_be_set(webcam):
    sizes = webcam.enum_frame_sizes("YUYV")
    assert (640, 480) in sizes
    for size in sizes:
        assert str(webcam.try_format("YUYV", *size)) == f"YUYV {size}"


def test_a_range_of_sizes_knows_its_members(scaler):
    [span] = scaler.enum_frame_sizes("YUYV")
    assert span.minimum in span and (span.maximum.width + 1, 576) not in span
    assert str(scaler.try_format("YUYV", 360, 288)) == "YUYV 360x288" and (360, 288) in span


def test_an_unknown_format_has_no_sizes_or_intervals(webcam):
    assert webcam.enum_frame_sizes("????") == webcam.enum_frame_intervals("YUYV", 1, 1) == []


def test_a_bus_code_is_ignored_without_a_media_controller(hdmi):
    assert hdmi.enum_formats(mbus_code=abi.MbusCode.UYVY8_1X16) == hdmi.enum_formats()


def test_a_bus_code_filters_the_formats_of_a_bridge(bridge, subdev):
    everything = bridge.enum_formats()
    some = bridge.enum_formats(mbus_code=subdev.enum_mbus_codes()[0])
    assert some and set(some) < set(everything)
    assert bridge.enum_formats(mbus_code=0x7777) == []


def test_line_based_metadata_has_a_size_and_a_stride(bridge, meta):
    entry = next(each for each in meta.enum_formats() if FmtFlag.META_LINE_BASED in each.flags)
    granted = meta.set_format(entry.pixelformat, 640, 2)
    assert (granted.width, granted.height) == (640, 2)
    assert granted.sizeimage == 2 * granted.bytesperline >= 1280


def test_the_pixels_of_pal_are_wider_than_high(analog):
    limits = analog.get_crop_limits()
    assert limits.pixel_aspect == Fraction(59, 54)
    assert limits.bounds == analog.get_selection(SelTarget.CROP_BOUNDS)
    assert limits.default == analog.get_selection(SelTarget.CROP_DEFAULT)


def test_a_crop_is_kept_within_its_bounds(scaler):
    bounds = scaler.get_selection(SelTarget.CROP_BOUNDS)
    assert scaler.set_selection(Rect(16, 16, 320, 240)) == Rect(16, 16, 320, 240)
    assert scaler.get_selection() == Rect(16, 16, 320, 240)
    assert scaler.set_selection(Rect(0, 0, 5000, 5000)) == bounds


def test_an_overlay_has_formats_a_screen_and_a_window(overlay):
    assert overlay.enum_formats(BufType.VIDEO_OVERLAY)
    screen = overlay.get_framebuffer()
    overlay.set_framebuffer(screen)
    before = overlay.get_window()
    wish = before.replace(w=Rect(before.w.left ^ 16, 16, 320, 240))
    assert overlay.try_window(wish).w == wish.w and overlay.get_window() == before
    assert overlay.set_window(wish).w == overlay.get_window().w == wish.w
    overlay.set_overlay(True)
    overlay.set_overlay(False)
