"""Whatever a document holds, it is refused with a message or is a card that works.

For a long run: V4L2EMU_EXAMPLES=300 pytest tests/model/test_any_model.py --timeout=0
"""

import contextlib
import copy
import json
import os
import random

import pytest

from support.bench import Bench, digital, model
from support.tools import ROOT
from v4l2emu.core.base.refusal import Refusal
from v4l2emu.core.buffers import queue
from v4l2emu.model.card import Model
from v4l2emu.model.errors import ModelError
from v4l2emu.model.schema import schema_of
from v4l2kit import abi

EXAMPLES = int(os.environ.get("V4L2EMU_EXAMPLES", 5))
CUSTOM = {"width": 65, "height": 33, "pixelclock": "1 MHz", "interlaced": True, "hsync": 4}
RARE = model(
    formats=[
        {"fourcc": "MJPG", "sizeimage": 9000, "sizes": ["33x17"]},
        {"fourcc": "H264", "rate_range": {"min": 1, "max": 9, "step": "1/9"}},
        {"fourcc": "ABCD", "bits_per_pixel": 3, "size_range": {"min": "1x1", "max": "9x9"}},
    ],
    inputs=[
        digital(CUSTOM, "DMT") | {"edid": True, "signal": CUSTOM, "fields": ["SEQ_BT", "TOP"]},
        {"name": "Own", "standards": [{"name": "X", "id": "0x100000000", "rate": 9, "lines": 9}]},
    ],
    crop="adjustable",
    parm={"high_quality": {"formats": ["NV12"], "read_only": False}},
    controls=[
        {"id": "gain", "type": "STRING", "max": 9},
        {"id": "brightness", "type": "U16", "dims": [2]},
        {"id": "hflip", "type": "BITMASK"},
        {"id": "hue", "type": "INTEGER64", "min": -(2**63)},
    ],
)
SEEDS = {"rare": RARE} | {
    path.stem: json.loads(path.read_text()) for path in sorted((ROOT / "devices").glob("*.json"))
}
NUMBERS = [0, 1, 2, 3, 7, 31, 255, -1, 2**31 - 1, 2**32 - 1, 2**63 - 1, 0.001]
WORDS = ["", "1x1", "3x5", "32768x1", "1x32768", "0/1", "1/0", "4294967295/1", "1/4294967295"]
JUNK = [None, True, False, [], {}, [[]], [None], *NUMBERS, *WORDS, "0xffffffff", "\ud800"]


def places(value):
    """Every list or object in a document, with each of its keys."""
    if isinstance(value, dict | list):
        for key in list(value) if isinstance(value, dict) else range(len(value)):
            yield value, key
            yield from places(value[key])


def choices_by_key():
    """The values that each key has in some document, and the names that the schema offers."""
    found = {}
    for parent, key in places(list(SEEDS.values())):
        found.setdefault(key, []).append(parent[key])
    for keys in objects_of_the_schema():
        for key, described in keys.items():
            names = [name for parent, k in places(described) if k == "enum" for name in parent[k]]
            is_list = described.get("type") == "array"
            found.setdefault(key, []).extend([name] if is_list else name for name in names)
    return found


def objects_of_the_schema():
    schema = schema_of(Model)
    return [each["properties"] for each in (schema, *schema["$defs"].values())]


CHOICES, OBJECTS = choices_by_key(), objects_of_the_schema()


def mutate(document, rng):
    parent, key = rng.choice([*places(document)])
    chance = rng.random()
    if chance < 0.1:
        del parent[key]
        return
    if chance < 0.6 and isinstance(parent, dict):
        fitting = [keys for keys in OBJECTS if parent.keys() <= keys.keys()]
        key = rng.choice([*rng.choice(fitting or OBJECTS)])
    pool = CHOICES[key] if isinstance(key, str) and rng.random() < 0.7 else None
    parent[key] = copy.deepcopy(rng.choice(pool or rng.choice([JUNK, NUMBERS, WORDS])))


def exercise(card, rng):
    """What a client does at first. A bug shows as a logged error."""

    def tried(call, *args, **fields):
        with contextlib.suppress(Refusal):
            return call(*args, **fields)

    card.blocking = False
    for row in card.handle.rows.values():
        if row.ioctl.name.startswith(("G_", "QUERY", "ENUM", "TRY", "SUBDEV", "DV", "CROP", "LOG")):
            tried(getattr(card, row.ioctl.name))
    for id in card.handle.context.controls.by_id:
        for call in (card.QUERYCTRL, card.QUERY_EXT_CTRL, card.QUERYMENU, card.G_CTRL, card.S_CTRL):
            tried(call, id)
        tried(card.SUBSCRIBE_EVENT, abi.EventType.CTRL, id, abi.EventSubFlag.SEND_INITIAL)
    streams = card.handle.context.streams
    for input in range(len(card.node.ports) or 1):
        tried(card.S_OUTPUT if card.node.spec.transmits else card.S_INPUT, input)
        for spec in rng.sample(streams[0].formats, 1) if streams else ():
            code = abi.fourcc(spec.fourcc)
            tried(card.S_FMT, fmt=abi.PixFormat(code, 0, code).pack())
            tried(card.ENUM_FRAMESIZES, 0, code)
            tried(card.ENUM_FRAMEINTERVALS, 0, code, *streams[0].format.size)
            tried(card.set_parm, (1, 7))
            for stream in streams:
                tried(card.start, type=stream.type)
            card.bench.wait(1)
            tried(card.take)
            for stream in streams:
                tried(card.STREAMOFF, stream.type)
                tried(card.allocate, 0, type=stream.type)
    card.close()


def assert_refused_or_working(document, rng, errors):
    try:
        bench = Bench(document, observer=None)
    except ModelError as error:
        assert str(error).startswith("the model: ")
        return False
    for node in bench.machine.nodes:
        exercise(bench.open(node.name), rng)
    assert not errors, errors[0].exc_info[1]
    return True


@pytest.fixture(autouse=True)
def little_memory(monkeypatch):
    """Large frames would only be slow."""
    monkeypatch.setattr(queue, "MAX_MACHINE_MEMORY", 9 << 20)


@pytest.mark.parametrize("name", SEEDS)
def test_a_mutated_model_is_refused_or_works(name, logged_errors):
    working = 0
    for number in range(4 * EXAMPLES):
        document, rng = copy.deepcopy(SEEDS[name]), random.Random(f"{name} {number}")
        for _ in range(rng.choice([1, 1, 2, 3])):
            mutate(document, rng)
        try:
            working += assert_refused_or_working(document, rng, logged_errors)
        except Exception as error:
            error.add_note(json.dumps(document))
            raise
    assert working


EXTREMES = {
    "32 digital inputs": {
        "inputs": [digital("640x480p59.94")] * 32,
        "formats": [{"fourcc": "GREY", "sizes": ["2x2"]}],
        "controls": ["dv_rx_power_present"],
    },
    "a pixel format as metadata": {"type": "meta-capture", "formats": ["YUYV"]},
    "a screen of 4 GiB": {"overlay": {"formats": ["XR24"], "screen": "32768x32768"}},
    "one pixel": {"formats": [{"fourcc": "NV12", "sizes": ["1x1"]}]},
    "no room for a JPEG": {"formats": [{"fourcc": "MJPG", "sizeimage": 1}]},
    "the highest rate": {"formats": [{"fourcc": "GREY", "rates": ["4294967295/1"]}]},
}


@pytest.mark.parametrize("name", EXTREMES)
def test_an_extreme_model_is_refused_or_works(name, logged_errors):
    assert_refused_or_working(model(**EXTREMES[name]), random.Random(0), logged_errors)
