"""What an errno means in each call, and what every call gives after an unplug."""

import errno

import pytest
import trio

import v4l2kit
from support import running
from support.rigs import TINY
from v4l2kit._errors import failure


def failing(call, code, **when):
    return {"when": {"call": call, **when}, "do": {"fail": code}}


def test_a_usb_stall_is_not_the_end_of_a_stream(emulate):
    card = emulate("uvc-webcam", scenario=failing("G_EXT_CTRLS", "EPIPE")).open()
    with pytest.raises(v4l2kit.PipeError) as caught:
        card.get_control("gain")
    assert caught.value.strerror == "the device stalled or refused the request"
    assert isinstance(caught.value, v4l2kit.EndOfStreamError), "released programs catch that"


def test_a_failed_link_check_is_not_the_end_of_a_stream(emulate):
    card = emulate("csi-bridge").open()
    card.set_format("UYVY", 64, 48)
    with pytest.raises(v4l2kit.PipeError, match="STREAMON: the pipeline's formats differ"):
        card.capture()


async def loop_async(frames):
    async for _ in frames:
        pass


@pytest.mark.parametrize("loop", [list, lambda frames: trio.run(loop_async, frames)])
def test_a_loop_ends_at_the_epipe_of_dqbuf_and_raises_that_of_qbuf(emulate, loop):
    ending = emulate(TINY, scenario=failing("DQBUF", "EPIPE")).open().capture()
    assert not loop(ending)
    broken = emulate(TINY, scenario=failing("QBUF", "EPIPE", nth=5, every=1)).open().capture()
    with pytest.raises(v4l2kit.PipeError, match="QBUF"):
        loop(broken)


@pytest.mark.parametrize(
    ("code", "operation", "kind", "meaning"),
    [
        ("EPIPE", "DQBUF", "EndOfStreamError", "the stream has ended"),
        ("EPIPE", "read", "EndOfStreamError", "the stream has ended"),
        ("EPIPE", "S_FMT", "PipeError", "the device stalled or refused the request"),
        ("ENOLINK", "QUERY_DV_TIMINGS", "NoSignalError", "no signal"),
        ("ENOLINK", "STREAMON", "NoSignalError", "no signal, or the pipeline lacks a link"),
        ("ENOLINK", "S_CTRL", "NoSignalError", "no link"),
        ("ENOLCK", "QUERY_DV_TIMINGS", "NotLockedError", "not locked to the signal"),
        ("ENOLCK", "open", "NotLockedError", "no lock"),
        ("ENODATA", "G_STD", "UnsupportedError", "not supported by this input or output"),
        ("ENODATA", "G_EDID", "UnsupportedError", "no data"),
        ("ENOSPC", "STREAMON", "DeviceError", "not enough bandwidth or memory"),
        ("ESTALE", "DQEVENT", "SourceChangedError", "the source has changed"),
        ("ESTALE", "open", "SourceChangedError", "stale file handle"),
    ],
)
def test_the_meaning_of_an_errno_depends_on_the_call(code, operation, kind, meaning):
    error = failure(getattr(errno, code), "node", operation)
    assert (type(error).__name__, error.strerror) == (kind, meaning)


AFTER_AN_UNPLUG = """
    import sys, v4l2emu, v4l2kit
    if sys.argv[1] == "in-process":
        control = v4l2emu.Emulator("uvc-webcam", "csi-bridge")
        card, bridge = control.open("video0"), control.open("v4l-subdev0")
    else:
        control = v4l2emu.connect()
        card, bridge = v4l2kit.open("/dev/video0"), v4l2kit.open("/dev/v4l-subdev0")

    def show(name, call):
        try:
            call()
        except OSError as error:
            print(name, type(error).__name__)

    frames = card.capture()
    card.subscribe(v4l2kit.EventType.CTRL, "brightness")
    show("plugged", lambda: bridge.mmap(0, 4096))
    control.unplug("video0")
    control.unplug("v4l-subdev0")
    show("mmap", lambda: card.mmap(0, 4096))
    show("sub-device", lambda: bridge.mmap(0, 4096))
    show("frame", frames.get)
    show("export", frames.export)
    show("event", card.events().get)
    show("control", lambda: card.get_control("gain"))
    show("controls", card.enum_controls)
    show("formats", card.enum_formats)
    show("selection", card.get_selection)
    frames.close()
    show("capture", card.capture)
    card.close()
"""


@pytest.mark.parametrize("way", ["in-process", "run"])
def test_every_call_after_an_unplug_says_so(way):
    line = running.python_line(AFTER_AN_UNPLUG, way)
    shown = dict(
        map(str.split, running.run(["uvc-webcam", "csi-bridge"], line).stdout.splitlines())
    )
    assert shown.pop("plugged") == "UnsupportedError"
    assert len(shown) == 10 and set(shown.values()) == {"UnpluggedError"}, shown


def test_an_unplug_in_the_middle_of_a_list_is_no_failing_entry(emulate):
    rule = {"when": {"call": ["ENUM_FMT", "QUERY_EXT_CTRL"], "nth": 2}, "do": {"unplug": True}}
    for method in ("enum_formats", "enum_controls"):
        with pytest.raises(v4l2kit.UnpluggedError):
            getattr(emulate("uvc-webcam", scenario=rule).open(), method)()
