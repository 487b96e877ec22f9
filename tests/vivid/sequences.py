"""The sequences of calls. Each begins on a card that has just been plugged in."""

import functools
from typing import NamedTuple

from v4l2kit import abi
from v4l2kit.abi import EventType

from . import settings
from .buffers import buffers, many_buffers
from .cards import CAPTURE, CROPPING, HDMI, MPLANE, OUTPUT, TV, WEBCAM, Card
from .controls import controls
from .script import HANDLES, Call, Script

_EVERY_NODE = [
    *(settings.connectors, settings.standards, settings.digital, settings.priorities),
    *(settings.formats, settings.formats, settings.selection, many_buffers, *[buffers] * 8),
]
_INPUTS = [*_EVERY_NODE, settings.formats, settings.tuner, *[settings.signals, controls] * 2]
_PLAN = [
    *[(CAPTURE, _INPUTS)] * 8,
    (CROPPING, [settings.selection] * 12),
    *[(MPLANE, _EVERY_NODE)] * 2,
    *[(OUTPUT, _EVERY_NODE)] * 2,
]


class Sequence(NamedTuple):
    instance: int
    card: Card
    calls: list[Call]


def _part_ways(s):
    """Choices of vivid that leave the two in different states, so that nothing can follow."""
    s.select(WEBCAM)
    s.ioctl("SUBSCRIBE_EVENT", EventType.SOURCE_CHANGE, TV)
    s.select(TV)
    s.ioctl("DQEVENT")
    converted = {"priv": abi.PIX_FMT_PRIV_MAGIC, "flags": 2, "colorspace": 10, "quantization": 1}
    s.set_format(s.format("YUYV", (720, 576), **converted))
    s.ioctl("S_FMT", s.format("YUYV", (360, 288)))


def _sequence(instance, card, topics):
    s = Script(card, seed=instance)

    def on_new_files(topic):
        for s.handle in reversed(HANDLES):
            s.call("open")
        topic(s)
        for s.handle in HANDLES:
            s.call("close")

    def begin(s):
        s.get_format()
        s.ioctl("G_PARM", card.type)
        if not card.is_output:
            settings.set_edid(s)
        s.select(HDMI)

    on_new_files(begin)
    for topic in s.random.sample(topics, len(topics)):
        on_new_files(topic)
    if not card.is_output:
        on_new_files(_part_ways)
    return Sequence(instance, card, s.calls)


@functools.cache
def sequences():
    return [_sequence(instance, *row) for instance, row in enumerate(_PLAN)]
