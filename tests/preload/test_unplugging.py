"""A change from outside reaches the programs: the server runs in this process, beside the test."""

import os
import subprocess
import time

import pytest
import trio

from support.running import python_line
from v4l2emu.core.machine import Machine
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
    with open_runtime(loop.machine.nodes) as runtime:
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
