"""The command: mounting, permissions, messages, and how it ends."""

import errno
import json
import os
import pwd
import select
import signal
import stat
import subprocess
import tempfile
import time
from pathlib import Path

import pytest

import v4l2kit
from support import serving
from support.static_client import await_state, blocked
from support.tools import V4L2EMU, missing, need, need_module

MODEL = "uvc-webcam"
# Whether users may open the machine's own /dev/fuse varies, so their tests make one.
OPEN_FUSE, CLOSED_FUSE = (f"mknod -m {mode} /dev/fuse c 10 229" for mode in (666, 600))
WITHOUT_PATH = ["env", "PATH=/nowhere"]


def is_mounted(folder, pid="self"):
    return str(folder).replace(" ", r"\040") in Path(f"/proc/{pid}/mounts").read_text().split()


def refusal(folder, program=V4L2EMU, options=(), **keywords):
    line = serving.serve_line(MODEL, folder, options, program)
    done = subprocess.run(line, capture_output=True, text=True, timeout=60, **keywords)
    assert (done.returncode, done.stdout) == (1, "") and "Traceback" not in done.stderr, done.stderr
    return done.stderr


@pytest.fixture
def root():
    serving.need_fuse()
    if os.geteuid():
        missing("root, to act as other users")


@pytest.fixture
def nobody(root):
    """The start of a command line. That user may read this checkout, and has no other right."""
    user = pwd.getpwnam("nobody")
    return [
        *(need("setpriv"), f"--reuid={user.pw_uid}", f"--regid={user.pw_gid}", "--clear-groups"),
        *("--inh-caps=+dac_read_search", "--ambient-caps=+dac_read_search"),
    ]


@pytest.fixture
def public_folder():
    with tempfile.TemporaryDirectory() as folder:
        os.chmod(folder, 0o777)
        yield Path(folder) / "nodes"


def with_own_dev(*commands):
    """v4l2emu with an empty /dev that no other process sees."""
    setup = ["mount -t tmpfs dev /dev", "mknod -m 666 /dev/null c 1 3", *commands, 'exec "$@"']
    return [need("unshare"), "--mount", "sh", "-c", " && ".join(setup), "sh"]


