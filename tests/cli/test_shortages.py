"""A machine that is short of space, descriptors or memory gets a failing status and one line."""

import json
import os
import resource
import subprocess
import sys
import tempfile

import pytest

from support.running import python_line, run, run_line
from support.tools import V4L2EMU, missing, need

FRAME = 1920 * 1080 * 2
QUERIES = """
    import fcntl, os
    fd = os.open("/dev/video0", os.O_RDWR)
    for _ in range(300):
        fcntl.ioctl(fd, 0x80685600, bytes(104))
"""


def limited(line, which, limit):
    def cap():
        resource.setrlimit(which, (limit, limit))

    line = [str(word) for word in line]
    done = subprocess.run(line, preexec_fn=cap, capture_output=True, errors="replace")
    assert "Traceback" not in done.stderr, done.stderr
    return done


def on_small_disk(folder, size, script, *words):
    """Run a script with `words` as its arguments, and a file system of its own on `folder`."""
    private = [need("unshare"), "--mount", *["--map-root-user"] * bool(os.geteuid())]
    mounting = ["mount", "-t", "tmpfs", "-o", f"size={size}", "small", str(folder)]
    if subprocess.run([*private, *mounting], capture_output=True).returncode:
        missing("the right to make a mount namespace")
    line = [*private, "sh", "-c", f"{' '.join(mounting)} && cd {folder} && {script}", "sh"]
    done = subprocess.run([*line, *map(str, words)], capture_output=True, text=True, timeout=60)
    assert "Traceback" not in done.stderr, done.stderr
    return done


@pytest.mark.parametrize(("status", "expected"), [(0, 1), (7, 7)])
def test_a_trace_that_is_cut_short_fails_the_run_unless_the_command_failed(status, expected):
    command = ["sh", "-c", f"head -c1 /dev/video0 | wc -c; exit {status}"]
    done = run("hdmi-capture", command, options=["--trace", "/dev/full"], check=False)
    assert (done.returncode, done.stdout) == (expected, "1\n")
    assert (
        done.stderr.splitlines()[-1] == "Error: /dev/full: is incomplete: No space left on device"
    )


def test_a_full_disk_leaves_whole_frames_and_fails_the_run(tmp_path):
    sending = ["dd", "if=/dev/zero", "of=/dev/video0", f"bs={FRAME}", "count=8", "status=none"]
    line = run_line("hdmi-output", sending, ["--unpaced", "--save", "video0=saved"])
    done = on_small_disk(tmp_path, "6m", '"$@"; echo $?; wc -c < saved', *line)
    assert done.stdout.split() == ["1", str(FRAME)]
    assert "saved: is incomplete: No space left on device" in done.stderr


@pytest.mark.parametrize("filled", [False, True])
def test_record_says_how_many_calls_a_full_disk_holds(tmp_path, filled):
    line = [*V4L2EMU, "record", "emu:hdmi-capture", "-o", "calls", "--", *python_line(QUERIES)]
    fill = "cat /dev/zero > filler 2> /dev/null;" * filled
    done = on_small_disk(tmp_path, "32k", f'{fill} "$@"; echo $?; cat calls', *line)
    status, *lines = done.stdout.splitlines()
    calls = [json.loads(line) for line in lines][1:]
    assert (status, bool(calls)) == ("1", not filled)
    assert f"calls holds {len(calls)} calls\n" in done.stderr


def test_a_reader_that_has_had_enough_of_a_trace_is_no_failure():
    reading, writing = os.pipe()
    os.close(reading)
    options = ["--trace", f"/dev/fd/{writing}"]
    assert run("hdmi-capture", ["true"], options=options, pass_fds=[writing]).returncode == 0
    os.close(writing)


@pytest.fixture
def short_path():
    """`run` passes over a TMPDIR whose path is too long for a socket."""
    with tempfile.TemporaryDirectory(dir="/tmp") as folder:
        yield folder


def test_a_replug_with_no_room_for_the_nodes_says_so_and_the_next_one_works(short_path):
    ctl = " ".join([*V4L2EMU, "ctl"])
    script = (
        f"{ctl} unplug; cat /dev/zero > filler 2> /dev/null; {ctl} replug; ls /dev/video0; "
        f"rm filler; {ctl} unplug; {ctl} replug; head -c3 /dev/video0 | wc -c"
    )
    line = run_line("hdmi-capture", ["sh", "-c", f"{{ {script}; }} 2> /dev/null"])
    done = on_small_disk(short_path, "256k", 'TMPDIR=$PWD "$@"', *line)
    assert (done.returncode, done.stdout) == (0, "3\n")
    (said,) = done.stderr.splitlines()
    assert "cannot plug video0 in" in said and "No space left" in said


@pytest.mark.parametrize("redirection", ["> /dev/full", ">&-"])
@pytest.mark.parametrize(
    "words",
    [
        "v4l2emu schema",
        "v4l2emu models",
        "v4l2emu explain S_FMT",
        "v4l2emu check uvc-webcam",
        "v4l2emu clone emu:uvc-webcam",
        "v4l2kit info emu:uvc-webcam",
    ],
)
def test_a_result_that_cannot_be_printed_is_a_failure(words, redirection):
    line = ["sh", "-c", f'exec "$0" -m {words} {redirection}', sys.executable]
    done = subprocess.run(line, capture_output=True, text=True)
    assert done.returncode == 1
    assert done.stderr.splitlines()[-1].startswith("Error: ") and "Traceback" not in done.stderr


@pytest.mark.parametrize("limit", [8, 12])
def test_too_few_descriptors_to_start_take_one_line(limit):
    done = limited(run_line("hdmi-capture", ["true"]), resource.RLIMIT_NOFILE, limit)
    (said,) = done.stderr.splitlines()
    assert done.returncode == 1 and said.endswith(f"Too many open files; `ulimit -n` is {limit}")


@pytest.mark.parametrize("limit", [16, 20, 24])
def test_too_few_descriptors_to_capture_are_named_unless_they_are_enough(limit):
    line = run_line("hdmi-capture", ["head", "-c1", "/dev/video0"])
    done = limited(line, resource.RLIMIT_NOFILE, limit)
    assert done.returncode == 0 or "any open files" in done.stderr


@pytest.mark.parametrize("kilobytes", [100_000, 250_000])
def test_too_little_memory_is_named_unless_it_is_enough(kilobytes):
    line = run_line("hdmi-capture", ["head", "-c1", "/dev/video0"])
    done = limited(line, resource.RLIMIT_AS, kilobytes * 1024)
    assert done.returncode == 0 or "memory" in done.stderr.lower()
    assert len(done.stderr.splitlines()) <= 2
