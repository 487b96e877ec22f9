"""`record` and `replay`. The real device is an emulated one under an outer `run`, or vivid."""

import json
import shlex
import subprocess
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import v4l2kit
from support.pictures import frame_number
from support.running import python_line, run
from support.tools import V4L2EMU, need
from support.vm import run_in_vm
from v4l2emu import VirtualClock
from v4l2emu.core.machine.machine import Machine
from v4l2emu.recording.file import open_recording
from v4l2emu.recording.likeness import unpacked
from v4l2emu.recording.replayer import Replayer
from v4l2emu.serve.inprocess.host import Host
from v4l2emu.serve.inprocess.transport import InProcessTransport
from v4l2kit import abi

STORED = Path(__file__).with_name("recording-version-1.jsonl")

# Prints all that it sees, so that a replay can be compared with the recorded run.
CAPTURE = """
    import sys, zlib, v4l2kit
    io, width, count = sys.argv[1], int(sys.argv[2]), int(sys.argv[3])
    with v4l2kit.open(sys.argv[4]) as card:
        print(card.info.card, card.set_format(None, width, 120), card.get_controls(["brightness"]))
        try:
            with card.capture(io=io, timeout=1 + 4 * ("patient" in sys.argv)) as frames:
                for _ in range(count):
                    with frames.get() as frame:
                        pixels = zlib.crc32(frame.data) if "pixels" in sys.argv else ""
                        print(frame.sequence, len(frame.data), frame.damaged, pixels)
        except OSError as error:
            sys.exit(f"{error.operation}: errno {error.errno}")
"""
CAMERA = {
    "version": 1,
    "card": "Field camera",
    "formats": [{"fourcc": "YUYV", "sizes": ["160x120", "320x120"], "rates": [10]}],
    "controls": ["brightness"],
}


def capture(io="mmap", width=160, count=6, *more, node="/dev/video0"):
    return python_line(CAPTURE, io, width, count, node, *more)


@pytest.fixture
def file(tmp_path):
    return tmp_path / "report.jsonl"


def record(file, command, *rules, model=CAMERA, options=(), outer=(), device="/dev/video0"):
    if isinstance(model, dict):
        file.with_name("real.json").write_text(json.dumps(model))
        model = file.with_name("real.json")
    scenario = ["--scenario", json.dumps({"version": 1, "rules": list(rules)})]
    line = [*V4L2EMU, "record", device, "-o", file, *options, "--", *command]
    done = run(model, line, options=["--unpaced", *scenario, *outer], check=False)
    assert "Traceback" not in done.stderr, done.stderr
    return done


def replay(file, command, *options):
    line = [str(word) for word in (*V4L2EMU, "replay", *options, file, "--", *command)]
    done = subprocess.run(line, capture_output=True, text=True, timeout=60, check=False)
    assert "Traceback" not in done.stderr, done.stderr
    return done


def assert_replays(file, command, recorded):
    again = replay(file, command)
    assert (again.stdout, again.returncode) == (recorded.stdout, recorded.returncode)
    assert "v4l2emu:" not in again.stderr
    return again


@pytest.mark.parametrize("io", ["mmap", "userptr"])
def test_gaps_short_frames_flags_and_a_failure_replay_as_they_happened(file, io):
    command = capture(io, 160, 50)
    recorded = record(
        file,
        command,
        {"when": {"frame": 1}, "do": {"drop": True}},
        {"when": {"frame": 2}, "do": {"shorten": 400, "flag": ["ERROR"]}},
        {"when": {"frame": 8}, "do": {"unplug": True}},
    )
    assert "2 38000 True" in recorded.stdout
    assert "errno 19" in recorded.stderr
    assert "errno 19" in assert_replays(file, command, recorded).stderr


@pytest.mark.parametrize("io", ["mmap", "userptr", "read"])
def test_a_recording_holds_pictures_only_if_asked(file, io, tmp_path):
    Image.new("RGB", (8, 8), (9, 99, 199)).save(tmp_path / "private.png")
    command, private = capture(io, 160, 3, "pixels"), ["--picture", tmp_path / "private.png"]
    recorded = record(file, command, outer=private)
    assert "pictures" not in file.read_text()
    assert replay(file, command).stdout != recorded.stdout
    again = record(file, command, outer=private, options=["--pictures", "--force"])
    assert_replays(file, command, again)


