import subprocess

import pytest

from support.bench import Bench, refused, timings
from support.pictures import assert_bars
from support.running import python_line
from v4l2emu.core.base.state import OperatorError
from v4l2kit.abi import EventType, Std

SD = timings("720x576p50")


def looped(receiver="hdmi-capture"):
    bench = Bench("hdmi-output", receiver)
    bench.machine.loop("video0", "video1")
    return bench.open("video0"), bench.open("video1")


def test_the_input_senses_what_the_output_is_set_to():
    output, card = looped()
    card.SUBSCRIBE_EVENT(EventType.SOURCE_CHANGE)
    output.S_DV_TIMINGS(SD)
    assert (card.DQEVENT().id, card.QUERY_DV_TIMINGS()) == (0, SD)


def test_the_input_shows_what_was_sent_in_its_own_format():
    output, card = looped()
    output.S_DV_TIMINGS(SD)
    card.S_DV_TIMINGS(SD)
    output.set_format("RGB3")
    output.write(bytes([235, 16, 235]) * 720 * 576)
    card.bench.wait(1)
    assert_bars(card.snapshot(), expected=[(255, 0, 255)] * 8)


def test_an_analog_output_carries_its_standard():
    output, card = looped("analog-grabber")
    assert card.QUERYSTD().value == Std.UNKNOWN
    output.S_OUTPUT(1)
    output.S_STD(Std.NTSC)
    assert card.QUERYSTD().value == Std.NTSC


def test_the_signal_goes_and_comes_with_the_card_that_sends_it():
    _, card = looped()
    card.machine.unplug("video0")
    with refused("ENOLINK"):
        card.QUERY_DV_TIMINGS()
    card.machine.replug("video0")
    assert card.QUERY_DV_TIMINGS().bt.width == 1920


@pytest.mark.parametrize(
    ("ends", "cause"),
    [
        (("video1", "video1"), "not an output"),
        (("video0", "video0"), "no input"),
        (("video0", "video1", 1), "inputs 0 to 0"),
        (("video0", "video1"), "already has a cable"),
    ],
)
def test_a_cable_goes_from_an_output_to_a_free_input(ends, cause):
    with pytest.raises(OperatorError, match=cause):
        looped()[0].machine.loop(*ends)


def test_the_picture_libraries_are_loaded_before_a_sender_could_wait_for_them():
    script = """
        import sys, v4l2emu
        emulator = v4l2emu.Emulator("hdmi-output", "uvc-webcam")
        emulator.loop("video0", "video1")
        print({"numpy", "PIL.Image"} - set(sys.modules))
    """
    assert subprocess.check_output(python_line(script), text=True) == "set()\n"
