"""uvcvideo's answers. To record them anew:  PYTHONPATH=tests python -m uvc.recording"""

import marshal
import sys
import tempfile
from pathlib import Path

from support.tools import ROOT
from support.vm import run_in_vm
from vivid.recording import Fixture

from .comparison import steady
from .sequences import sequences

FIXTURE = Fixture("uvcvideo", Path(__file__).with_name("answers.xz"), sequences)
TIMEOUT = 400


def record(chosen):
    """For each of these sequences, what the real driver answers."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        job = [[tuple(call) for call in each.calls] for each in chosen]
        (folder / "calls").write_bytes(marshal.dumps(job))
        line, path = [sys.executable, "-S", "-m", "uvc.player"], {"PYTHONPATH": str(ROOT / "tests")}
        done = run_in_vm(line, out=folder, timeout=TIMEOUT, env=path)
        assert done.returncode == 0, done.stderr
        return [
            steady(each, marshal.loads((folder / str(number)).read_bytes()))
            for number, each in enumerate(chosen)
        ]


if __name__ == "__main__":
    FIXTURE.save(record(sequences()))
