import json
import sys

import numpy as np
import pytest
from click.testing import CliRunner
from PIL import Image

import v4l2kit
from support import pictures, running
from v4l2emu.model.load import bundled_names
from v4l2kit._cli import main

WEBCAM = ("emu:uvc-webcam", "--size", "160x120")


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def kit(*arguments, status=0):
    result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def test_a_png_shows_the_bars():
    result = kit("capture", "emu:hdmi-capture", "-o", "out.PNG", "--format", "NV12", "--skip", 2)
    assert result.stderr == "Saved a picture from NV12 1920x1080 to out.PNG.\n"
    with Image.open("out.PNG") as image:
        pictures.assert_bars(image)
        assert pictures.frame_number(image) >= 2


def test_raw_frames_follow_each_other(tmp_path):
    kit("capture", *WEBCAM, "-o", "out.yuv", "-n", 3)
    frames = np.fromfile("out.yuv", np.uint8).reshape(3, -1)
    assert frames.shape[1] == 160 * 120 * 2 and len(np.unique(frames, axis=0)) == 3
    assert [path.name for path in tmp_path.iterdir()] == ["out.yuv"]


def test_a_dash_is_standard_output():
    assert kit("capture", *WEBCAM, "--format", "MJPG", "-o", "-").stdout_bytes[:2] == b"\xff\xd8"


def test_the_receiver_is_set_to_the_signal(emulate, monkeypatch):
    emulator = emulate("analog-grabber")
    emulator.set_signal("NTSC", input=1)
    monkeypatch.setattr("v4l2kit._cli.capture.open_device", lambda name: emulator.open())
    assert "720x480" in kit("capture", "x", "--input", "s-video", "-o", "out.png").stderr


def test_what_the_driver_chose_instead_is_said():
    said = kit("capture", "emu:uvc-webcam", "--size", "161x121", "--rate", 99, "-o", "o").stderr
    assert "chose YUYV 160x120 instead of 161x121" in said and "30 frames a second" in said


def test_a_file_is_replaced_only_by_force_and_only_by_a_whole_one(tmp_path):
    (path := tmp_path / "out.png").write_text("mine")
    assert "give --force" in kit("capture", *WEBCAM, "-o", path, status=1).stderr
    kit("capture", "emu:sdr-transceiver", "-o", path, "--force", status=1)
    assert list(tmp_path.iterdir()) == [path] and path.read_text() == "mine"
    kit("capture", *WEBCAM, "-o", path, "--force")
    assert path.read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("stop", "status"), [(KeyboardInterrupt(), 0), (v4l2kit.UnpluggedError(19, "unplugged"), 1)]
)
def test_the_frames_before_an_interruption_are_kept(tmp_path, monkeypatch, stop, status):
    take = v4l2kit.CaptureStream.__next__

    def take_two(frames):
        if (frame := take(frames)).index == 2:
            raise stop
        return frame

    monkeypatch.setattr(v4l2kit.CaptureStream, "__next__", take_two)
    assert "Saved 2 frames" in kit("capture", *WEBCAM, "-o", "o", "-n", 0, status=status).stderr
    assert (tmp_path / "o").stat().st_size == 2 * 160 * 120 * 2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("info missing", "missing: open: not found"),
        ("info plain", "plain: QUERYCAP: not supported (ENOTTY): this is not a V4L2 node"),
        ("info .", "is a directory"),
        ("info emu:uvc-webcm", "did you mean 'uvc-webcam'"),
        ("capture emu:hdmi-output -o o", "no such capture queue"),
        ("capture emu:uvc-webcam -o no/o", "no/o: No such file"),
        ("capture emu:uvc-webcam -o o --format NV12", "does not offer NV12; it has YUYV, MJPG"),
        ("capture emu:uvc-webcam -o o --format TOOLONG", "not a fourcc"),
        ("capture emu:uvc-webcam -o o --size big", "not a size"),
        ("capture emu:uvc-webcam -o o --rate 1/0", "not a rate"),
        ("capture emu:uvc-webcam -o o --input 99999999999", "cannot hold"),
        ("capture emu:uvc-webcam -o o --timeout nan", "not a number of seconds"),
        ("capture emu:uvc-webcam -o /dev/full", "cannot write: No space left"),
        ("info emu:", "name a model"),
        ("capture emu:uvc-webcam -o o --io read", "no read I/O"),
        ("capture emu:uvc-webcam -o o.png -n 2", "holds one frame"),
    ],
)
def test_a_mistake_gets_a_message_and_leaves_no_file(tmp_path, arguments, message):
    (tmp_path / "plain").touch()
    result = CliRunner().invoke(main, arguments.split(), catch_exceptions=False)
    assert result.exit_code in (1, 2) and message in result.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["plain"]


@pytest.mark.parametrize("model", bundled_names())
def test_info_describes_every_node(emulate, model):
    for node in emulate(model).nodes:
        facts = json.loads(kit("info", f"emu:{model}#{node}", "--json").stdout)
        text = kit("info", f"emu:{model}#{node}").stdout
        assert facts["version"] == 1 and (facts["queues"] or facts["pads"] or facts["controls"])
        for queue in facts["queues"]:
            assert all(entry["pixelformat"] in text for entry in queue["formats"])


def test_json_has_names_and_exact_fractions():
    facts = json.loads(kit("info", "emu:overlay-tv", "--json").stdout)
    assert facts["standard"].startswith("NTSC") and facts["dv_timings"] is None
    assert facts["queues"][0]["parm"]["interval"] == "1001/30000"
    assert "VIDEO_OVERLAY" in facts["info"]["capabilities"]


def test_a_devices_text_cannot_drive_the_terminal(emulate, monkeypatch):
    card = emulate("uvc-webcam").open()
    card.info = v4l2kit.Info(card="\x1b[2J\udcff", version=(6, 12, 0))
    monkeypatch.setattr("v4l2kit._cli.open", lambda name: card)
    assert r"\x1b[2J\udcff" in kit("info", "x").stdout


def test_list_orders_nodes_by_number_and_says_why_one_does_not_open(tmp_path):
    assert "No nodes" in kit("list", ".").stderr
    for name in ("video10", "video2", "videos"):
        (tmp_path / name).touch()
    assert kit("list", ".").stdout == "video2   (not supported)\nvideo10  (not supported)\n"


def test_list_finds_the_nodes_in_dev():
    listed = running.run("csi-bridge", [sys.executable, "-m", "v4l2kit", "list"]).stdout
    rows = {line.split()[0]: " ".join(line.split()[1:]) for line in listed.splitlines()}
    assert rows["/dev/video2"] == "Emulated CSI-2 bridge platform:v4l2emu-0 META_CAPTURE"
    assert rows["/dev/v4l-subdev1"] == "sensor sub-device"
