"""A bad model gets the file, the JSON path, the cause and, for a typo, the right word."""

import json

import pytest

from support.bench import ENCODER, digital, model
from v4l2emu.model.errors import ModelError
from v4l2emu.model.load import load_model, parse_model


def format(**keys):
    return {"formats": [{"fourcc": "YUYV"} | keys]}


def port(**keys):
    return {"inputs": [{"name": "In"} | keys]}


def control(**keys):
    return {"controls": [{"id": "gain"} | keys]}


OWN = {"name": "Own", "id": "0x100000000", "rate": 24, "lines": 405}


def subdev(*pads, **keys):
    return {"other_nodes": [{"type": "subdev", "name": "chip", "pads": pads} | keys]}


def graph(**keys):
    return {
        "name": "out",
        "other_nodes": [*subdev(SOURCE)["other_nodes"], {"type": "media"} | keys],
    }


SINK, SOURCE = {"flags": ["SINK"]}, {"codes": ["Y8_1X8"], "sizes": ["64x48"]}
PADS, MEDIA = "other_nodes[0].pads", "other_nodes[1]"
CASES = [
    (subdev({"flags": []}), f"{PADS}[0].flags", "either SINK or SOURCE"),
    (subdev(SOURCE, {"follows": 0}), f"{PADS}[1].follows", "not a sink pad"),
    (subdev({"start": {"size": "64x48"}}), f"{PADS}[0].start.code", "lists no codes"),
    (subdev(SOURCE | {"colorspaces": ["RAW"] * 2}), f"{PADS}[0].colorspaces", "each of the 1"),
    (subdev(SINK, SOURCE, routes=[{"source_pad": 0}]), "other_nodes[0].routes", "not a source pad"),
    (subdev(like="chap"), "other_nodes[0].like", "not the name of an earlier node"),
    (graph(links=["chip -> out"]), f"{MEDIA}.links[0]", "is not a link; write"),
    (graph(links=["chp:0 -> out:0"]), f"{MEDIA}.links[0].source", "did you mean 'chip'?"),
    (graph(links=["chip:1 -> out:0"]), f"{MEDIA}.links[0].source_pad", "not a source pad"),
    (graph(links=["chip:0 -> out:0"] * 2), f"{MEDIA}.links[1]", "twice"),
    (graph(entities=["chop"]), f"{MEDIA}.entities[0].node", "did you mean 'chip'?"),
    ({"fallback": "NV12"}, "fallback", "not among the formats"),
    ({"fromats": []}, "fromats", "did you mean 'formats'?"),
    ({"card": 5}, "card", "must be a string"),
    ({"card": "ü" * 16}, "card", "32 bytes"),
    ({"card": "a\0b"}, "card", "NUL"),
    ({"kernel": "6.1"}, "kernel", "did you mean '6.12'?"),
    ({"type": "captrue"}, "type", "did you mean 'capture'?"),
    ({"driver_version": "5.300.1"}, "driver_version", "up to 255"),
    ({"io": ["mmap", "usrptr"]}, "io[1]", "did you mean 'userptr'?"),
    ({"io_mc": "yes"}, "io_mc", "true or false"),
    ({"unsupported": ["S_PRAM"]}, "unsupported[0]", "did you mean 'S_PARM'?"),
    ({"buffers": {"min": 0}}, "buffers.min", "greater than or equal to 1"),
    ({"buffers": {"min": 2.5}}, "buffers.min", "whole number"),
    ({"buffers": [2]}, "buffers", "must be an object"),
    ({"formats": []}, "formats", "is missing"),
    ({"formats": "YUYV"}, "formats", "must be a list"),
    ({"formats": [{}]}, "formats[0].fourcc", "is missing"),
    ({"formats": ["YUYV422"]}, "formats[0].fourcc", "four characters"),
    ({"formats": ["NM12"]}, "formats[0].fourcc", "multi-planar"),
    ({"start": {"fourcc": "MJPG"}}, "start.fourcc", "not among the formats"),
    ({"pads": [{"codes": ["Y8_1X8"]}]}, "pads", "not for a node of type capture"),
    ({"io_mc": True, "source": "sensor"}, "source", "no sub-device"),
    ({"other_nodes": [{"type": "m2m", **format()}]}, "other_nodes[0].output_formats", "missing"),
    (format(size="640x480"), "formats[0].size", "did you mean 'sizes'?"),
    (format(sizes=["640*480"]), "formats[0].sizes[0].size", "'1280x720'"),
    (format(sizes=["32769x2"]), "formats[0].sizes[0].size", "32768"),
    (format(rates=["30 fps"]), "formats[0].rates[0]", "'30000/1001'"),
    (format(rates=[True]), "formats[0].rates[0]", "not a fraction"),
    (format(rate_range={"min": 30, "max": 5}), "formats[0].rate_range.max", "below min"),
    (format(size_range={"min": "9x9", "max": "8x9"}), "formats[0].size_range.max", "below min"),
    (format(colorspace="REC790"), "formats[0].colorspace", "did you mean 'REC709'?"),
    (format(flags=["EMULATD"]), "formats[0].flags[0]", "did you mean 'EMULATED'?"),
    (format(flags=["META_LINE_BASED"]), "formats[0].flags", "for metadata"),
    ({"type": "output", **format(flags=["CSC_XFER_FUNC"])}, "formats[0].flags", "video capture"),
    ({"type": "meta-capture", "formats": ["MET8"]}, "formats[0]", '"kernel": "6.12"'),
    *(
        (ENCODER | format(flags=[flag]), "formats[0].flags", "needs a COMPRESSED format")
        for flag in ("CONTINUOUS_BYTESTREAM", "DYN_RESOLUTION", "ENC_CAP_FRAME_INTERVAL")
    ),
    *(
        (format(fourcc="H264", flags=[flag]), "formats[0].flags", "is not for this queue")
        for flag in ("CONTINUOUS_BYTESTREAM", "DYN_RESOLUTION", "ENC_CAP_FRAME_INTERVAL")
    ),
    (
        ENCODER | format(fourcc="H264", flags=["CONTINUOUS_BYTESTREAM"]),
        "formats[0].flags",
        "decoder",
    ),
    (port(standards=["SECMA"]), "inputs[0].standards[0]", "SECAM"),
    (port(standards=["PAL"], standard="NTSC"), "inputs[0].standard", "not among"),
    (port(standards=[OWN, OWN]), "inputs[0].standards", "same id"),
    (port(standards=[OWN | {"name": "x" * 24}]), "inputs[0].standards[0].name", "room for 23"),
    (port(standards=[OWN | {"name": "Télé"}]), "inputs[0].standards[0].name", "ASCII"),
    (port(signal="no-cabel"), "inputs[0].signal", "did you mean 'no-cable'?"),
    (port(tuner=0), "inputs[0].tuner", "0 tuners"),
    (port(edid=True), "inputs[0].edid", "needs timings"),
    (port(**digital("1920x1080p61")), "inputs[0].timings.modes[0]", "1920x1080p60"),
    (
        port(**digital({"width": 8, "height": 8})),
        "inputs[0].timings.modes[0].pixelclock",
        "missing",
    ),
    (port(**digital()), "inputs[0].timings.modes", "must not be empty"),
    (port(**digital("DMT", limits={"max_width": 9})), "inputs[0].timings.modes", "limits"),
    ({"controls": ["brigthness"]}, "controls[0].id", "did you mean 'BRIGHTNESS'?"),
    ({"controls": ["gain", "gain"]}, "controls[1].id", "twice"),
    (control(id="0x0098f900"), "controls[0].name", "is missing"),
    ({"crop_bounds": {"width": 8, "height": 8}}, "crop_bounds", '"fixed" or "adjustable"'),
    ({"start": {"crop": {"width": 8, "height": 8}}}, "start.crop", '"adjustable"'),
    (control(min=5, max=4), "controls[0].max", "below min"),
    (control(max=2**31), "controls[0].max", "2147483647"),
    (control(type="MENU", menu=["a", "x" * 32]), "controls[0].menu[1]", "room for 31"),
    (control(value=1.5), "controls[0].value", "whole number"),
    (control(type="U8", dims=[1024, 1024]), "controls[0].dims", "limit"),
]


