"""vimc's answers. To record them anew:  PYTHONPATH=tests python -m vimc.recording"""

import functools
from pathlib import Path

from vivid.recording import Fixture, record_with

from .comparison import steady
from .sequences import sequences

FIXTURE = Fixture("vimc", Path(__file__).with_name("answers.xz"), sequences)
TIMEOUT = 300
record = functools.partial(record_with, "vimc.player", steady, TIMEOUT)

if __name__ == "__main__":
    FIXTURE.save(record(sequences()))
