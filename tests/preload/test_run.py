"""`v4l2emu run` as a command: status, signals, environment, and what it says when it cannot."""

import os
import subprocess

import pytest

from support.running import python_line, run, run_line
from support.tools import V4L2EMU, need
from v4l2emu.serve.run.program import Reach, obstacle

CARD = "hdmi-capture"
UNWATCHED = "source-change-unwatched"


@pytest.mark.parametrize(
    ("script", "status"), [("exit 7", 7), ("kill -TERM $$", -15), ("kill -KILL $$", -9)]
)
def test_it_ends_as_the_command_did_and_leaves_nothing(script, status):
    done = run(CARD, ["sh", "-c", f"echo $V4L2EMU_RUNTIME; {script}"], check=False)
    assert (done.returncode, done.stderr) == (status, "")
    assert done.stdout.startswith("/") and not os.path.exists(done.stdout.strip())


def test_the_command_inherits_what_it_would_have_without_us():
    script = (
        "grep SigBlk /proc/self/status; trap; ulimit -n; ls /proc/self/fd; cat; "
        'printf "%s|" "$@" "${LC_CTYPE-unset}" "${OPENBLAS_NUM_THREADS-unset}"'
    )
    show = ["bash", "-c", script, "bash", "--help", "--", "a b", ""]
    setting = ["bash", "-c", 'ulimit -Sn 500; trap "" HUP; exec "$@" 7</dev/null', "bash"]
    bare = {"PATH": os.environ["PATH"]}
    without, within = (
        subprocess.run([*setting, *line], input=b"input", capture_output=True, env=bare, check=True)
        for line in (show, run_line(CARD, show))
    )
    assert within.stdout == without.stdout


def test_an_existing_preload_is_kept_in_front():
    environment = os.environ | {"LD_PRELOAD": "libm.so.6"}
    done = run(CARD, ["sh", "-c", "echo $LD_PRELOAD; ls /dev/video0"], env=environment)
    preloads, listed = done.stdout.splitlines()
    assert preloads.startswith("libm.so.6:") and listed == "/dev/video0"


def test_an_inner_run_adds_its_cards_and_covers_those_of_the_same_name():
    look = """
        import os, select
        print(*sorted(os.listdir("/sys/class/video4linux")))
        for number in range(3):
            print(open(f"/sys/class/video4linux/video{number}/name").read().strip())
        poll = select.poll()
        for number in range(3):
            poll.register(os.open(f"/dev/video{number}", os.O_RDWR), select.POLLIN)
        while len(poll.poll()) < 3:
            pass
    """
    inner = run_line([CARD, CARD], python_line(look), ["--first-node", "1"])
    listed, outer, *inners = run(["uvc-webcam"] * 2, inner).stdout.splitlines()
    assert listed.startswith("video0 video1 video2")
    assert inners[0] == inners[1] != outer


@pytest.mark.parametrize("name", ["long" * 50, "with space:colon", "absent/absent"])
def test_any_tmpdir_will_do(tmp_path, name):
    if "/" not in name:
        (tmp_path / name).mkdir()
    environment = os.environ | {"TMPDIR": str(tmp_path / name)}
    done = run(CARD, ["head", "-c4", "/dev/video0"], env=environment, text=False)
    assert (len(done.stdout), done.stderr) == (4, b"")


def test_a_command_that_cannot_start_gets_a_shells_status_and_a_reason(tmp_path):
    (tmp_path / "plain").write_text("")
    (tmp_path / "script").write_text("#!/absent\n")
    (tmp_path / "script").chmod(0o755)
    for name, status, reason in [
        ("no-such-command", 127, "command not found: 'no-such-command'"),
        (tmp_path / "plain", 126, "Permission denied"),
        (tmp_path / "script", 127, "its interpreter is missing"),
    ]:
        done = run(CARD, [name], check=False)
        assert done.returncode == status
        assert reason in done.stderr and len(done.stderr.splitlines()) == 1


def test_commands_are_found_and_started_as_env_does_it(tmp_path):
    (tmp_path / "bare").write_text('echo "$1"; test -c /dev/video0\n')
    (tmp_path / "bare").chmod(0o755)
    (tmp_path / "plain").write_text("")
    environment = os.environ | {"PATH": f"{tmp_path}:{os.environ['PATH']}"}
    assert run(CARD, ["bare", "a b"], env=environment).stdout == "a b\n"
    for name in ("plain", tmp_path, ""):
        expected = subprocess.run(["env", name], env=environment, capture_output=True).returncode
        assert run(CARD, [name], env=environment, check=False).returncode == expected


@pytest.mark.parametrize("closed", [0, 1, 2])
def test_a_closed_standard_stream_stays_closed_and_does_no_harm(closed):
    script = f"test ! -e /proc/$$/fd/{closed} && head -c1 /dev/video0 > /dev/null"
    line = run_line(CARD, ["sh", "-c", script], ["-v", "--strict", "--ignore-advice", UNWATCHED])
    closing = ["sh", "-c", f'exec "$@" {closed}>&-', "sh"]
    assert subprocess.run([*closing, *line], capture_output=True).returncode == 0


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can change its user")
def test_a_child_that_changes_its_user_keeps_the_nodes_only_if_that_is_allowed(tmp_path):
    script = "ls /sys/class/video4linux/ && head -c3 /dev/video0 | wc -c"
    child = [
        need("setpriv"),
        "--reuid=65534",
        "--regid=65534",
        "--clear-groups",
        "sh",
        "-c",
        script,
    ]
    private = {"env": os.environ | {"TMPDIR": str(tmp_path)}, "umask": 0o077}
    done = run(CARD, child, options=["--allow-other"], **private)
    assert (done.stdout.split(), done.stderr) == (["video0", "3"], "")
    assert run(CARD, child, check=False, **private).stdout == ""


@pytest.mark.parametrize("words", [[], ["--"], ["ls"], ["ls", "-l"]])
def test_a_missing_separator_or_command_is_explained(words):
    done = subprocess.run([*V4L2EMU, "run", CARD, *words], capture_output=True, text=True)
    assert done.returncode == 2
    assert "command after --" in done.stderr or "put -- before the command" in done.stderr


@pytest.fixture(scope="module")
def trivial(tmp_path_factory):
    source = tmp_path_factory.mktemp("source") / "trivial.c"
    source.write_text("int main(void) { return 3; }\n")
    return [source]


def test_what_a_preload_cannot_reach_is_recognised(compile_c, trivial, tmp_path, monkeypatch):
    dynamic = compile_c("dynamic", trivial)
    static = compile_c("static", trivial, "-static-pie")
    foreign, script, cut = (tmp_path / name for name in ("foreign", "script", "cut"))
    foreign.write_bytes(b"\x7fELF\x01" + dynamic.read_bytes()[5:])
    script.write_text(f"#! {static} -x\n")
    cut.write_bytes(dynamic.read_bytes()[:70])
    assert obstacle(str(dynamic)) is obstacle(str(cut)) is obstacle(str(tmp_path)) is None
    assert obstacle(str(script)) == (f"'{static}' is statically linked", Reach.SYSCALLS)
    assert obstacle(str(foreign)).reason.endswith("another architecture")
    dynamic.chmod(0o4755)
    assert obstacle(str(dynamic)) is None  # It is our own.
    monkeypatch.setattr(os, "getuid", lambda: dynamic.stat().st_uid + 1)
    if not os.statvfs(dynamic).f_flag & os.ST_NOSUID:
        assert obstacle(str(dynamic)).reason.endswith("is setuid")