@pytest.fixture
def namespace(root):
    """A process that holds a mount namespace in which everyone can open /dev/fuse."""
    line = [*with_own_dev(OPEN_FUSE), "sh", "-c", "echo ready && exec cat"]
    with subprocess.Popen(line, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        assert holder.stdout.readline() == b"ready\n"
        yield holder


def test_the_nodes_are_printed_and_listed(server):
    folder = server.webcam.parent
    assert server.listing.startswith(f"{folder}/video0\tEmulated HDMI capture\n")
    assert list(folder.iterdir()) == [folder / "v4l", *server.nodes]
    listed = subprocess.run(["ls", "-l", folder], capture_output=True, text=True, check=True)
    assert listed.stdout.count("\n-rw-------") == len(server.nodes)
    assert len({node.stat().st_ino for node in server.nodes * 2}) == len(server.nodes)
    assert stat.S_IMODE(folder.stat().st_mode) == 0o700
    assert not (folder / "video99").exists()


def test_a_listing_longer_than_a_page_is_whole(tmp_path):
    with serving.serve(["csi-bridge"] * 25, tmp_path) as server:
        names = os.listdir(tmp_path)
        assert len(names) > 128 and names == ["v4l", *(node.name for node in server.nodes)]


def test_the_folder_cannot_be_changed(server):
    node, new = server.webcam, server.webcam.with_name("new")
    for change in (
        new.touch,
        new.mkdir,
        node.unlink,
        lambda: node.rename(new),
        lambda: node.chmod(0),
    ):
        with pytest.raises(PermissionError):
            change()


def test_an_idle_server_never_wakes(server):
    def switches():
        tasks = Path(f"/proc/{server.process.pid}/task").iterdir()
        lines = [line for task in tasks for line in (task / "status").read_text().splitlines()]
        return [line for line in lines if "ctxt_switches" in line]

    with v4l2kit.open(server.webcam) as webcam:
        webcam.poll(v4l2kit.POLLPRI, 0.1)
        await_state(server.process, "S")
        before = switches()
        time.sleep(1)
        assert switches() == before


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_signal_cleans_up_although_a_client_waits(tmp_path, client, ending):
    folder = tmp_path / "new folder"
    with (
        serving.serve(MODEL, folder, preexec_fn=lambda: signal.signal(ending, signal.SIG_DFL)) as s,
        blocked(client, "wait", s.nodes[0]) as child,
    ):
        assert is_mounted(folder)
        s.process.send_signal(ending)
        assert (s.process.wait(), int(child.stdout.read())) == (0, errno.ENODEV)
        assert not is_mounted(folder) and not folder.exists() and not s.log


def test_a_killed_server_leaves_no_client_hanging_and_the_next_one_recovers(tmp_path, client):
    with (
        serving.serve(MODEL, tmp_path) as server,
        blocked(client, "wait", server.nodes[0]) as waiting,
        blocked(client, "poll", server.nodes[0]) as polling,
    ):
        server.process.kill()
        assert int(waiting.stdout.read()) == errno.ECONNABORTED
        assert int(polling.stdout.read()) == select.POLLERR
    assert is_mounted(tmp_path)
    with serving.serve(MODEL, tmp_path) as server:
        v4l2kit.open(server.nodes[0]).close()
    assert not is_mounted(tmp_path) and tmp_path.is_dir()


def test_unmounting_ends_the_server(tmp_path):
    with serving.serve(MODEL, tmp_path) as server:
        subprocess.run([need("fusermount3"), "-u", tmp_path], check=True)
        assert server.process.wait(20) == 0 and "unmounted" in server.log


def test_a_folder_that_is_served_is_left_alone(server):
    assert "another `v4l2emu serve`" in refusal(server.webcam.parent)
    assert server.webcam.exists()


def test_a_bad_folder_is_refused(tmp_path):
    (file := tmp_path / "notes").write_text("mine")
    assert f"{tmp_path}: a mount would hide its files" in refusal(tmp_path)
    assert f"{file}: Not a directory" in refusal(file)
    assert f"{tmp_path}/a/b: No such file" in refusal(tmp_path / "a/b")


@pytest.mark.parametrize("ways", [[], ["--cuse", "--mount", "x"]])
def test_exactly_one_way_must_be_chosen(ways):
    done = subprocess.run([*V4L2EMU, "serve", *ways, MODEL], capture_output=True, text=True)
    assert done.returncode == 2 and "either --mount DIR or --cuse" in done.stderr


def test_the_control_tree_cannot_lie_among_the_nodes(tmp_path):
    line = serving.serve_line(MODEL, tmp_path, ["--control", tmp_path / "control"])
    done = subprocess.run(line, capture_output=True, text=True, timeout=60)
    assert done.returncode == 2 and "outside each other" in done.stderr


def test_the_control_tree_is_served_beside_the_nodes(tmp_path):
    need_module("pyfuse3")
    (tree := tmp_path / "control").mkdir()
    with serving.serve("hdmi-capture", tmp_path / "nodes", options=["--control", tree]) as server:
        (tree / "video0/signal").write_text("1280x720p50\n")
        with v4l2kit.open(server.nodes[0]) as hdmi:
            assert hdmi.query_dv_timings().name == "1280x720p50"
    assert not is_mounted(tree)


def test_the_trace_tells_which_calls_might_have_waited(tmp_path, client):
    trace = tmp_path / "trace"
    with serving.serve(MODEL, tmp_path / "nodes", options=["--trace", trace]) as server:
        subprocess.run([client, "stream", server.nodes[0], "1"], capture_output=True, check=True)
        with v4l2kit.open(server.nodes[0]) as webcam, webcam.capture() as frames:
            frames.get()
    lines = map(json.loads, trace.read_text().splitlines())
    first, *others = [line["blocking"] for line in lines if line.get("call") == "DQBUF"]
    assert first and others and not any(others)


def test_a_user_mounts_through_fusermount3_and_recovers_after_a_kill(
    nobody, namespace, public_folder, client
):
    need("fusermount3")
    inside = [need("nsenter"), f"--target={namespace.pid}", "--mount", "--root", "--wd"]
    for ending in (signal.SIGKILL, signal.SIGTERM):
        with serving.serve(MODEL, public_folder, program=[*inside, *nobody, *V4L2EMU]) as server:
            line = [*inside, *nobody, client, "stream", server.nodes[0], "2"]
            assert len(subprocess.check_output(line)) == 2 * 640 * 480 * 2
            with pytest.raises(PermissionError):
                os.stat(f"/proc/{namespace.pid}/root{server.nodes[0]}")
            server.process.send_signal(ending)
            server.process.wait()
        assert is_mounted(public_folder, namespace.pid) == (ending == signal.SIGKILL)


@pytest.mark.parametrize("options", [[], ["--allow-other"]])
def test_other_users_need_allow_other(nobody, public_folder, client, options):
    with serving.serve(MODEL, public_folder, options=options) as server:
        done = subprocess.run(
            [*nobody, client, "stream", server.nodes[0], "1"], capture_output=True
        )
    assert (done.returncode, b"Permission denied" in done.stderr) == (not options, not options)


@pytest.mark.parametrize(
    ("mounts", "device", "advice"),
    [
        (True, "true", "modprobe fuse"),
        (True, CLOSED_FUSE, "chmod 666 /dev/fuse"),
        (False, "true", "modprobe cuse"),
        (False, "mknod -m 600 /dev/cuse c 10 203", "as root"),
    ],
)
def test_a_device_that_cannot_be_opened_gets_advice(nobody, public_folder, mounts, device, advice):
    message = refusal(mounts and public_folder, [*with_own_dev(device), *nobody, *V4L2EMU])
    assert advice in message and "v4l2emu run" in message
    assert not public_folder.exists()


def test_root_without_the_right_to_mount_gets_advice(root, tmp_path):
    message = refusal(tmp_path, [need("setpriv"), "--bounding-set=-sys_admin", *V4L2EMU])
    assert "--cap-add SYS_ADMIN" in message and "v4l2emu run" in message


@pytest.mark.parametrize("device", [OPEN_FUSE, CLOSED_FUSE], ids=["0666", "0600"])
def test_a_user_without_fusermount3_gets_advice(nobody, public_folder, device):
    message = refusal(public_folder, [*with_own_dev(device), *nobody, *WITHOUT_PATH, *V4L2EMU])
    assert "package fuse3" in message and "v4l2emu run" in message
    assert ("chmod 666" in message) == (device == CLOSED_FUSE)


def test_what_fusermount3_refuses_is_passed_on(nobody, public_folder):
    need("fusermount3")
    public_folder.mkdir(0o755)
    program = [*with_own_dev(OPEN_FUSE), *nobody, *V4L2EMU]
    assert "no write access" in refusal(public_folder, program)


@pytest.mark.parametrize(
    ("confinement", "advice"),
    [
        (["setpriv", "--bounding-set=-sys_ptrace"], "ptrace_scope"),
        (["unshare", "--pid", "--fork", "--kill-child=TERM"], "pid namespace"),
    ],
    ids=["no ptrace", "pid namespace"],
)
def test_a_program_out_of_reach_streams_but_its_pointers_fail(root, tmp_path, confinement, advice):
    program = [need(confinement[0]), *confinement[1:], *V4L2EMU]
    with serving.serve("hdmi-capture", tmp_path, program=program) as server:
        with v4l2kit.open(server.nodes[0]) as hdmi:
            for _ in range(2):
                with pytest.raises(OSError) as caught:
                    hdmi.get_edid()
                assert caught.value.errno == errno.EFAULT
            with hdmi.capture() as frames:
                assert frames.io == "mmap" and any(frames.get().data[:100])
        assert server.log.count(advice) == 1
        subprocess.run([need("umount"), tmp_path], check=True)
        assert server.process.wait(20) == 0
