"""Each signal reaches the command of `run` once, whoever it was sent to."""

import contextlib
import os
import pty
import signal
import subprocess
from pathlib import Path

import pytest

from support.running import eventually, python_line, run_line, status

CARD = "hdmi-capture"


def test_signals_are_passed_on_and_the_card_stays_for_the_handler():
    handles = """
        import os, signal
        awaited = {signal.SIGHUP, signal.SIGINT, signal.SIGTERM, signal.SIGUSR1}
        signal.pthread_sigmask(signal.SIG_BLOCK, awaited)
        print("ready", flush=True)
        for _ in awaited:
            name = signal.sigwait(awaited).name
            os.open("/dev/video0", os.O_RDWR)
            print(name, flush=True)
    """
    line = run_line(CARD, python_line(handles))
    with subprocess.Popen(line, stdout=subprocess.PIPE, text=True) as process:
        assert process.stdout.readline() == "ready\n"
        for name in ("SIGINT", "SIGHUP", "SIGUSR1", "SIGTERM"):
            process.send_signal(signal.Signals[name])
            assert process.stdout.readline() == f"{name}\n"
    assert process.returncode == 0


def test_ctrl_c_reaches_the_command_once():
    counts = """
        import signal
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        print("ready", flush=True)
        signal.sigwait({signal.SIGINT})
        print("first", flush=True)
        print("second" if signal.sigtimedwait({signal.SIGINT}, 0.5) else "no more")
    """
    keyboard, terminal = pty.openpty()
    line = ["setsid", "--ctty", *run_line(CARD, python_line(counts))]
    with subprocess.Popen(line, stdin=terminal, stdout=subprocess.PIPE, text=True) as process:
        assert process.stdout.readline() == "ready\n"
        # Held back, a second signal could not merge with the first.
        process.send_signal(signal.SIGSTOP)
        os.write(keyboard, b"\x03")
        assert process.stdout.readline() == "first\n"
        process.send_signal(signal.SIGCONT)
        assert process.stdout.read() == "no more\n"
    os.close(keyboard)
    os.close(terminal)


COUNTS = """
    import signal, sys
    awaited = {signal.Signals[sys.argv[1]]}
    signal.pthread_sigmask(signal.SIG_BLOCK, {*awaited, signal.SIGUSR2})
    print("ready", flush=True)
    while signal.sigwait({*awaited, signal.SIGUSR2}) in awaited:
        print("got", flush=True)
    print("more" if signal.sigpending() else "no more", flush=True)
"""


@contextlib.contextmanager
def counting(name, *before):
    """A command that says each signal. At the end it must have had no further one."""
    line = run_line(CARD, [*before, *python_line(COUNTS, name)])
    with subprocess.Popen(line, stdout=subprocess.PIPE, text=True, process_group=0) as process:
        try:
            assert process.stdout.readline() == "ready\n"
            eventually(lambda: len(children(process.pid)) == 2)
            yield process
            eventually(lambda: not pending(process.pid))
            process.send_signal(signal.SIGUSR2)
            assert process.stdout.read() == "no more\n"
        finally:
            process.kill()


def children(pid):
    listed = (path.read_text() for path in Path(f"/proc/{pid}/task").glob("*/children"))
    return [int(child) for text in listed for child in text.split()]


def pending(pid):
    return int(status(pid, "ShdPnd"), 16)


@pytest.mark.parametrize("name", ["SIGTERM", "SIGINT", "SIGHUP", "SIGQUIT"])
def test_a_signal_to_the_process_group_arrives_once(name):
    with counting(name) as process:
        # Held back, a second signal could not merge with the first.
        process.send_signal(signal.SIGSTOP)
        os.killpg(process.pid, signal.Signals[name])
        assert process.stdout.readline() == "got\n"
        process.send_signal(signal.SIGCONT)


def test_a_signal_for_run_alone_is_passed_on_after_one_to_the_group():
    with counting("SIGTERM") as process:
        before = children(process.pid)
        os.killpg(process.pid, signal.SIGTERM)
        assert process.stdout.readline() == "got\n"
        eventually(lambda: len(set(before) & set(children(process.pid))) == 1)
        eventually(lambda: all(status(t.name, "State") == "S" for t in threads(process.pid)))
        process.send_signal(signal.SIGTERM)
        assert process.stdout.readline() == "got\n"


def threads(pid):
    return Path(f"/proc/{pid}/task").iterdir()


def test_a_command_in_a_group_of_its_own_still_gets_the_signal_of_ours():
    with counting("SIGTERM", "setsid") as process:
        os.killpg(process.pid, signal.SIGTERM)
        assert process.stdout.readline() == "got\n"