def test_a_stall_replays_as_a_stall(file):
    recorded = record(file, capture(), {"when": {"frame": 3}, "do": {"signal": "no-cable"}})
    assert "errno 110" in recorded.stderr
    assert "errno 110" in assert_replays(file, capture(), recorded).stderr


def test_a_source_change_replays_with_its_event(file):
    follow = python_line("""
        import v4l2kit
        with v4l2kit.open("/dev/video0") as card, card.capture(follow=True) as frames:
            while next(frames).format.height != 480:
                pass
            print(card.get_dv_timings(), len(next(frames).data))
    """)
    change = {"when": {"frame": 3}, "do": {"signal": "640x480p59.94"}}
    recorded = record(file, follow, change, model="hdmi-capture")
    assert recorded.stdout.split() == ["640x480p59.94", "614400"]
    assert_replays(file, follow, recorded)


@pytest.mark.parametrize(
    ("model", "words"),
    [
        ("hdmi-capture", "--all --list-formats-ext --get-edid"),
        ("hdmi-mplane", "-V --stream-mmap --stream-count 3"),
        ("uvc-webcam", "-L -c brightness=7 -C brightness"),
        ("hdmi-output", "--stream-out-mmap --stream-count 3"),
        ("hdmi-output", "--stream-out-user --stream-count 3"),
    ],
)
def test_v4l2_ctl_sees_the_same_directly_recorded_and_replayed(file, model, words):
    command = [need("v4l2-ctl"), *words.split()]
    direct, recorded = run(model, command), record(file, command, model=model)
    assert (recorded.stdout, recorded.returncode) == (direct.stdout, 0)
    assert_replays(file, command, recorded)


def test_strings_and_arrays_of_controls_are_recorded_and_replayed(file):
    controls = [
        {"id": "0x0098f900", "name": "Label", "type": "STRING", "max": 16, "value": "first"},
        {"id": "0x0098f901", "name": "Table", "type": "U8", "dims": [3], "default": 5},
    ]
    command = python_line("""
        import v4l2kit
        with v4l2kit.open("/dev/video0") as card:
            card.set_controls({"label": "second", "table": (1, 2, 3)})
            print(card.get_control("label"), card.get_control("table"))
    """)
    recorded = record(file, command, model=CAMERA | {"controls": controls})
    assert recorded.stdout == "second (1, 2, 3)\n"
    assert_replays(file, command, recorded)


def test_what_a_recorded_program_sends_reaches_the_device(file, tmp_path):
    send = python_line("""
        import v4l2kit
        with v4l2kit.open("/dev/video0") as card:
            for value, io in enumerate(("mmap", "userptr"), 1):
                with card.output(io=io) as frames:
                    frames.put(bytes([value]) * frames.format.sizeimage)
    """)
    output = {"version": 1, "card": "Out", "type": "output", "formats": CAMERA["formats"]}
    done = record(file, send, model=output, outer=["--save", f"video0={tmp_path / 'sent'}"])
    assert done.returncode == 0, done.stderr
    assert (tmp_path / "sent").read_bytes() == b"\1" * 38400 + b"\2" * 38400


def test_ffmpeg_is_recorded_under_the_devices_own_name_and_gets_its_pixels(file, tmp_path):
    grab = [need("ffmpeg"), "-y", "-i", "/dev/video3", "-frames:v", "1", tmp_path / "a.png"]
    record(file, grab, model="uvc-webcam", outer=["--first-node", "3"], device="/dev/video3")
    assert frame_number(np.asarray(Image.open(tmp_path / "a.png"))) == 0
    (tmp_path / "a.png").unlink()
    assert replay(file, grab).returncode == 0
    assert frame_number(np.asarray(Image.open(tmp_path / "a.png"))) == 0


