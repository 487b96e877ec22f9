"""What mail, logs, terminals and forums do to a paste changes nothing in its model."""

import functools
import html
import quopri
import re
import textwrap

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from support.dumps import EVERYTHING
from support.running import emulator
from support.tools import need
from v4l2emu.importing.dump import import_dump

MODELS = ["uvc-webcam", "analog-grabber", "sdi-capture", "overlay-tv", "jpeg-encoder"]


@functools.cache
def clean_dumps():
    with emulator(MODELS) as running:
        return {
            name: running.run([need("v4l2-ctl"), f"-d{n}", *EVERYTHING], check=False).stdout
            for n, name in enumerate(MODELS)
        }


def imported(text):
    return import_dump(text if isinstance(text, bytes) else text.encode(), "paste")


@functools.cache
def clean_model(name):
    model, notes = imported(clean_dumps()[name])
    assert not [n for n in notes if n.startswith("line") and not n.endswith("media controller")]
    return model


def each_line(change):
    return lambda text: "\n".join(change(line, n) for n, line in enumerate(text.split("\n")))


def prefixed(form):
    return each_line(lambda line, n: form.format(n=n, s=n % 60, t=n / 7) + line)


def wrapped(width):
    options = {"break_long_words": False, "break_on_hyphens": False}
    return each_line(lambda line, n: "\n".join(textwrap.wrap(line, width, **options)))


def folded(width):
    return each_line(lambda line, n: "\n".join(re.findall(f".{{1,{width}}}", line.expandtabs())))


def twice(text):
    return f"{text}\n{text}"


def blocks_twice(text):
    return "".join(block * 2 for block in re.split(r"(?m)^(?=ioctl:|Format |Driver Info)", text))


def reported(text):
    return (
        "Hello,\n\nmy card shows a green picture. This is what I get:\n\n```console\n"
        f"me@box:~$ v4l2-ctl --all\n{text}\n```\n\nThanks for any hint!\n"
    )


REPEATS = {"twice": twice, "blocks twice": blocks_twice}
INDENTS = {
    "unindented": each_line(lambda line, n: line.strip()),
    "single blanks": each_line(lambda line, n: " ".join(line.split())),
    "tabs expanded": str.expandtabs,
    "ragged": each_line(lambda line, n: " " * (n * 7 % 5) + line.lstrip()),
    "no empty lines": lambda text: re.sub("\n+", "\n", text),
}
WRAPS = {
    **{f"wrapped at {width}": wrapped(width) for width in (28, 40, 55, 72)},
    **{f"folded at {width}": folded(width) for width in (23, 37, 48, 80)},
}
PREFIXES = {
    "syslog": prefixed("Mar  3 10:11:{s:02} box camera[812]: "),
    "dmesg": prefixed("[{t:12.6f}] "),
    "iso time": prefixed("2024-05-01T10:00:{s:02}.123Z INFO cam: "),
    "container": prefixed("camera_1  | "),
    "comment": prefixed("# "),
    "numbered": prefixed("{n:6}\t"),
    "patch": prefixed("+"),
}
QUOTES = {"quoted": prefixed("> "), "quoted twice": prefixed(">> "), "report": reported}
ENCODINGS = {
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "UTF-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-be"),
    "UTF-8 with a mark": lambda text: text.encode("utf-8-sig"),
    "no-break spaces": lambda text: text.replace("  ", "\u00a0 ").encode(),
    "HTML": lambda text: html.escape(text).encode(),
    "colours": lambda text: re.sub("(?m)^(.+)$", "\x1b[32m\\1\x1b[0m", text).encode(),
    "quoted-printable": lambda text: quopri.encodestring(text.encode()),
}
ALONE = {
    "one line": lambda text: " ".join(text.split()),
    "double-spaced": lambda text: text.replace("\n", "\n\n"),
    "a string in a log": lambda text: text.replace("\n", "\\n").replace("\t", "\\t"),
    "curly quotes": lambda text: text.replace("'", "\u2019"),
}
STAGES = (REPEATS, INDENTS, WRAPS, PREFIXES, QUOTES, ENCODINGS)
DAMAGE = {name: change for stage in (*STAGES, ALONE) for name, change in stage.items()}


@pytest.mark.parametrize("damage", DAMAGE)
def test_each_kind_of_damage_leaves_the_model_as_it_is(damage):
    for name in MODELS:
        model, notes = imported(DAMAGE[damage](clean_dumps()[name]))
        assert model == clean_model(name), (name, notes)
        assert not [note for note in notes if "not understood" in note]


@settings(derandomize=True, max_examples=80, deadline=None, suppress_health_check=list(HealthCheck))
@given(
    st.sampled_from(MODELS),
    st.tuples(*(st.none() | st.sampled_from(list(stage)) for stage in STAGES)),
)
def test_mixed_damage_leaves_the_model_as_it_is(name, damages):
    text = clean_dumps()[name]
    for damage in filter(None, damages):
        text = DAMAGE[damage](text)
    assert imported(text)[0] == clean_model(name)


@pytest.mark.parametrize("wrap", ["wrapped at 72", "folded at 80"])
@pytest.mark.parametrize("prefix", ["syslog", "quoted"])
def test_a_log_may_be_wrapped_after_it_got_its_prefixes(prefix, wrap):
    for name in MODELS:
        assert imported(DAMAGE[wrap](DAMAGE[prefix](clean_dumps()[name])))[0] == clean_model(name)
