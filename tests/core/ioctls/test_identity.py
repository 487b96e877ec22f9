import pytest

from support.bench import Bench, model, opened, refused
from v4l2kit.abi import Cap, Priority


def test_querycap_tells_of_the_node_and_of_the_whole_card():
    found = opened("sdr-transceiver").QUERYCAP()
    common = Cap.STREAMING | Cap.READWRITE | Cap.EXT_PIX_FORMAT
    assert found.device_caps == common | Cap.SDR_CAPTURE | Cap.TUNER
    assert (
        found.capabilities == found.device_caps | Cap.SDR_OUTPUT | Cap.MODULATOR | Cap.DEVICE_CAPS
    )


def test_two_cards_of_one_model_sit_in_different_places():
    bench = Bench("uvc-webcam", "uvc-webcam")
    assert bench.open("video0").QUERYCAP().bus_info != bench.open("video1").QUERYCAP().bus_info


def test_a_model_can_give_the_identity_of_a_real_card():
    found = opened(model(driver="cx88", bus_info="PCI:1", driver_version="4.19.3")).QUERYCAP()
    assert (found.driver, found.card, found.bus_info) == ("cx88", "Bench", "PCI:1")
    assert found.version == 0x041303


def test_a_higher_priority_stops_the_changes_of_others_until_it_is_closed():
    card = opened("hdmi-capture")
    recorder = card.another()
    recorder.S_PRIORITY(Priority.RECORD)
    assert card.G_PRIORITY().value == Priority.RECORD
    for name in ("S_FMT", "S_PARM", "S_INPUT", "S_CTRL", "S_DV_TIMINGS", "REQBUFS", "S_PRIORITY"):
        with refused("EBUSY", "RECORD"):
            getattr(card, name)()
    assert card.TRY_FMT() == recorder.S_FMT()
    recorder.close()
    assert (card.G_PRIORITY().value, card.allocate()) == (Priority.DEFAULT, 2)


@pytest.mark.parametrize("priority", [0, 4])
def test_an_unknown_priority_is_invalid(priority):
    with refused("EINVAL"):
        opened().S_PRIORITY(priority)


def test_log_status_writes_to_the_trace():
    card = opened("hdmi-capture")
    card.LOG_STATUS()
    assert [note["signal"] for note in card.bench.notes("status")] == ["1920x1080p60"]
