"""Structs of inputs, outputs, tuners, standards and timings."""

from ._basic import Fract
from ._enums import (
    AudioCap,
    AudioMode,
    BandModulation,
    DvCap,
    DvFlag,
    DvPolarity,
    DvStandard,
    DvType,
    InputCap,
    InputStatus,
    InputType,
    OutputCap,
    OutputType,
    Std,
    TunerCap,
    TunerMode,
    TunerSub,
    TunerType,
)
from ._struct import Member, Struct, named, nested, pointer, raw, s32, text, u8, u32, u64, words

EDID_BLOCK_SIZE = 128


class Input(Struct, c_name="v4l2_input"):
    """One video input."""

    index: int = u32()
    name: str = text(32)
    type: InputType = named(InputType)
    audioset: int = u32()
    tuner: int = u32()
    std: Std = named(Std, bits=64)
    status: InputStatus = named(InputStatus)
    capabilities: InputCap = named(InputCap)
    reserved: bytes = words(3)


class Output(Struct, c_name="v4l2_output"):
    """One video output."""

    index: int = u32()
    name: str = text(32)
    type: OutputType = named(OutputType)
    audioset: int = u32()
    modulator: int = u32()
    std: Std = named(Std, bits=64)
    capabilities: OutputCap = named(OutputCap)
    reserved: bytes = words(3)


class Audio(Struct, c_name="v4l2_audio"):
    """One audio input."""

    index: int = u32()
    name: str = text(32)
    capability: AudioCap = named(AudioCap)
    mode: AudioMode = named(AudioMode)
    reserved: bytes = words(2)


class AudioOut(Struct, c_name="v4l2_audioout"):
    """One audio output."""

    index: int = u32()
    name: str = text(32)
    capability: int = u32()
    mode: int = u32()
    reserved: bytes = words(2)


class Tuner(Struct, c_name="v4l2_tuner"):
    """A tuner and what it receives."""

    index: int = u32()
    name: str = text(32)
    type: TunerType = named(TunerType)
    capability: TunerCap = named(TunerCap)
    rangelow: int = u32()
    rangehigh: int = u32()
    rxsubchans: TunerSub = named(TunerSub)
    audmode: TunerMode = named(TunerMode)
    signal: int = s32()
    afc: int = s32()
    reserved: bytes = words(4)


class Modulator(Struct, c_name="v4l2_modulator"):
    """A modulator and what it sends."""

    index: int = u32()
    name: str = text(32)
    capability: TunerCap = named(TunerCap)
    rangelow: int = u32()
    rangehigh: int = u32()
    txsubchans: TunerSub = named(TunerSub)
    type: TunerType = named(TunerType)
    reserved: bytes = words(3)


class Frequency(Struct, c_name="v4l2_frequency"):
    """The frequency of a tuner or modulator, in the unit that its capabilities name."""

    tuner: int = u32()
    type: TunerType = named(TunerType)
    frequency: int = u32()
    reserved: bytes = words(8)


class FrequencyBand(Struct, c_name="v4l2_frequency_band"):
    """One band of a tuner or modulator."""

    tuner: int = u32()
    type: TunerType = named(TunerType)
    index: int = u32()
    capability: TunerCap = named(TunerCap)
    rangelow: int = u32()
    rangehigh: int = u32()
    modulation: BandModulation = named(BandModulation)
    reserved: bytes = words(9)


class Standard(Struct, c_name="v4l2_standard"):
    """One entry in the list of analog standards."""

    index: int = u32()
    id: Std = named(Std, bits=64)
    name: str = text(24)
    frameperiod: Fract = nested(Fract)
    framelines: int = u32()
    reserved: bytes = words(4)


class BtTimings(Struct, c_name="v4l2_bt_timings", packed=True):
    """The picture and blanking of digital video."""

    width: int = u32()
    height: int = u32()
    interlaced: int = u32()
    polarities: DvPolarity = named(DvPolarity)
    pixelclock: int = u64()
    hfrontporch: int = u32()
    hsync: int = u32()
    hbackporch: int = u32()
    vfrontporch: int = u32()
    vsync: int = u32()
    vbackporch: int = u32()
    il_vfrontporch: int = u32()
    il_vsync: int = u32()
    il_vbackporch: int = u32()
    standards: DvStandard = named(DvStandard)
    flags: DvFlag = named(DvFlag)
    picture_aspect: Fract = nested(Fract)
    cea861_vic: int = u8()
    hdmi_vic: int = u8()
    reserved: bytes = raw(46)


class DvTimings(Struct, c_name="v4l2_dv_timings", packed=True):
    """Digital video timings."""

    type: DvType = named(DvType)
    u: bytes = raw(128)

    bt = Member("u", BtTimings)


class EnumDvTimings(Struct, c_name="v4l2_enum_dv_timings"):
    """One entry in the list of timings."""

    index: int = u32()
    pad: int = u32()
    reserved: bytes = words(2)
    timings: DvTimings = nested(DvTimings)


class BtTimingsCap(Struct, c_name="v4l2_bt_timings_cap", packed=True):
    """The limits of a receiver or transmitter."""

    min_width: int = u32()
    max_width: int = u32()
    min_height: int = u32()
    max_height: int = u32()
    min_pixelclock: int = u64()
    max_pixelclock: int = u64()
    standards: DvStandard = named(DvStandard)
    capabilities: DvCap = named(DvCap)
    reserved: bytes = words(16)


class DvTimingsCap(Struct, c_name="v4l2_dv_timings_cap"):
    """The timings that a receiver or transmitter takes."""

    type: DvType = named(DvType)
    pad: int = u32()
    reserved: bytes = words(2)
    u: bytes = raw(128, align=4)

    bt = Member("u", BtTimingsCap)


class Edid(Struct, c_name="v4l2_edid"):
    """A range of 128-byte EDID blocks at the address `edid`."""

    pad: int = u32()
    start_block: int = u32()
    blocks: int = u32()
    reserved: bytes = words(5)
    edid: int = pointer()
