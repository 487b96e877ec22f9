"""Tuners, modulators and their frequencies."""

import errno

from v4l2kit import abi
from v4l2kit.abi import TunerCap, TunerMode, TunerSub, TunerType

from ...model.signal import Reception
from ..base.refusal import Refusal
from ..device.port import Tuner
from .call import IoctlCall
from .listing import entry


def _tuner(call: IoctlCall, index: int, type: TunerType | None = None) -> Tuner:
    tuner = entry(call.node.tuners, index, "modulators" if call.node.spec.transmits else "tuners")
    if type not in (None, tuner.spec.type):
        raise Refusal(errno.EINVAL, f"type must be {tuner.spec.type.name}, as G_TUNER reports")
    return tuner


def _description(tuner: Tuner) -> tuple[TunerCap, int, int]:
    spec = tuner.spec
    return spec.capabilities | TunerCap.FREQ_BANDS, spec.units(spec.min), spec.units(spec.max)


def g_tuner(call: IoctlCall, arg: abi.Tuner) -> abi.Tuner:
    tuner = _tuner(call, arg.index)
    spec = tuner.spec
    answer = abi.Tuner(arg.index, spec.name, spec.type, *_description(tuner))
    if call.node.spec.type.is_sdr:
        return answer
    fed = [port for port in call.node.ports if port.tuner is tuner]
    if not (tuner.on_station and all(port.reception is Reception.LOCKED for port in fed)):
        return answer.replace(audmode=tuner.audmode)
    sound = TunerSub.STEREO if TunerCap.STEREO in spec.capabilities else TunerSub.MONO
    return answer.replace(audmode=tuner.audmode, rxsubchans=sound, signal=0xFFFF)


def s_tuner(call: IoctlCall, arg: abi.Tuner) -> None:
    tuner = _tuner(call, arg.index)
    if not arg.audmode.known:
        raise Refusal(errno.EINVAL, f"{arg.audmode.name} is not an audio mode")
    if tuner.spec.capabilities & (TunerCap.STEREO | TunerCap.LANG1 | TunerCap.LANG2):
        tuner.audmode = arg.audmode
    else:
        tuner.audmode = TunerMode.MONO


def g_modulator(call: IoctlCall, arg: abi.Modulator) -> abi.Modulator:
    tuner = _tuner(call, arg.index)
    sound = TunerSub(0) if call.node.spec.type.is_sdr else tuner.txsubchans
    return abi.Modulator(arg.index, tuner.spec.name, *_description(tuner), sound, tuner.spec.type)


def s_modulator(call: IoctlCall, arg: abi.Modulator) -> None:
    tuner = _tuner(call, arg.index)
    stereo = TunerCap.STEREO in tuner.spec.capabilities and TunerSub.STEREO in arg.txsubchans
    tuner.txsubchans = TunerSub.STEREO if stereo else TunerSub.MONO


def g_frequency(call: IoctlCall, arg: abi.Frequency) -> abi.Frequency:
    tuner = _tuner(call, arg.tuner)
    return abi.Frequency(arg.tuner, tuner.spec.type, tuner.frequency)


def s_frequency(call: IoctlCall, arg: abi.Frequency) -> None:
    tuner = _tuner(call, arg.tuner, arg.type)
    _, lowest, highest = _description(tuner)
    tuner.frequency = max(lowest, min(arg.frequency, highest))
    call.node.refresh()


def enum_freq_bands(call: IoctlCall, arg: abi.FrequencyBand) -> abi.FrequencyBand:
    tuner = _tuner(call, arg.tuner, arg.type)
    band = entry([_description(tuner)], arg.index, "bands")
    modulation = (
        abi.BandModulation.VSB if arg.type is TunerType.ANALOG_TV else abi.BandModulation(0)
    )
    return abi.FrequencyBand(arg.tuner, arg.type, arg.index, *band, modulation)
