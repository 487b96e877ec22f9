"""vivid's answers: taking them in the guest, and keeping them in a file.

To record them anew:  PYTHONPATH=tests python -m vivid.recording
"""

import hashlib
import lzma
import marshal
import sys
import tempfile
from pathlib import Path

from support.vm import run_in_vm

from . import player
from .answers import Answer, steady
from .sequences import sequences

FIXTURE = Path(__file__).with_name("answers.xz")
TIMEOUT = 240
_AGAIN = "record anew with: PYTHONPATH=tests python -m vivid.recording"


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


def _header():
    calls = repr([(each.card.module_options, each.calls) for each in sequences()])
    return f"vivid answers, version 1, to the calls {hashlib.sha256(calls.encode()).hexdigest()}"


def _line(call, answer):
    """Bytes that the call left as they were are not stored."""
    pairs = (answer.argument, call.argument), (answer.memory, call.memory)
    changed = ("=" if after == before else after.hex() for after, before in pairs)
    return ",".join([str(answer.errno), str(answer.result), *changed])


def _answer(call, line):
    code, result, *changed = line.split(",")
    pairs = zip(changed, (call.argument, call.memory), strict=True)
    return Answer(int(code), int(result), *(b if a == "=" else bytes.fromhex(a) for a, b in pairs))


def save(recorded):
    lines = [_header()]
    for sequence, answers in zip(sequences(), recorded, strict=True):
        lines += map(_line, sequence.calls, answers)
    partial = FIXTURE.with_suffix(".partial")
    partial.write_bytes(lzma.compress("\n".join(lines).encode(), preset=9 | lzma.PRESET_EXTREME))
    partial.replace(FIXTURE)


def load():
    lines = iter(lzma.decompress(FIXTURE.read_bytes()).decode().split("\n"))
    assert next(lines) == _header(), f"the calls have changed; {_AGAIN}"
    return [[_answer(call, next(lines)) for call in each.calls] for each in sequences()]


if __name__ == "__main__":
    save(record())
