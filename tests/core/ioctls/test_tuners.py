from fractions import Fraction

import pytest

from support.bench import opened, refused, seconds
from support.pictures import assert_bars
from v4l2kit.abi import Std, TunerMode, TunerType

MHZ = 16


@pytest.fixture
def tv():
    card = opened("analog-grabber")
    card.S_INPUT(2)
    return card


def test_the_picture_is_there_on_a_station_and_snow_beside_it(tv):
    tv.start()
    tv.S_FREQUENCY(0, TunerType.ANALOG_TV, 300 * MHZ)
    assert (tv.G_TUNER().signal, tv.QUERYSTD().value) == (0, Std.UNKNOWN)
    assert tv.picture()[100, :80].std() > 20
    tv.S_FREQUENCY(0, TunerType.ANALOG_TV, int(471.25 * MHZ))
    assert (tv.G_TUNER().signal, tv.QUERYSTD().value) == (0xFFFF, Std.PAL_BG)
    assert_bars(tv.picture())


@pytest.mark.parametrize(("wish", "taken"), [(0, 44 * MHZ), (2**32 - 1, 958 * MHZ)])
def test_a_frequency_is_clamped_to_the_band(tv, wish, taken):
    tv.S_FREQUENCY(0, TunerType.ANALOG_TV, wish)
    assert tv.G_FREQUENCY().frequency == taken
    (band,) = tv.listed("ENUM_FREQ_BANDS", type=TunerType.ANALOG_TV)
    assert taken in (band.rangelow, band.rangehigh)


@pytest.mark.parametrize("wrong", [(1, TunerType.ANALOG_TV), (0, TunerType.RADIO)])
def test_the_index_and_type_must_be_the_tuners(tv, wrong):
    with refused("EINVAL"):
        tv.S_FREQUENCY(*wrong, 100 * MHZ)


def test_the_audio_mode_is_kept(tv):
    tv.S_TUNER(audmode=TunerMode.LANG2)
    assert tv.G_TUNER().audmode is TunerMode.LANG2


@pytest.mark.parametrize(
    ("node", "listing"), [("swradio0", "G_TUNER"), ("swradio1", "G_MODULATOR")]
)
def test_the_sample_rate_paces_a_radio(node, listing):
    card = opened("sdr-transceiver", node)
    assert [each.type for each in card.listed(listing)] == [TunerType.SDR, TunerType.RF]
    card.S_FREQUENCY(0, TunerType.SDR, 1_000_000)
    buffer = card.start().take()
    assert seconds(buffer) == Fraction(buffer.bytesused // 2, 1_000_000)


@pytest.mark.parametrize("node", ["swradio0", "swradio1"])
def test_a_buffer_of_the_radio_outlasts_a_video_frame_at_its_highest_rate(node):
    card = opened("sdr-transceiver", node)
    card.S_FREQUENCY(0, TunerType.SDR, 2**32 - 1)
    assert seconds(card.start().take()) > Fraction(1, 30)
