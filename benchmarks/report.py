"""Prints what tracing and the report cost, as the figures of docs/tracing.md."""

import io
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from v4l2emu import Emulator, VirtualClock
from v4l2emu.trace.file import TraceFile
from v4l2emu.trace.rows import Rows
from v4l2emu.trace.terminal import Terminal
from v4l2emu.trace.tracer import Tracer

CARD = {"version": 1, "card": "Tiny", "formats": [{"fourcc": "ABCD", "sizes": ["16x16"]}]}
FRAMES = 2500


def stream(emulator):
    """With a pause now and then, so that frames are lost."""
    with emulator.open().capture() as frames:
        for number in range(FRAMES):
            frames.get().release()
            if number % 1000 == 500:
                emulator.clock.advance(0.5)


def microseconds_a_call(observer):
    with Emulator(CARD, clock=VirtualClock()) as emulator:
        if observer:
            with emulator._host.operation() as machine:
                machine.watch(observer)
        start = time.thread_time()
        stream(emulator)
        return (time.thread_time() - start) / (2 * FRAMES) * 1e6


def write_long_trace(path, calls):
    """A real stream, with its frames repeated later and later."""
    with Emulator(CARD, clock=VirtualClock(), trace=path) as emulator:
        stream(emulator)
    lines = [json.loads(text) for text in path.read_text().splitlines()]
    frames = [number for number, line in enumerate(lines) if line.get("note") == "frame"]
    head, body, after = lines[: frames[0]], lines[frames[0] : frames[2400]], lines[frames[2400]]
    steps = {key: after[key] - body[0][key] for key in ("time", "timestamp", "sequence")}
    with path.open("w") as file:
        file.writelines(json.dumps(line) + "\n" for line in head)
        for round in range(-(-calls // sum("call" in line for line in body))):
            for line in body:
                later = {key: line[key] + round * steps[key] for key in steps.keys() & line.keys()}
                file.write(json.dumps(line | later, separators=(",", ":")) + "\n")


def seconds_to_parse(path):
    start = time.thread_time()
    with path.open("rb") as file:
        for text in file:
            json.loads(text)
    return time.thread_time() - start


def main():
    observers = {
        "no trace": lambda: None,
        "--strict": Tracer,
        "-v": lambda: Tracer(Rows(Terminal(io.StringIO()).row)),
        "--trace": lambda: Tracer(TraceFile(os.devnull).add),
    }
    rounds = [[microseconds_a_call(make()) for make in observers.values()] for _ in range(7)]
    for name, *costs in zip(observers, *rounds, strict=True):
        print(f"{name}: {min(costs):.0f} us a call")
    with tempfile.TemporaryDirectory() as folder:
        trace, page = Path(folder, "trace.jsonl"), Path(folder, "report.html")
        for calls in (100_000, 1_000_000):
            write_long_trace(trace, calls)
            line = [sys.executable, "-m", "v4l2emu", "report", trace, "-f", "-o", page]
            _, status, usage = os.wait4(subprocess.Popen(line).pid, 0)
            assert status == 0
            print(
                f"{calls:,} calls, {trace.stat().st_size / 1e6:.0f} MB: "
                f"{usage.ru_utime + usage.ru_stime:.1f} s of CPU, {usage.ru_maxrss / 1e3:.0f} MB "
                f"of memory, a page of {page.stat().st_size / 1e3:.0f} kB; "
                f"json.loads alone: {seconds_to_parse(trace):.1f} s"
            )


if __name__ == "__main__":
    main()
