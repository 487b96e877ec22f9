from fractions import Fraction

import pytest

import v4l2kit
from v4l2kit import abi


def test_an_input_is_chosen_by_index_name_or_entry(analog):
    first, second, third = analog.enum_inputs()[:3]
    for key, chosen in ((first.index, first), (second.name.upper(), second), (third, third)):
        analog.set_input(key)
        assert analog.get_input().name == chosen.name


def test_a_misspelt_input_gets_a_suggestion(analog):
    name = analog.get_input().name
    with pytest.raises(ValueError, match=f"did you mean '{name}'"):
        analog.set_input(name + "x")


def test_an_output_can_be_chosen(output):
    assert len(output.enum_outputs()) > 1 and output.enum_inputs() == []
    for entry in output.enum_outputs():
        output.set_output(entry.name)
        assert output.get_output() == entry


def test_an_audio_input_can_be_chosen(analog):
    allowed = [a for a in analog.enum_audio_inputs() if analog.get_input().audioset >> a.index & 1]
    assert allowed
    for entry in reversed(allowed):
        analog.set_audio_input(entry.name)
        assert analog.get_audio_input() == entry


def test_an_audio_output_can_be_chosen(audio_output):
    for entry in reversed(audio_output.enum_audio_outputs()):
        audio_output.set_audio_output(entry)
        assert audio_output.get_audio_output() == entry
    assert entry.index == 0


def test_a_tv_tuner_is_set_in_hertz_to_the_nearest_step(tv):
    assert tv.set_frequency(175_250_000) == 175_250_000
    assert tv.set_frequency(175.3e6) == tv.get_frequency() == 175_312_500


def test_a_frequency_is_clamped_to_the_range_of_the_tuner(tv):
    [tuner] = tv.enum_tuners()
    assert tuner.type == abi.TunerType.ANALOG_TV and 40e6 < tuner.rangelow < 60e6
    assert tv.set_frequency(1) == tuner.rangelow
    assert tv.set_frequency(1e18) == tuner.rangehigh


def test_the_sound_programme_of_a_tuner_can_be_chosen(tv):
    for mode in (abi.TunerMode.MONO, abi.TunerMode.STEREO):
        assert tv.set_tuner(mode).audmode == mode


def test_a_radio_has_a_tuner_for_its_rate_and_one_for_its_carrier(sdr):
    assert [tuner.type for tuner in sdr.enum_tuners()] == [abi.TunerType.SDR, abi.TunerType.RF]
    band = sdr.enum_frequency_bands(1)[0]
    assert sdr.set_frequency(band.rangelow + 1, index=1) == band.rangelow + 1


def test_a_node_that_sends_tunes_its_modulator(modulator):
    entry = modulator.enum_modulators()[-1]
    assert isinstance(entry.rangehigh, Fraction) and modulator.enum_tuners() == []
    assert max(b.rangehigh for b in modulator.enum_frequency_bands(entry.index)) == entry.rangehigh
    assert modulator.set_frequency(entry.rangehigh, entry.index) == entry.rangehigh
    assert modulator.set_modulator(entry.txsubchans, entry.index) == entry


def test_a_node_without_a_tuner_lists_none(output):
    assert output.enum_tuners() == output.enum_frequency_bands() == []
    with pytest.raises(v4l2kit.UnsupportedError):
        output.get_frequency()
