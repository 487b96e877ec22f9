"""`v4l2emu clone`: a clone answers as its original, which is left as it was."""

import json
import signal
import subprocess

import pytest

import v4l2emu
import v4l2kit
from support.tools import V4L2EMU
from v4l2emu.importing.clone import clone
from v4l2emu.model.load import bundled_names
from v4l2kit import DeviceError, Rect, UnpluggedError, abi

READING = (
    "QUERY",
    "G_",
    "ENUM",
    "TRY_FMT",
    "CROPCAP",
    "DV_TIMINGS_CAP",
    "SUBDEV_G",
    "SUBDEV_ENUM",
    "SUBDEV_Q",
    "MEDIA_IOC_DEVICE_INFO",
    "MEDIA_IOC_ENUM",
    "MEDIA_IOC_G_",
)
GETTERS = (
    *("enum_standards", "get_standard", "query_standard", "enum_dv_timings", "get_dv_timings"),
    *("query_dv_timings", "get_dv_timings_cap", "get_edid", "get_input", "get_output"),
    *("get_audio_input", "get_crop_limits", "get_selection", "get_frequency", "get_pad_format"),
    *("enum_inputs", "enum_outputs", "enum_audio_inputs", "enum_tuners", "enum_modulators"),
    *("enum_mbus_codes", "enum_controls", "get_framebuffer"),
)


def outcome(call, *arguments):
    try:
        return call(*arguments)
    except DeviceError as error:
        return error.errno


def answers(device):
    """What a program can ask of a node, with the input that is chosen."""
    found = {name: outcome(getattr(device, name)) for name in GETTERS}
    found["values"] = [outcome(device.get_control, control) for control in device.enum_controls()]
    for type in device.info.types:
        found[type] = outcome(device.get_format, type), outcome(device.get_parm, type)
        for entry in device.enum_formats(type) if "OVERLAY" not in type.name else ():
            sizes = device.enum_frame_sizes(entry.pixelformat)
            ends = [getattr(size, "maximum", size) for size in sizes]
            rates = [device.enum_frame_intervals(entry.pixelformat, *end) for end in ends]
            found[type, entry] = sizes, rates, device.try_format(entry.pixelformat, type=type)
    return found


def assert_alike(twin, device):
    ours, theirs = answers(twin), answers(device)
    assert ours.keys() == theirs.keys()
    for question, answer in theirs.items():
        assert ours[question] == answer, (device.name, question)


@pytest.mark.parametrize("name", sorted({*bundled_names()} - {"loopback"}))
def test_a_clone_of_each_node_answers_as_the_original(name):
    with v4l2emu.Emulator(name) as original:
        for node in original.nodes:
            device = original.open(node)
            model, _ = clone(device, visit_inputs=True)
            with v4l2emu.Emulator(model) as cloned:
                twin = cloned.open(cloned.nodes[0])
                assert twin.info == device.info
                assert_alike(twin, device)
                for ports, choose in (("enum_inputs", "set_input"), ("enum_outputs", "set_output")):
                    for port in getattr(device, ports)()[1:]:
                        getattr(device, choose)(port)
                        getattr(twin, choose)(port)
                        assert_alike(twin, device)


def test_a_clone_of_a_loopback_node_is_a_camera_that_needs_no_producer():
    with v4l2emu.Emulator("loopback") as original:
        producer = original.open()
        producer.set_format("YU12", 64, 48, type=v4l2kit.BufType.VIDEO_OUTPUT)
        model, _ = clone(original.open())
    with v4l2emu.Emulator(model, paced=False) as cloned, cloned.open().capture() as frames:
        assert str(frames.get().format) == "YU12 64x48"


