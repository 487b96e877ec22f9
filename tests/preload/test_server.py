"""The server runs in this process, so that the test can reach the machine behind it."""

import ctypes
import os
import subprocess
import time
import types

import pytest
import trio

from support.running import python_line
from v4l2emu.core.ioctls.file import File
from v4l2emu.core.machine.machine import Machine
from v4l2emu.model.load import load_model
from v4l2emu.serve.loop import Loop
from v4l2emu.serve.preload.runtime import open_runtime
from v4l2emu.serve.preload.server import Server

LOOK = """
    for path in /dev/video0 /sys/class/video4linux/video0/name /sys/dev/char/81:0/dev /dev/video1
    do test -e $path && printf y || printf n; done
    ls /dev /sys/class/video4linux | grep -c '^video0$' || true
"""


@pytest.fixture
async def served(nursery):
    loop = Loop(Machine([load_model("hdmi-capture")] * 2, now=time.monotonic_ns()))
    with open_runtime(loop.machine) as runtime:
        nursery.start_soon(loop.keep_time)
        nursery.start_soon(Server(loop, runtime).run)
        yield loop, runtime.environment(os.environ)


async def test_an_unplugged_node_vanishes_and_comes_back(served):
    loop, environment = served

    async def shell(script):
        done = await trio.run_process(["sh", "-c", script], env=environment, capture_stdout=True)
        return done.stdout.decode().strip()

    assert await shell(LOOK) == "yyyy2"
    with loop as machine:
        machine.unplug("video0")
    assert await shell(LOOK) == "nnny0"
    assert "No such file" in await shell("LC_ALL=C cat /dev/video0 2>&1 || true")
    with loop as machine:
        machine.replug("video0")
    assert await shell(LOOK) == "yyyy2"
    assert await shell("head -c 7 /dev/video0 | wc -c") == "7"


async def test_unplugging_wakes_a_waiting_program(served):
    loop, environment = served
    waits = """
        import os, select
        poll = select.poll()
        poll.register(os.open("/dev/video0", os.O_RDWR), select.POLLPRI)
        print(flush=True)
        assert poll.poll()[0][1] == select.POLLPRI | select.POLLERR | select.POLLHUP
    """
    process = await trio.lowlevel.open_process(
        python_line(waits), env=environment, stdout=subprocess.PIPE
    )
    async with process.stdout:
        await process.stdout.receive_some()
        await trio.sleep(0.1)
        with loop as machine:
            machine.unplug("video0")
        assert await process.wait() == 0


async def test_a_bug_fails_one_call_and_the_card_lives_on(
    served, client, monkeypatch, logged_errors
):
    _, environment = served
    calls = """
        import errno, os, select
        fd = os.open("/dev/video0", os.O_RDWR)
        epoll = select.epoll()
        epoll.register(fd, select.EPOLLPRI)
        assert epoll.poll() == [(fd, select.EPOLLERR)]
        try:
            os.read(fd, 1)
        except OSError as error:
            print(errno.errorcode[error.errno])
    """
    with monkeypatch.context() as patch:
        for method in ("poll", "read"):
            patch.setattr(File, method, lambda *_, **__: 1 / 0)
        done = await trio.run_process(python_line(calls), env=environment, capture_stdout=True)
    assert done.stdout == b"EIO\n" and logged_errors[0].exc_info[0] is ZeroDivisionError
    logged_errors.clear()
    await trio.run_process([client, "a_mapping_shows_the_frames"], env=environment)


@pytest.fixture
def no_inotify(monkeypatch):
    libc = types.SimpleNamespace(inotify_init1=lambda _: -1, inotify_add_watch=lambda *_: -1)
    monkeypatch.setattr(ctypes, "CDLL", lambda _: libc)


async def test_mappings_are_followed_when_inotify_has_run_out(no_inotify, served, client):
    _, environment = served
    for scenario in (
        "a_buffer_is_mapped_until_its_last_mapping_is_gone",
        "a_mapping_keeps_the_file_open",
    ):
        await trio.run_process([client, scenario], env=environment)
