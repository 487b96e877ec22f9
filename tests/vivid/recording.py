"""vivid's answers: taking them in the guest, and keeping them in a file.

To record them anew:  PYTHONPATH=tests python -m vivid.recording
"""

import hashlib
import lzma
import marshal
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from support.tools import ROOT
from support.vm import run_in_vm

from . import player
from .answers import Answer, steady
from .sequences import sequences

TIMEOUT = 240


def record():
    """For each sequence, what the real driver answers."""
    job = [
        (card.module_options, int(card.type), [tuple(call) for call in calls])
        for _, card, calls in sequences()
    ]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "calls").write_bytes(marshal.dumps(job))
        done = run_in_vm([sys.executable, "-IS", player.__file__], out=folder, timeout=TIMEOUT)
        assert done.returncode == 0, done.stderr
        return [
            steady(each, marshal.loads((folder / str(each.instance)).read_bytes()))
            for each in sequences()
        ]


def record_with(module, steady, timeout, chosen):
    """For each of these sequences, what the real driver answers to the player in `module`."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        job = [[tuple(call) for call in each.calls] for each in chosen]
        (folder / "calls").write_bytes(marshal.dumps(job))
        line, path = [sys.executable, "-S", "-m", module], {"PYTHONPATH": str(ROOT / "tests")}
        done = run_in_vm(line, out=folder, timeout=timeout, env=path)
        assert done.returncode == 0, done.stderr
        return [
            steady(each, marshal.loads((folder / str(number)).read_bytes()))
            for number, each in enumerate(chosen)
        ]


def _line(call, answer):
    """Bytes that the call left as they were are not stored."""
    pairs = (answer.argument, call.argument), (answer.memory, call.memory)
    changed = ("=" if after == before else after.hex() for after, before in pairs)
    return ",".join([str(answer.errno), str(answer.result), *changed])


def _answer(call, line):
    code, result, *changed = line.split(",")
    pairs = zip(changed, (call.argument, call.memory), strict=True)
    return Answer(int(code), int(result), *(b if a == "=" else bytes.fromhex(a) for a, b in pairs))


@dataclass
class Fixture:
    """The file with a driver's answers to `sequences()`."""

    driver: str
    path: Path
    sequences: Callable

    def _header(self):
        calls = repr([(each.card.module_options, each.calls) for each in self.sequences()])
        digest = hashlib.sha256(calls.encode()).hexdigest()
        return f"{self.driver} answers, version 1, to the calls {digest}"

    def save(self, recorded):
        lines = [self._header()]
        for sequence, answers in zip(self.sequences(), recorded, strict=True):
            lines += map(_line, sequence.calls, answers)
        packed = lzma.compress("\n".join(lines).encode(), preset=9 | lzma.PRESET_EXTREME)
        partial = self.path.with_suffix(".partial")
        partial.write_bytes(packed)
        partial.replace(self.path)

    def load(self):
        lines = iter(lzma.decompress(self.path.read_bytes()).decode().split("\n"))
        again = f"PYTHONPATH=tests python -m {self.path.parent.name}.recording"
        assert next(lines) == self._header(), f"the calls have changed; record anew with: {again}"
        return [[_answer(call, next(lines)) for call in each.calls] for each in self.sequences()]


FIXTURE = Fixture("vivid", Path(__file__).with_name("answers.xz"), sequences)

if __name__ == "__main__":
    FIXTURE.save(record())