@pytest.mark.parametrize("name", ["vimc", "pi-imx219", "pi-tc358743", "uvc-webcam"])
def test_a_clone_of_a_media_node_has_its_graph_and_all_its_nodes(name):
    with v4l2emu.Emulator(name) as original:
        model, _ = clone(original.open("media0"))
        with v4l2emu.Emulator(model) as cloned:
            ours, theirs = (each.open("media0").get_graph() for each in (cloned, original))
            assert ours == theirs
            assert [pad.formats for each in ours.entities for pad in each.pads] == [
                pad.formats for each in theirs.entities for pad in each.pads
            ]
            assert sorted(cloned.nodes) == sorted(original.nodes)
            for node in original.nodes:
                assert_alike(cloned.open(node), original.open(node))


@pytest.mark.parametrize("name", bundled_names())
def test_without_a_visit_nothing_is_set(name):
    with v4l2emu.Emulator(name, trace=True) as emulator:
        for node in emulator.nodes:
            clone(emulator.open(node))
        calls = {entry.call for entry in emulator.trace} - {"open", "close"}
        assert {call for call in calls if not call.startswith(READING)} <= {"CREATE_BUFS"}
        assert not any(emulator.state(node).buffers for node in emulator.nodes)


@pytest.fixture
def card():
    """A card with three inputs, on which nothing is as it starts."""
    model = {
        "version": 1,
        "card": "Grabber",
        "crop": "adjustable",
        "parm": {"max_skip": 4},
        "inputs": [
            {"name": "Composite", "standards": ["PAL", "NTSC"]},
            {"name": "HDMI", "timings": {"modes": ["1920x1080p60", "1280x720p50"]}},
            {"name": "Camera", "formats": [{"fourcc": "MJPG", "sizes": ["320x240"]}]},
        ],
        "formats": ["YUYV", "NV12"],
    }
    with v4l2emu.Emulator(model, clock=v4l2emu.VirtualClock()) as emulator:
        device = emulator.open()
        device.set_input("HDMI")
        device.set_dv_timings("1280x720p50")
        device.set_selection(Rect(16, 8, 640, 360))
        device.set_format("NV12")
        device.set_frame_rate(25)
        yield emulator, device


def test_a_visit_finds_the_other_inputs_and_puts_everything_back(card):
    _, device = card
    before = answers(device)
    model, notes = clone(device, visit_inputs=True)
    assert answers(device) == before
    assert model["inputs"][2]["formats"][0]["fourcc"] == "MJPG"
    assert not [note for note in notes if "visited" in note or "put back" in note]


def test_inputs_that_were_not_visited_are_said_to_be_assumed(card):
    model, notes = clone(card[1])
    assert "formats" not in model["inputs"][2]
    assert any("other inputs were not visited" in note for note in notes)


@pytest.mark.parametrize("ending", [KeyboardInterrupt, RuntimeError])
def test_the_settings_are_put_back_whatever_ends_the_visit(card, monkeypatch, ending):
    _, device = card
    before, choose = answers(device), device.set_input

    def choose_and_end(index):
        choose(index)
        if ending is not KeyboardInterrupt:
            raise ending
        signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(device, "set_input", choose_and_end)
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(ending):
            clone(device, visit_inputs=True)
    finally:
        signal.signal(signal.SIGINT, handler)
    assert answers(device) == before


def test_a_card_that_streams_is_not_disturbed(card):
    emulator, device = card
    with device.capture() as frames:
        _, notes = clone(emulator.open(), visit_inputs=True)
        assert next(frames).format.width == 640
    assert "input 0 could not be visited: busy" in notes


def test_a_call_that_fails_is_noted_and_the_rest_is_cloned(card):
    emulator, device = card
    emulator.inject({"when": {"call": "G_PARM"}, "do": {"fail": "EIO"}})
    model, notes = clone(device)
    assert any(note.startswith("G_PARM failed") for note in notes)
    assert len(model["formats"]) == 2


def test_a_card_that_is_pulled_out_gives_no_half_model(card):
    emulator, device = card
    emulator.inject({"when": {"call": "ENUM_FMT"}, "do": {"unplug": True}})
    with pytest.raises(UnpluggedError):
        clone(device)