def message_of(document):
    with pytest.raises(ModelError) as caught:
        parse_model(document, "card.json")
    return str(caught.value)


@pytest.mark.parametrize(("keys", "path", "cause"), CASES, ids=[case[1] for case in CASES])
def test_a_mistake_is_told_in_one_line_with_its_place_and_cause(keys, path, cause):
    (line,) = message_of(model(**keys)).splitlines()
    assert line.startswith(f"card.json: $.{path}: ") and cause in line


@pytest.mark.parametrize(
    ("version", "cause"),
    [(2, "upgrade"), (None, '"version": 1'), ("1", "$.version"), (True, "$.version")],
)
def test_the_format_version_is_checked_before_all_else(version, cause):
    assert cause in message_of({"version": version, "new_key": 1})


def test_several_mistakes_are_told_at_once_up_to_ten():
    lines = message_of(model(formats=["TOO LONG"] * 25)).splitlines()
    assert (len(lines), lines[-1]) == (11, "and 15 more")


@pytest.mark.parametrize("keys", [{"\x1b[2J": 1}, {"type": "\x1b[2J\n"}, {"card": "\ud800"}])
def test_a_strangers_text_cannot_drive_the_terminal(keys):
    assert message_of(model(**keys)).isprintable()


def test_a_mistyped_name_gets_the_nearest_bundled_model():
    with pytest.raises(ModelError, match="did you mean 'hdmi-capture'"):
        load_model("hdmi-captur")


def test_the_message_names_the_file(tmp_path):
    path = tmp_path / "card.json"
    path.write_text(json.dumps(model(card=None)))
    with pytest.raises(ModelError) as caught:
        load_model(path)
    assert str(caught.value) == f"{path}: $.card: must be a string"
