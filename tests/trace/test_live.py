"""The live view, and -v and --strict from the command line."""

import io
import signal
import sys

import pytest

from support.bench import Bench, model, opened, refused, timings
from support.running import python_line, run
from support.tools import need
from v4l2emu import Runner
from v4l2emu.core.base.refusal import Refusal
from v4l2emu.model.load import bundled_names
from v4l2emu.trace.plain import plain_entry
from v4l2emu.trace.rows import Rows
from v4l2emu.trace.terminal import Terminal
from v4l2emu.trace.tracer import Tracer
from v4l2kit import abi


class Screen(io.StringIO):
    def isatty(self):
        return True


def shown(card=None, stream=None):
    """A file, and a function for the rows since it was last called, without their times."""
    bench, stream = Bench(card or model()), stream or io.StringIO()
    rows = Rows(Terminal(stream).row)
    bench.machine.watch(Tracer(rows))

    def take():
        rows.flush()
        lines = stream.getvalue().splitlines()
        stream.truncate(stream.seek(0))
        return [line.split(maxsplit=2)[2] for line in lines]

    return bench.open(), take


def test_a_refusal_has_its_reason_and_the_way_out():
    card, rows = shown("hdmi-capture")
    card.allocate(4)
    with refused("EBUSY"):
        card.S_DV_TIMINGS(timings("1280x720p50"))
    node, _, allocation, refusal = rows()
    assert node.endswith("input 0 has 1920x1080p60") and allocation == "REQBUFS 4 MMAP -> 4 buffers"
    assert refusal.startswith("S_DV_TIMINGS 1280x720p50 -> EBUSY: ")
    assert refusal.endswith("4 buffers are allocated; free them with REQBUFS(0)")


def test_what_the_driver_changed_is_named_and_what_it_only_filled_in_is_not():
    card, rows = shown("uvc-webcam")
    card.set_format("NV12", (641, 480))
    card.set_format("YUYV", (640, 480))
    card.set_parm((2, 60))
    card.S_CTRL(abi.Cid.HUE, 999)
    assert [row.partition(" [")[2] for row in rows() if row.startswith("S_")] == [
        "changed: width 641 -> 640, pixelformat NV12 -> YUYV]",
        "",
        "",
        "changed: value 999 -> 180]",
    ]


def test_streaming_is_folded_and_no_call_goes_uncounted():
    card, rows = shown()
    card.start(4)
    assert rows()[-3:] == [
        "QBUF buffer 0 -> ok",
        "... 3 QBUF",
        "STREAMON VIDEO_CAPTURE -> YUYV 256x80 at 25 frames/s, 4 MMAP buffers",
    ]
    for _ in range(60):
        card.take()
    card.bench.wait(0.4)
    for _ in range(5):
        card.take()
    card.bench.wait(0.4)
    card.stop()
    assert rows()[:4] == [
        "DQBUF -> buffer 0: frame 0, 40960 bytes",
        "QBUF buffer 0 -> ok",
        "... 49 DQBUF, 49 QBUF; 50 frames",
        "... 15 DQBUF, 15 QBUF; 19 frames, 6 lost",
    ]


def test_streaming_is_folded_without_the_cards_notes_too():
    card, found = opened().start(), []
    for _ in range(100):
        card.take()
    rows = Rows(found.append)
    for line in map(plain_entry, card.bench.trace):
        if "call" in line:
            rows(line)
    assert len(found) < 12


def test_a_repeated_refusal_is_folded_until_its_reason_changes():
    card, rows = shown("hdmi-capture")
    card.start().blocking = False
    rows()
    for change in ("no-cable", "no-lock"):
        card.set_signal(change)
        for _ in range(10):
            with refused("EAGAIN"):
                card.buffer("DQBUF")
    note, _, refusal, fold, _, _, other, _ = rows()
    assert (note, fold) == ("* input 0 now has no cable", "... 9 DQBUF -> EAGAIN")
    assert "no-cable" in refusal and "no-lock" in other


def test_another_call_amid_the_stream_is_folded_only_while_it_says_the_same():
    card, rows = shown("uvc-webcam")
    card.start()
    rows()
    for value in (1, 1, 1, 2, 1):
        card.S_CTRL(abi.Cid.HUE, value)
    assert [row.split(" ->")[0] for row in rows()] == [
        *("S_CTRL HUE=1", "... 2 S_CTRL", "S_CTRL HUE=2", "S_CTRL HUE=1")
    ]