def test_oddities_that_a_model_has_no_key_for_become_quirks():
    quirk = {"when": {"call": "ENUMINPUT"}, "do": {"answer": {"status": ["NO_POWER", "HFLIP"]}}}
    odd = v4l2emu.Emulator({"version": 1, "card": "Odd", "formats": ["YUYV"], "quirks": [quirk]})
    twin = v4l2emu.Emulator(clone(odd.open())[0]).open()
    assert twin.get_input().status == abi.InputStatus.NO_POWER | abi.InputStatus.HFLIP


SCALER = {
    "version": 1,
    "card": "Scaler",
    "crop": "adjustable",
    "compose": True,
    "formats": [
        {"fourcc": "YUYV", "size_range": {"min": "48x32", "max": "768x576", "step": "8x2"}}
    ],
}
TV = {"name": "TV", "standards": ["PAL"]}


def test_the_rectangles_of_another_input_are_kept():
    with v4l2emu.Emulator(SCALER | {"inputs": ["Camera", TV]}) as emulator:
        visited, _ = clone(emulator.open(), visit_inputs=True)
        unvisited, notes = clone(emulator.open())
    assert (visited["crop"], visited["compose"]) == ("adjustable", True)
    assert (unvisited["crop"], "compose" in unvisited) == ("adjustable", False)
    assert "this input has no CROP, so the others are taken to have it" in notes


def test_a_scaler_that_lists_no_sizes_is_found_by_trying():
    real = SCALER | {"type": "output", "outputs": [TV], "unsupported": ["ENUM_FRAMESIZES"]}
    with v4l2emu.Emulator(real) as emulator:
        device = emulator.open()
        device.set_format("YUYV", 640, 400)
        device.set_selection(Rect(16, 8, 320, 200), abi.SelTarget.CROP)
        model, _ = clone(device)
    assert model["formats"] == SCALER["formats"]
    assert model["start"]["compose"] == {"left": 16, "top": 8, "width": 320, "height": 200}
    assert (model["unsupported"], model.get("quirks")) == (["ENUM_FRAMESIZES"], None)


def test_a_few_fixed_sizes_are_not_taken_for_a_scaler():
    formats = [{"fourcc": "YUYV", "sizes": ["160x120", "640x480"]}]
    real = {"version": 1, "card": "Old", "formats": formats, "unsupported": ["ENUM_FRAMESIZES"]}
    with v4l2emu.Emulator(real) as emulator:
        assert "size_range" not in str(clone(emulator.open())[0])


def test_arrays_and_areas_keep_their_values():
    controls = [
        {"id": "0x0098f901", "name": "Pair", "min": -9, "dims": [2], "value": [1, -1]},
        {"id": "0x0098f902", "name": "Longs", "type": "INTEGER64", "dims": [2000], "value": 7},
        {"id": "0x0098f903", "name": "Cell", "type": "AREA", "value": "3x4"},
        {"id": "0x0098f904", "name": "List", "dims": [9], "flags": ["DYNAMIC_ARRAY"], "value": [0]},
    ]
    real = {"version": 1, "card": "Arrays", "formats": ["YUYV"], "controls": controls}
    with v4l2emu.Emulator(real) as emulator:
        device = emulator.open()
        assert clone(device)[0]["controls"] == controls
        device.set_control("longs", [n % 2 for n in range(2000)])
        assert "Longs has over 1024 elements, so it starts at its default" in clone(device)[1]


def test_the_command_writes_a_model_or_says_why_not(tmp_path):
    def command(device):
        line = [*V4L2EMU, "clone", device, "-o", tmp_path / "model.json"]
        return subprocess.run(line, capture_output=True, text=True)

    assert "this is not a V4L2 node" in command("/dev/null").stderr
    assert not list(tmp_path.iterdir())
    assert command("emu:uvc-webcam").returncode == 0
    assert json.loads((tmp_path / "model.json").read_text())["formats"][1]["fourcc"] == "MJPG"
    assert "give --force" in command("emu:uvc-webcam").stderr
