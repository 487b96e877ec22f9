"""`v4l2emu import`: what it reads, what it says, and what it refuses."""

import json
import subprocess

import pytest

import v4l2emu
from support.pastes import imported, info, opened
from support.tools import V4L2EMU
from v4l2emu.importing.dump import MAX_BYTES, MAX_LINES, import_dump
from v4l2emu.model.errors import ModelError
from v4l2kit import NoSignalError, abi

LIST = """ioctl: VIDIOC_ENUM_FMT
	Type: Video Capture

	[0]: 'YUYV' (YUYV 4:2:2)
		Size: Discrete 640x480
			Interval: Discrete 0.033s (30.000 fps)
"""


def command(*arguments, input=LIST):
    line = [*V4L2EMU, "import", *map(str, arguments)]
    done = subprocess.run(line, input=input, capture_output=True, text=True)
    assert "Traceback" not in done.stderr
    return done


def test_a_model_holds_no_key_that_says_the_default():
    model, _ = imported(LIST + "brightness 0x00980900 (int) : min=0 max=255 step=1 default=128 "
                        "value=128 flags=slider")  # fmt: skip
    del model["description"]
    assert model == {
        "version": 1,
        "card": "Unknown card",
        "formats": [{"fourcc": "YUYV", "rates": [30], "sizes": ["640x480"]}],
        "controls": ["brightness"],
    }


@pytest.mark.parametrize(
    ("printed", "interval"),
    [
        ("0.033s (29.970 fps)", (1001, 30000)),
        ("0.067s (14.985 fps)", (1001, 15000)),
        ("0.133 s (7.500 fps)", (2, 15)),
        ("0.117s (8.571 fps)", (7, 60)),
        ("0.017s (60.002 fps)", (500, 30001)),
        ("3.000s (0.333 fps)", (3, 1)),
        ("0,040s (25,000 fps)", (1, 25)),
        ("0.033s", (1, 30)),
        ("infs (0.000 fps)", (1, 0)),
        ("0.000s (inf fps)", (0, 1)),
        ("-nans (-nan fps)", (0, 0)),
    ],
)
def test_a_rounded_rate_is_the_simplest_fraction_that_prints_so(printed, interval):
    device = opened(LIST.replace("0.033s (30.000 fps)", printed))
    request = abi.FrmIvalEnum(0, abi.fourcc("YUYV"), 640, 480)
    assert device.ioctl(abi.VIDIOC_ENUM_FRAMEINTERVALS, request).discrete == abi.Fract(*interval)


@pytest.mark.parametrize(
    "line",
    [
        "Size: Discrete 12B0x720",
        "Size: Discrete 1280x7...",
        "gain 0x00980913 (int) : min=0 max=",
        "Colorspace : Purple",
        "Wobble factor: 7",
        "7: An item of no menu",
        "error 5 getting ext_ctrl Pan (relative)",
    ],
)
def test_a_line_that_looks_like_data_is_used_or_named(line):
    model, notes = imported(f"{LIST}{line}\n")
    assert f"line 7: not understood: {line}" in notes
    assert model["formats"] == imported(LIST)[0]["formats"]


def test_prose_and_cuts_are_told_by_their_lines():
    _, notes = imported(f"Hello all,\nsee below\n\n{LIST}[...]\n")
    assert "lines 1-2: skipped, since not output of v4l2-ctl" in notes
    assert "line 10: something was cut out here, and is missing in the model" in notes


def test_a_remark_after_a_line_does_not_spoil_it():
    model, notes = imported(LIST.replace("640x480", "640x480   <-- this one fails"))
    assert model == imported(LIST)[0]
    assert any(note.startswith("line 5:") for note in notes)


def test_a_current_size_that_the_list_lacks_is_hidden_unless_the_list_was_cut():
    current = "Format Video Capture:\n\tWidth/Height : 320/240\n\tPixel Format : 'YUYV'\n"
    for cut, listed in (("", ["640x480"]), ("...\n", ["640x480", "320x240"])):
        device = opened(LIST + cut + current)
        assert list(map(str, device.enum_frame_sizes("YUYV"))) == listed
        assert device.get_format().width == 320


def test_controls_without_ids_get_the_standard_ones_or_else_their_own():
    device = opened(
        "white_balance_temperature_auto (bool) : default=1 value=1\n"
        "white_balance_temperature (int) : min=1 max=9 step=1 default=4 value=4 flags=inactive\n"
        "Camera Controls\nled1_mode (menu) : min=0 max=1 default=0 value=5\n"
    )
    auto, manual, led = device.enum_controls()
    assert (auto.id, auto.key) == (abi.Cid.AUTO_WHITE_BALANCE, "white_balance_temperature_auto")
    assert (led.id >> 16, led.key, device.get_control(led)) == (0x9A, "led1_mode", 5)
    device.set_control(auto, 0)
    assert abi.CtrlFlag.INACTIVE in manual.flags & ~device.query_control(manual).flags


def test_nodes_of_one_card_share_a_model_and_another_card_is_chosen_by_number():
    meta = info("First", caps=0x04A00000) + "Format Metadata Capture:\n Sample Format : 'UVCH'\n"
    paste = meta + info("First") + LIST + info("Second", "usb-2") + LIST.replace("640", "320")
    first, notes = imported(paste)
    assert [node["type"] for node in first["other_nodes"]] == ["meta-capture"]
    assert any("card 1 of 2" in note and "2: Second (line 21)" in note for note in notes)
    assert imported(paste, 2)[0]["formats"][0]["sizes"] == ["320x480"]
    with pytest.raises(ModelError, match="has no card 3"):
        imported(paste, 3)