def test_frames_come_at_their_recorded_times():
    stamps = [
        unpacked(abi.Buffer, bytes.fromhex(line["answer"])).timestamp
        for line in map(json.loads, STORED.read_text().splitlines())
        if line.get("call") == "DQBUF"
    ]
    recorded = [stamp.tv_sec * 10**6 + stamp.tv_usec for stamp in stamps]
    clock, arrivals = VirtualClock(), []
    with open_recording(STORED) as recording:
        machine = Machine([recording.model], now=clock.now_ns())
        replayer = Replayer(recording, machine)
        with v4l2kit.Device(InProcessTransport(Host(machine, clock), "video0")) as card:
            card.set_format(None, 160, 120)
            card.get_controls(["brightness"])
            with card.capture(io="mmap") as frames:
                start = clock.now_ns() // 1000
                for _ in recorded:
                    stamp = next(frames).timestamp_ns // 1000
                    arrivals.append((clock.now_ns() // 1000, stamp))
    assert replayer.following
    assert [arrival for arrival, _ in arrivals] == [max(start, stamp) for _, stamp in arrivals]
    assert arrivals[-1][0] > start
    assert list(np.diff([stamp for _, stamp in arrivals])) == list(np.diff(recorded))


def test_a_program_that_asks_for_something_else_is_told_where_and_goes_on():
    again = replay(STORED, capture("mmap", 320, 3))
    assert "in S_FMT, pix.width is 320, and was 160; going on from the model" in again.stderr
    assert f"{STORED}: line " in again.stderr
    assert (again.returncode, again.stdout.count(" 76800 False")) == (0, 3)


def test_a_program_that_wants_more_frames_gets_them_from_the_model():
    again = replay(STORED, capture("mmap", 160, 12, "patient"))
    assert "more frames than were recorded" in again.stderr
    assert (again.returncode, len(again.stdout.splitlines())) == (0, 13)


def test_a_replay_can_be_watched():
    assert "S_FMT YUYV 160x120" in replay(STORED, capture(), "-v").stderr


def test_a_program_may_stop_earlier():
    again = replay(STORED, capture("mmap", 160, 2))
    assert (again.returncode, again.stderr) == (0, "")


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.encode(),
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.replace("\n", "\n\n").encode("utf-16"),
    ],
)
def test_a_recording_of_version_1_opens_however_it_was_saved(file, saved):
    file.write_bytes(saved(STORED.read_text()))
    again = replay(file, capture())
    assert (again.returncode, again.stderr) == (0, "")
    assert again.stdout.splitlines()[2].split() == ["2", "38000", "True"]


def test_a_recording_that_was_cut_short_still_opens(file):
    text = STORED.read_text()
    file.write_text(text[: text.rindex('"DQBUF"')] + "\0" * 100)
    again = replay(file, capture("mmap", 160, 6, "patient"))
    assert "was cut short" in again.stderr
    assert (again.returncode, "2 38000 True" in again.stdout) == (0, True)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"v4l2emu-recording"', '"other"', "is not a recording"),
        ('"version": 1, "word"', '"version": 3, "word"', "upgrade v4l2emu"),
        ('"word": 8', '"word": 4', "32-bit system"),
        ('"card":', '"picture": "a.png", "card":', "only a model in a file can name another file"),
        ('"call": "open"', '"call": "open", "errno": "EWHAT"', "line 2: $.errno"),
        ('"call": "open"', '"call": "open", "request": "xy"', "line 2: $.request"),
        ('"call": "open"', "oops", "report.jsonl: line 2, column"),
        ('"call": "QBUF"', '"call": "QBUF."', "did you mean 'QBUF'"),
        ("Field", "Fi\udce9ld", "line 1: is not UTF-8 text"),
    ],
)
def test_a_bad_recording_is_refused_with_its_place_and_cause(file, old, new, message):
    file.write_text(STORED.read_text().replace(old, new, 1), errors="surrogateescape")
    again = replay(file, ["true"])
    assert (again.returncode, message in again.stderr) == (1, True), again.stderr


UVC = CAMERA | {
    "behaves_like": "uvcvideo",
    "extension_units": [{"id": 4, "controls": [{"selector": 1, "default": "00 00"}]}],
}
UNIT = """
    import sys, v4l2kit
    from v4l2kit import abi
    from v4l2kit.transport import Block
    card = v4l2kit.open("/dev/video0")
    for request, given in (("SET_CUR", sys.argv[1].encode()), ("GET_CUR", b"??")):
        data = Block.holding(given)
        query = abi.UvcControlQuery(4, 1, abi.UvcRequest[request], 2, data=data.address)
        try:
            card.ioctl(abi.UVCIOC_CTRL_QUERY, query)
            print(bytes(data.view))
        except OSError as error:
            print(error.errno)
"""


