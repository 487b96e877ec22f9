"""The state of a sub-device alone."""

import types

import pytest

from support.bench import refused
from v4l2emu.core.media.bus_formats import flipped
from v4l2emu.core.media.pads import Key, Pads
from v4l2emu.model.node import NodeSpec
from v4l2kit.abi import Field, MbusCode, MbusFramefmt, Rect, RouteFlag, SelTarget, SubdevRoute

SINK, SOURCE = Key(0), Key(1)
RAW, YUV = MbusCode.SRGGB10_1X10, MbusCode.YUYV8_2X8
ANY_SINK = {"flags": ["SINK"], "start": {"code": RAW.name, "size": "640x480"}}


def pads_of(*pads, flips=None, **keys):
    hardware = types.SimpleNamespace(signal_format=None, bayer_flips=flips)
    return Pads(NodeSpec.model_validate({"type": "subdev", "pads": pads} | keys), hardware)


def bus(width, height, code, **more):
    return MbusFramefmt.unpack(MbusFramefmt(width, height, code, **more).pack())


def test_a_source_takes_over_the_format_of_its_sink_and_cannot_be_set():
    pads = pads_of(ANY_SINK, {"follows": 0})
    pads.set_format(SINK, bus(320, 200, YUV, colorspace=8))
    pads.set_format(SOURCE, bus(100, 100, RAW))
    assert pads.format(SOURCE) == bus(320, 200, YUV, field=Field.NONE, colorspace=8)


def test_a_source_that_converts_keeps_its_code():
    pads = pads_of(ANY_SINK, {"follows": 0, "settable": ["code"], "codes": [YUV.name, RAW.name]})
    pads.set_format(SINK, bus(320, 200, RAW))
    assert (pads.format(SOURCE).code, pads.size(SOURCE)) == (YUV, (320, 200))
    pads.set_format(SOURCE, bus(16, 16, RAW))
    assert (pads.format(SOURCE).code, pads.size(SOURCE)) == (RAW, (320, 200))


def test_each_step_from_sink_to_source_resets_the_later_ones():
    sink = ANY_SINK | {"crop": "adjustable", "compose": True}
    pads = pads_of(sink, {"follows": 0, "crop": "adjustable"})
    pads.set_selection(SINK, SelTarget.CROP, Rect(600, -5, 400, 300))
    assert (pads.crop(SINK), pads.size(SOURCE)) == (Rect(240, 0, 400, 300), (400, 300))
    pads.set_selection(SINK, SelTarget.COMPOSE, Rect(9, 9, 200, 9000))
    assert pads.selection(SOURCE, SelTarget.CROP_BOUNDS) == Rect(0, 0, 200, 300)
    pads.set_selection(SOURCE, SelTarget.CROP, Rect(10, 10, 100, 50))
    assert pads.size(SOURCE) == (100, 50)
    pads.set_selection(SINK, SelTarget.CROP, Rect(0, 0, 64, 32))
    assert (pads.selection(SINK, SelTarget.COMPOSE), pads.crop(SOURCE)) == (Rect(0, 0, 64, 32),) * 2
    pads.set_format(SINK, bus(800, 600, RAW))
    assert (pads.crop(SINK), pads.size(SOURCE)) == (Rect(0, 0, 800, 600), (800, 600))


def test_a_pad_names_the_targets_that_it_has():
    pads = pads_of(ANY_SINK | {"crop": "fixed"}, {"follows": 0})
    with refused("EINVAL", "CROP, CROP_BOUNDS"):
        pads.selection(SINK, SelTarget.COMPOSE)
    with refused("EINVAL", "cannot be set"):
        pads.set_selection(SINK, SelTarget.CROP, Rect(0, 0, 32, 32))


def test_a_pad_with_no_code_has_no_format():
    with refused("EINVAL", "pad 0 has no format"):
        pads_of({"flags": ["SINK"]}).format(SINK)


@pytest.mark.parametrize(
    ("flips", "order"),
    [((0, 0), "RGGB"), ((1, 0), "GRBG"), ((0, 1), "GBRG"), ((1, 1), "BGGR")],
)
def test_the_flips_decide_the_order_of_colours(flips, order):
    pads = pads_of({"codes": [RAW.name, "SRGGB8_1X8"], "sizes": ["64x48"]}, flips=flips)
    pads.set_format(Key(0), bus(0, 0, MbusCode.SGBRG8_1X8))
    assert pads.format(Key(0)).code.name == f"S{order}8_1X8"
    assert [code.name for code in pads.codes(Key(0))] == [f"S{order}10_1X10", f"S{order}8_1X8"]
    assert flipped(YUV, *flips) is YUV


@pytest.fixture
def routed():
    image = {"codes": [RAW.name, YUV.name], "size_range": {"min": "16x16", "max": "1000x1000"}}
    data = {"codes": ["META_8"], "size_range": {"min": "1x1", "max": "1000x4"}}
    return pads_of({"flags": ["SINK"]}, image, data, routes=[{"source_pad": 1}])


def active(*routes):
    return [SubdevRoute(*route, RouteFlag.ACTIVE) for route in routes]


def test_only_the_streams_of_active_routes_have_formats(routed):
    for key in (Key(2), Key(0, 1)):
        with refused("EINVAL", "no active route"):
            routed.format(key)
    routed.set_format(SINK, bus(100, 100, YUV))
    assert (routed.codes(SINK), routed.codes(SOURCE)) == ([RAW, YUV], [YUV])
    routed.set_routes(active((0, 0, 1, 0), (0, 1, 2, 0)))
    routed.set_format(Key(0, 1), bus(100, 100, YUV))
    assert (routed.format(Key(2)).code, routed.size(Key(2))) == (MbusCode.META_8, (100, 4))
    assert routed.format(SOURCE).code is RAW


@pytest.mark.parametrize(
    ("routes", "code"),
    [
        ([(1, 0, 2, 0)], "EINVAL"),
        ([(0, 0, 3, 0)], "EINVAL"),
        ([(0, 64, 1, 0)], "EINVAL"),
        ([(0, 0, 1, 0), (0, 0, 2, 0)], "ENXIO"),
    ],
)
def test_wrong_routes_change_nothing(routed, routes, code):
    with refused(code):
        routed.set_routes(active(*routes))
    assert routed.keys == [SINK, SOURCE]