def test_commands_tell_which_device_the_output_is_of():
    controls = "gain (int) : min=0 max=9 step=1 default=0 value=0\n"
    model, _ = imported(
        "$ v4l2-ctl --list-devices\nDesk: Cam (usb-3):\n\t/dev/video2\n\t/dev/video4\n\n"
        f"$ v4l2-ctl -d2 --list-formats-ext\n{LIST}"
        f"$ v4l2-ctl --device /dev/video4 --list-formats-ext\n{LIST.replace('YUYV', 'GREY')}"
        f"$ v4l2-ctl -d /dev/video2 -l\n{controls}"
    )
    assert (model["card"], model["bus_info"]) == ("Desk: Cam", "usb-3")
    [other] = model["other_nodes"]
    assert ("controls" in model, "controls" in other) == (True, False)


def test_two_lists_that_contradict_each_other_are_never_mixed():
    paste = LIST + LIST.replace("640", "320")
    assert [imported(paste, n)[0]["formats"][0]["sizes"] for n in (1, 2)] == [
        ["640x480"],
        ["320x480"],
    ]


def test_a_missing_signal_shows_at_first_and_comes_when_a_program_waits():
    device = opened("VIDIOC_QUERY_DV_TIMINGS: failed: Link has been severed\n")
    with pytest.raises(NoSignalError):
        device.query_dv_timings()
    assert device.query_dv_timings().name == "1920x1080p60"


def test_timings_that_were_cut_are_completed_from_the_preset_that_fits():
    device = opened("Active width: 1280\nActive height: 720\nTotal width: 1980\n...\n")
    assert device.query_dv_timings().name == "1280x720p50"


def test_a_subdevice_keeps_its_bus_codes():
    device = v4l2emu.Emulator(
        imported(
            "ioctl: VIDIOC_SUBDEV_ENUM_MBUS_CODE (pad=0,stream=0)\n"
            "\t0x2006: MEDIA_BUS_FMT_UYVY8_2X8\n\t0x100a: MEDIA_BUS_FMT_RGB888_1X24\n"
        )[0]
    ).open("v4l-subdev0")
    assert device.enum_mbus_codes() == [0x2006, 0x100A]


@pytest.mark.parametrize(
    ("raw", "message"),
    [
        (b"", "is empty"),
        (bytes(range(256)) * 9, "holds no facts"),
        (b" " * (MAX_BYTES + 1), "limit of 2 MiB"),
        (b"\n" * MAX_LINES, "limit of 50000 lines"),
        ("".join(info(n, n) for n in range(300)).encode(), "limit of 256 devices"),
    ],
    ids=["empty", "binary", "large", "long", "many"],
)
def test_what_is_no_dump_is_refused_with_the_reason(raw, message):
    with pytest.raises(ModelError, match=f"^paste: .*{message}"):
        import_dump(raw, "paste")


def test_the_model_goes_to_standard_output_and_the_notes_to_standard_error():
    done = command("-")
    assert json.loads(done.stdout) == imported(LIST)[0]
    assert done.stderr.splitlines() == imported(LIST)[1]


def test_a_file_is_replaced_only_by_force_and_only_by_a_whole_model(tmp_path):
    model = tmp_path / "model.json"
    model.write_text("mine")
    assert "give --force" in command("-", "-o", model).stderr
    assert command("-", "-fo", model, input="nothing").returncode == 1
    assert "being imported" in command(model, "-fo", model).stderr
    assert model.read_text() == "mine"
    assert command("-", "-fo", model).stdout == ""
    assert json.loads(model.read_text()) == imported(LIST)[0]
    assert list(tmp_path.iterdir()) == [model]


def test_the_text_of_a_dump_cannot_drive_the_terminal():
    done = command("-", input=info("A\x9b2J\x07\u202eB") + LIST + "Odd: 1 \x1bc\x07\n")
    assert json.loads(done.stdout)["card"] == "A\x9b2J\x07\u202eB"
    assert "Odd: 1 \\x1bc\\x07" in done.stderr
    assert (done.stdout + done.stderr).replace("\n", "").isprintable()


def test_sizes_that_list_no_rates_list_none_in_the_model():
    for paste in (LIST + "Size: Discrete 320x240\n", "[0]: 'YUYV'\nSize: Discrete 320x240\n"):
        assert opened(paste).enum_frame_intervals("YUYV", 320, 240) == []


def test_prose_after_a_name_is_no_part_of_it():
    assert imported("Card type : Cam\nThanks\n")[0]["card"] == "Cam"


def test_one_byte_of_another_encoding_spoils_no_other():
    model, notes = import_dump(b"Gr\xfc\xdfe\n" + info("Caf\u00e9").encode(), "paste")
    assert model["card"] == "Caf\u00e9"
    assert any("not UTF-8" in note for note in notes)


@pytest.mark.parametrize(
    ("paste", "note"),
    [
        ("Output : 100000000000\nName : x\nType : 0x00000002\n", "only the first 64 outputs"),
        ("Format Metadata Capture:\nSample Format : 'GREY'\n", "the format GREY is left out"),
        ("$ v4l2-ctl -d /dev/v4l-subdev0\n" + info("x", caps=abi.Cap.IO_MC), ""),
        (
            "Video input : 0 (A: ok)\nAudio input : 0 (B)\n0x2006: MEDIA_BUS_FMT_UYVY8_2X8\n",
            "pad 0",
        ),
        ("".join(f"[{n}]: 'YUYV'\n" for n in range(1100)), "only the first 1000 formats"),
    ],
    ids=["huge index", "picture as metadata", "sub-device with IO_MC", "pad", "endless formats"],
)
def test_what_no_card_can_be_still_gives_a_model_that_loads(paste, note):
    model, notes = imported(paste)
    assert v4l2emu.Emulator(model).nodes
    assert note in "\n".join(notes)
