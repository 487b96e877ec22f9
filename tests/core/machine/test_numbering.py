"""The numbers that nodes take when a card is added or plugged in again."""

import pytest

from support.bench import Bench, model, opened, refused
from v4l2emu import Emulator, ModelError, VirtualClock
from v4l2emu.core.base.observer import CallRecord
from v4l2emu.core.base.state import OperatorError
from v4l2emu.core.machine.machine import MAX_NODES

AS_LINUX = model(renumber=True)
FAILING = {"when": {"call": "QUERYCAP"}, "do": {"fail": "EIO"}}


def names(machine):
    return [node.name for node in machine.nodes]


def cycle(machine, node="video0", **keywords):
    machine.unplug(node)
    machine.replug(node, **keywords)
    return names(machine)


def test_a_card_keeps_its_numbers_unless_something_asks():
    assert cycle(opened("uvc-webcam").machine) == ["video0", "video1", "media0"]


def test_a_number_is_not_free_while_an_old_handle_is_open():
    old = opened(AS_LINUX)
    assert cycle(old.machine) == ["video1"] and old.machine.nodes[0].minor == 1
    assert cycle(old.machine, "video1") == ["video1"]
    old.close()
    assert cycle(old.machine, "video1") == ["video0"] and old.machine.nodes[0].minor == 0


def test_a_mapping_holds_the_number_as_a_handle_does():
    old = opened(AS_LINUX).start()
    old.map(old.buffer("QUERYBUF"))
    old.close()
    assert cycle(old.machine) == ["video1"]


def test_only_the_node_that_is_open_holds_its_number():
    assert cycle(opened("uvc-webcam").machine, renumber=True) == ["video1", "video2", "media0"]


def test_a_rule_can_ask_for_new_numbers():
    machine = opened().machine
    rules = [{"do": {"unplug": True}}, {"do": {"replug": True, "renumber": True}}]
    machine.inject(None, {"version": 1, "rules": rules}, "test", None)
    assert names(machine) == ["video1"]
    with pytest.raises(ModelError, match=r"do\.renumber: is for replug"):
        Emulator(model(), scenario={"do": {"unplug": True, "renumber": True}})


def test_two_cards_change_places_and_their_rules_go_with_them():
    bench = Bench(AS_LINUX | {"card": "A"}, AS_LINUX | {"card": "B"})
    machine = bench.machine
    machine.inject("video0", {"version": 1, "rules": [FAILING]}, "test", None)
    machine.unplug("video0")
    cycle(machine, "video1")
    assert bench.open("video0").QUERYCAP().card == "B" and not machine.state("video0").faults
    machine.replug("video0")
    assert machine.state("video1").card == "A"
    with refused("EIO"):
        bench.open("video1").QUERYCAP()


def test_the_trace_has_an_old_handle_under_the_name_that_it_opened():
    bench = Bench(AS_LINUX)
    old = bench.open()
    cycle(bench.machine)
    with refused("ENODEV"):
        old.QUERYCAP()
    assert isinstance(bench.trace[-1], CallRecord) and bench.trace[-1].node == "video0"
    assert [e.node for e in bench.trace if getattr(e, "kind", "") == "node"][-1] == "video1"


def test_an_added_card_takes_the_lowest_numbers_that_no_card_keeps():
    with Emulator(model(), AS_LINUX, clock=VirtualClock(), trace=True) as emulator:
        emulator.unplug("video0")
        emulator.unplug("video1")
        assert emulator.add("uvc-webcam") == ("video1", "video2", "media0")
        with emulator.open("video1").capture() as frames:
            assert next(frames).sequence == 0
        assert emulator.trace[-1].node == "video1" and not emulator.advice


def test_an_added_card_has_its_quirks():
    with Emulator(model()) as emulator:
        (node,) = emulator.add(model(quirks=[FAILING]))
        with pytest.raises(OSError, match="EIO"):
            emulator.open(node)


@pytest.mark.parametrize(
    "bad, cause",
    [
        ("uvc-webcan", "uvc-webcam"),
        (model(usb={"vendor": "46d"}), r"\$\.usb\.vendor: must be four hexadecimal digits"),
        (model(usb={"serial": "1\nE:X=1"}), r"\$\.usb\.serial: must be one line"),
        (model(permissions={"mode": "4755"}), r"\$\.permissions\.mode: must be three octal"),
        (model(quirks=[{"do": {"signal": "PAL"}}]), r"quirks\[0\]\.do\.signal"),
    ],
)
def test_a_card_that_cannot_be_added_leaves_nothing(bad, cause):
    with Emulator(model()) as emulator:
        with pytest.raises(ModelError, match=cause):
            emulator.add(bad)
        assert emulator.add(model()) == ("video1",) and len(emulator.states()) == 2


def test_no_card_is_added_beyond_the_minor_numbers_of_linux():
    machine = Bench(*["uvc-webcam"] * (MAX_NODES // 3), model()).machine
    with pytest.raises(OperatorError, match="more than 256 nodes"):
        machine.add(model(), "test", None)