def test_a_uvc_camera_is_recorded_without_the_nodes_of_its_preset(file):
    real = record(file, capture(), model=UVC)
    with open_recording(file) as recording:
        assert (recording.model.behaves_like, len(recording.model.nodes)) == ("uvcvideo", 1)
    again = replay(file, capture())
    assert (again.stdout, again.stderr, real.stdout.count("False")) == (real.stdout, "", 6)


def test_the_controls_of_an_extension_unit_are_replayed_and_compared(file):
    assert record(file, python_line(UNIT, "hi"), model=UVC).stdout == "b'hi'\nb'hi'\n"
    again = replay(file, python_line(UNIT, "hi"))
    assert (again.stdout, again.stderr) == ("b'hi'\nb'hi'\n", "")
    assert "data is 686f, and was 6869" in replay(file, python_line(UNIT, "ho")).stderr

    # The first release did not pass this ioctl on, and wrote it down by its number.
    header, *calls = map(json.loads, file.read_text().splitlines())
    header["model"] = CAMERA | {"driver": "uvcvideo"}
    refused = {"call": f"{abi.UVCIOC_CTRL_QUERY.number:#010x}", "errno": "ENOTTY"}
    calls = [each | refused if "CTRL_QUERY" in each["call"] else each for each in calls]
    file.write_text("".join(f"{json.dumps(line)}\n" for line in (header, *calls)))
    again = replay(file, python_line(UNIT, "hi"))
    assert (again.stdout, again.stderr) == ("25\n25\n", "")


def test_a_driver_that_allows_more_than_its_preset_is_replayed(file):
    both = f"""
    import v4l2kit
    other = v4l2kit.open("/dev/video0")
    other.set_format("YUYV"){CAPTURE}"""
    command = python_line(both, "mmap", 160, 3, "/dev/video0")
    real = record(file, command, model=UVC | {"exclusive": False})
    again = replay(file, command)
    assert (again.stdout, again.stderr, real.stdout.count("False")) == (real.stdout, "", 3)


def test_record_overwrites_nothing_and_names_a_missing_device(file):
    file.write_text("mine")
    assert "give --force to replace it" in record(file, ["true"]).stderr
    assert file.read_text() == "mine"
    other = file.with_name("other")
    assert "/dev/video7" in record(other, ["true"], device="/dev/video7").stderr
    assert not other.exists()


@pytest.mark.timeout(360)
def test_a_session_on_vivid_with_an_injected_error_replays_to_the_same_failure(tmp_path):
    # vivid fails the next STREAMON when this button is pressed.
    stream = f"{need('v4l2-ctl')} --stream-mmap --stream-count 3 --verbose"
    script = (
        f"v4l2-ctl -c inject_vidioc_streamon_error=1; {stream} 2>&1 | grep STREAMON;"
        f"{stream} 2>&1 | grep -o 'seq: *[0-9]* bytesused: [0-9]*'"
    )
    recording = shlex.join([*V4L2EMU, "record", "/dev/video0"]) + " -o $OUT/vivid.jsonl"
    real = run_in_vm(
        f"modprobe vivid && {recording} -- sh -c {shlex.quote(script)} > $OUT/seen",
        out=tmp_path,
        timeout=300,
    )
    assert real.returncode == 0, real.stdout
    seen = (tmp_path / "seen").read_text()
    assert "VIDIOC_STREAMON returned -1 (Invalid argument)" in seen
    assert seen.count("bytesused") >= 3
    again = replay(tmp_path / "vivid.jsonl", ["sh", "-c", script])
    assert (again.stdout, again.stderr) == (seen, "")


def test_an_ioctl_that_a_release_recorded_by_its_number_replays_as_it_did(file):
    header, opening = (
        (Path(__file__).parent / "recording-version-1.jsonl").read_text().split("\n")[:2]
    )
    calls = [{"call": "0xc0107521", "errno": "ENOTTY"}, {"call": "close"}]
    lines = [json.dumps({"time": 10**10, "handle": 1} | call) for call in calls]
    file.write_text("\n".join([header, opening, *lines, ""]))
    queries = """
        import fcntl, os
        try:
            fcntl.ioctl(os.open("/dev/video0", os.O_RDWR), 0xC0107521, b"\\4" * 16)
        except OSError as error:
            print(error.errno)
    """
    done = replay(file, python_line(queries))
    assert (done.stdout, done.stderr) == ("25\n", "")
