import pytest

from support.bench import opened, refused
from v4l2kit.abi import InputCap, InputStatus, InputType, OutputCap


def test_inputs_are_listed_with_their_kind():
    inputs = opened("analog-grabber").listed("ENUMINPUT", reserved=b"x" * 12)
    assert [(each.name, each.type) for each in inputs] == [
        ("Composite", InputType.CAMERA),
        ("S-Video", InputType.CAMERA),
        ("Television", InputType.TUNER),
    ]
    assert {(each.capabilities, each.reserved) for each in inputs} == {(InputCap.STD, bytes(12))}


def test_outputs_are_listed_with_their_kind():
    outputs = opened("hdmi-output").listed("ENUMOUTPUT")
    assert [each.capabilities for each in outputs] == [OutputCap.DV_TIMINGS, OutputCap.STD]


@pytest.mark.parametrize(("name", "kind"), [("analog-grabber", "INPUT"), ("hdmi-output", "OUTPUT")])
def test_the_choice_outlives_its_handle_and_cannot_change_while_buffers_exist(name, kind):
    first = opened(name)
    getattr(first, f"S_{kind}")(1)
    first.close()
    card = first.another()
    choose = getattr(card, f"S_{kind}")
    card.allocate()
    assert choose(1) == getattr(card, f"G_{kind}")()
    with refused("EBUSY"):
        choose(0)
    with refused("EINVAL"):
        choose(3)


@pytest.mark.parametrize(
    ("signal", "status"),
    [("1280x720p50", 0), ("no-cable", InputStatus.NO_SIGNAL), ("no-lock", InputStatus.NO_H_LOCK)],
)
def test_the_status_tells_the_state_of_the_signal(signal, status):
    card = opened("hdmi-capture")
    card.set_signal(signal)
    assert card.ENUMINPUT(0).status == status


def test_an_io_mc_node_has_one_input_named_after_it():
    card = opened("csi-bridge")
    assert [each.name for each in card.listed("ENUMINPUT")] == ["csi-image"]
    assert card.S_INPUT(0) == card.G_INPUT()
