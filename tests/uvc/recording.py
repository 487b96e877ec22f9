"""uvcvideo's answers. To record them anew:  PYTHONPATH=tests python -m uvc.recording"""

import functools
from pathlib import Path

from vivid.recording import Fixture, record_with

from .comparison import steady
from .sequences import sequences

FIXTURE = Fixture("uvcvideo", Path(__file__).with_name("answers.xz"), sequences)
TIMEOUT = 400
record = functools.partial(record_with, "uvc.player", steady, TIMEOUT)

if __name__ == "__main__":
    FIXTURE.save(record(sequences()))
