"""Past each limit comes a quick, clear refusal, under a cap on memory and processor time."""

import base64
import json
import resource
import subprocess
import zlib

import pytest
from PIL import Image

from support.running import python_line
from support.tools import ROOT, V4L2EMU

MEMORY = 1 << 30
SECONDS = 20
CAMERA = {"version": 1, "card": "Camera", "formats": ["YUYV"]}
RECORDING = (ROOT / "tests/recording/recording-version-1.jsonl").read_text()


def capped(*words, **keywords):
    def cap():
        # Unlike the address space, this leaves out libraries and shared buffers.
        resource.setrlimit(resource.RLIMIT_DATA, (MEMORY, MEMORY))
        resource.setrlimit(resource.RLIMIT_CPU, (SECONDS, SECONDS))

    line = [*V4L2EMU, *map(str, words)]
    done = subprocess.run(line, preexec_fn=cap, capture_output=True, text=True, **keywords)
    assert "Traceback" not in done.stderr, done.stderr
    return done


def assert_refused(done, cause):
    assert (done.returncode, cause in done.stderr) == (1, True), done.stderr[:1000]
    assert len(done.stderr) < 3000


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["check", "/dev/zero"], "limit of 4 MiB"),
        (["run", "--scenario", "/dev/zero", "uvc-webcam", "--", "true"], "limit of 4 MiB"),
        (["import", "/dev/zero"], "limit"),
        (["replay", "/dev/zero", "--", "true"], "is not a recording"),
    ],
)
def test_an_endless_file_is_refused(words, cause):
    assert_refused(capped(*words), cause)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[" * 2_000_000, "limit of 32 levels"),
        ('{"version": ' + "9" * 2_000_000 + "}", "digits"),
        (json.dumps({"version": 1, "rules": [{"do": {"drop": True}}] * 1001}), "at most 1000"),
        (json.dumps(CAMERA | {"formats": [{"fourcc": "YUYV", "sizes": ["40000x2"]}]}), "32768"),
        (json.dumps(CAMERA | {"controls": ["brightnes"] * 40_000}), "at most 1024"),
        (
            json.dumps(
                CAMERA | {"inputs": [{"name": "x", "timings": {"modes": ["1x1p1"] * 300_000}}]}
            ),
            "limit of 50000 values",
        ),
    ],
    ids=["nesting", "number", "rules", "size", "controls", "modes"],
)
def test_an_outsize_document_is_refused(tmp_path, text, cause):
    (tmp_path / "large.json").write_text(text)
    assert_refused(capped("check", tmp_path / "large.json"), cause)


def test_a_recording_with_an_endless_line_is_refused(tmp_path):
    with (tmp_path / "long").open("w") as file:
        file.write(RECORDING)
        file.truncate(1 << 32)
    assert_refused(capped("replay", tmp_path / "long", "--", "true"), "128 MiB for a line")


def test_a_deeply_nested_recording_is_refused(tmp_path):
    header, *calls = RECORDING.splitlines()
    (tmp_path / "deep").write_text("\n".join([header, "[" * 2_000_000, *calls]))
    assert_refused(capped("replay", tmp_path / "deep", "--", "true"), "limit of 32 levels")


def test_a_recorded_picture_is_inflated_no_further_than_its_buffer(tmp_path):
    packer = zlib.compressobj(1)
    bomb = b"".join(packer.compress(bytes(1 << 24)) for _ in range(80)) + packer.flush()
    with_bomb = f'"call": "DQBUF", "pictures": ["{base64.b64encode(bomb).decode()}"]'
    (tmp_path / "bomb").write_text(RECORDING.replace('"call": "DQBUF"', with_bomb, 1))
    program = python_line("""
        import v4l2kit
        with v4l2kit.open("/dev/video0") as card:
            card.set_format(None, 160, 120), card.get_controls(["brightness"])
            with card.capture() as frames:
                print(set(bytes(next(frames))))
    """)
    assert capped("replay", tmp_path / "bomb", "--", *program).stdout == "{0}\n"


def test_an_outsize_picture_is_refused(tmp_path):
    Image.new("1", (11_000, 10_000)).save(tmp_path / "large.png")
    done = capped("run", "--picture", tmp_path / "large.png", "uvc-webcam", "--", "true")
    assert_refused(done, "limit of 100 million pixels")


def test_a_program_that_wants_too_much_gets_an_errno_and_the_card_lives_on(tmp_path):
    huge = CAMERA | {"formats": [{"fourcc": "YUYV", "sizes": ["32768x32768", "64x48"]}]}
    (tmp_path / "huge.json").write_text(json.dumps(huge))
    program = python_line("""
        import errno, os, resource, v4l2kit
        _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
        resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))
        opened = []
        with v4l2kit.open("/dev/video0") as card:
            handles = (os.open(card.name, os.O_RDWR) for _ in range(5000))
            for greed in (card.capture, lambda: opened.extend(handles)):
                try:
                    greed()
                except OSError as error:
                    print(errno.errorcode[error.errno])
            for fd in opened:
                os.close(fd)
            card.set_format(None, 64, 48)
            with card.capture(io="read") as frames:
                print(len(next(frames).data))
    """)
    done = capped("run", tmp_path / "huge.json", "--", *program)
    memory, handles, frame = done.stdout.split()
    assert (memory, handles in ("ENFILE", "EMFILE"), frame) == ("ENOMEM", True, "6144")