@pytest.mark.parametrize("name", bundled_names())
def test_every_ioctl_with_any_argument_has_a_row(name):
    card, rows = shown(name)
    for node in card.machine.nodes:
        file = card.bench.open(node.name)
        for ioctl in abi.IOCTLS.values():
            for word in (0, 1, int(file.type), 2**32 - 1):
                data = word.to_bytes(4, "little") * (ioctl.struct.sizeof // 4)
                rows()
                try:
                    file.handle.ioctl(ioctl.number, data, file.program, blocking=False).attempt()
                except Refusal as refusal:
                    assert str(refusal) in (row := rows()[-1]) or row.startswith("... 1 ")
                else:
                    assert ioctl.name in rows()[-1]


@pytest.mark.parametrize(
    ("stream", "environment", "coloured"),
    [
        (Screen, {}, True),
        (Screen, {"NO_COLOR": ""}, True),
        (Screen, {"NO_COLOR": "1"}, False),
        (Screen, {"TERM": "dumb"}, False),
        (io.StringIO, {}, False),
    ],
)
def test_colour_is_for_a_terminal_that_wants_it(monkeypatch, stream, environment, coloured):
    monkeypatch.setattr("os.environ", environment)
    shown(stream=(written := stream()))
    assert ("\x1b[" in written.getvalue()) == coloured


def test_a_cards_or_a_programs_text_cannot_drive_the_terminal():
    card, rows = shown(model(card="\x1b[2J\u202e", inputs=["a\nb"]))
    card.ENUMINPUT()
    with refused("ENOTTY"):
        card.S_TUNER(name="\x9b2J\udcff")
    found = rows()
    assert len(found) == 4 and all(map(str.isprintable, found)) and r"\x1b[2J\u202e" in found[0]


def test_a_pipe_that_is_closed_does_not_disturb_the_card():
    class Closed(io.StringIO):
        def write(self, text):
            raise BrokenPipeError

    assert shown(stream=Closed())[0].start().take().sequence == 0


CARELESS = """
import fcntl, os, struct, sys
reqbufs = struct.pack("5I", 0, 1, 1, 0, 1 << 24)
fcntl.ioctl(os.open("/dev/video0", os.O_RDWR), 0xC0145608, reqbufs)
print("out", flush=True)
status = int(sys.argv[1])
sys.exit(status) if status >= 0 else os.kill(os.getpid(), -status)
"""


@pytest.mark.parametrize(
    ("options", "own", "status", "advised"),
    [
        (["-v"], 0, 0, True),
        (["--trace", "calls"], 0, 0, True),
        (["--strict"], 0, 3, True),
        (["--strict"], 7, 7, True),
        (["--strict"], -signal.SIGTERM, -signal.SIGTERM, True),
        (["--strict", "--ignore-advice", "reserved-fields"], 0, 0, False),
        ([], 0, 0, False),
    ],
)
def test_strict_fails_a_run_that_would_have_passed(options, own, status, advised, tmp_path):
    line = python_line(CARELESS, int(own))
    done = run("uvc-webcam", line, options=options, check=False, cwd=tmp_path)
    assert (done.returncode, done.stdout) == (status, "out\n")
    assert "reserved-fields (video0)" in done.stderr if advised else not done.stderr
    assert ("REQBUFS 0 MMAP -> 0 buffers" in done.stderr) == ("-v" in options)


def test_an_unknown_kind_of_advice_gets_a_hint():
    done = run("uvc-webcam", ["true"], options=["--ignore-advice", "spining"], check=False)
    assert done.returncode == 2 and "did you mean 'spinning'?" in done.stderr


FOLLOWER = """
import itertools, v4l2kit
with v4l2kit.open("/dev/video0") as card, card.capture(follow=True, timeout=20) as frames:
    print(*{frame.format.height: 0 for frame in itertools.islice(frames, 40)})
"""


def test_the_sdk_passes_strict_through_a_pulled_cable():
    options = ["--strict", "-v", "--unpaced", "--scenario", "cable-pulled"]
    done = run("hdmi-capture", python_line(FOLLOWER), options=options)
    assert done.stdout == "1080 720\n" and "v4l2emu: no advice. That is no proof" in done.stderr


def test_what_is_said_of_ffmpeg_and_v4l2_ctl_agrees_with_their_calls():
    ffmpeg = [need("ffmpeg"), "-nostdin", "-f", "v4l2", "-i", "/dev/video0", "-frames:v", "3"]
    ctl = [need("v4l2-ctl"), "--all", "--list-formats-ext", "--stream-mmap", "--stream-count=3"]
    with Runner("hdmi-capture", paced=False) as runner:
        runner.run([sys.executable, "-m", "v4l2kit", "info", "/dev/video0"], check=True)
        runner.run([*ctl, "--stream-poll"], check=True)
        subscribed = [call.request["type"] for call in runner.trace if "SUBSCRIBE" in call.call]
        assert "SOURCE_CHANGE" in subscribed and runner.advice == ()
        before = len(runner.trace)
        runner.run([*ffmpeg, "-f", "null", "-"], check=True)
        assert "SUBSCRIBE_EVENT" not in {call.call for call in runner.trace[before:]}
        assert [each.kind for each in runner.advice] == ["source-change-unwatched"]
