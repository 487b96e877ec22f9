from fractions import Fraction

import pytest

from support.bench import Bench, opened, refused, timings
from v4l2emu.core.base.state import OperatorError
from v4l2emu.core.device.handle import MAX_HANDLES
from v4l2emu.core.device.system import PLUGS
from v4l2kit.abi import Cid


def test_nodes_are_numbered_in_the_order_given_from_the_first_number():
    nodes = Bench("uvc-webcam", "sdr-transceiver", "hdmi-capture", first_node=4).machine.nodes
    names = "video4 swradio4 swradio5 video5 video6 media4"
    assert [node.name for node in nodes] == names.split()
    assert [node.minor for node in nodes] == [4, 5, 6, 7, 8, 4]


def test_unplugging_fails_every_call_even_one_that_waits():
    card = opened().start()
    waiting = card.begin("DQBUF")
    waiting.attempt()
    mapping = card.map(card.buffer("QUERYBUF"))
    card.machine.unplug("video0")
    for call in (waiting.attempt, card.QUERYCAP, card.read, card.another):
        with refused("ENODEV", "unplugged"):
            call()
    assert not any(mapping.storage.view) and card.machine.deadline() is None


def test_a_replugged_card_starts_afresh_with_its_signal_and_old_handles_stay_dead():
    old = opened("hdmi-capture")
    old.S_DV_TIMINGS(timings("1280x720p50"))
    old.S_CTRL(Cid.BRIGHTNESS, 1)
    old.set_signal("720x576p50")
    old.machine.unplug("video0")
    old.machine.replug("video0")
    new = old.another()
    assert (new.size, new.G_CTRL(Cid.BRIGHTNESS).value) == ((1920, 1080), 128)
    assert new.QUERY_DV_TIMINGS().bt.width == 720
    with refused("ENODEV"):
        old.QUERYCAP()
    new.allocate()
    old.close()
    assert len(new.listed("QUERYBUF")) == 2


def test_all_nodes_of_a_card_go_together_and_other_cards_stay():
    machine = Bench("jpeg-encoder", "uvc-webcam").machine
    machine.unplug("/dev/video1")
    assert [node.present for node in machine.nodes] == [False, False, True, True, True]


def test_the_state_tells_the_signal_from_the_setting():
    card = opened("analog-grabber").start(3)
    card.set_signal("NTSC")
    state = card.machine.state("video0")
    assert (state.signal, state.setting, state.frame_rate) == ("NTSC", "PAL", Fraction(25))
    assert (state.handles, state.buffers, state.streaming) == (1, 3, True)


@pytest.mark.parametrize(
    ("arguments", "hint"),
    [
        (("vidoe0", "no-cable"), "did you mean 'video0'"),
        (("video0", "nocable"), "did you mean 'no-cable'"),
        (("video0", "1280x720p51"), "1280x720p5"),
        (("video0", "PAL"), "PAL"),
        (("video0", "no-cable", -1), "inputs 0 to 0"),
    ],
)
def test_an_operators_mistake_is_explained(arguments, hint):
    with pytest.raises(OperatorError, match=hint):
        Bench("hdmi-capture").machine.set_signal(*arguments)


def test_open_handles_have_a_limit_and_closing_makes_room():
    card = opened()
    for _ in range(MAX_HANDLES - 1):
        card.machine.open(card.node)
    with refused("ENFILE"):
        card.another()
    card.close()
    assert card.another().QUERYCAP().card == "Bench"


def test_only_a_plug_change_concerns_those_who_wait_for_one():
    card = opened().start()
    card.take()
    assert card.machine.changed == {card.node.card}
    for change in (card.machine.unplug, card.machine.replug):
        card.machine.changed.clear()
        change("video0")
        assert PLUGS in card.machine.changed


def test_a_program_keeps_up_while_it_has_taken_every_frame_and_has_a_buffer_to_spare():
    card = opened().start(3)
    keeps_up = card.machine.programs_keep_up
    assert keeps_up()
    card.bench.wait(0.04)
    assert not keeps_up()
    card.buffer("DQBUF")
    assert keeps_up()
    card.buffer("DQBUF")
    assert not keeps_up()
    card.stop()
    assert keeps_up()
