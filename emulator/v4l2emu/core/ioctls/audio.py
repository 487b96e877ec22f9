"""Audio inputs and outputs. They can be listed and chosen; the sound itself is ALSA's matter."""

import errno

from v4l2kit.abi import Audio, AudioCap, AudioOut

from ..base.refusal import Refusal
from .call import IoctlCall
from .listing import entry


def _choices(call: IoctlCall) -> tuple[int, ...]:
    port = call.node.port
    if not (port and port.spec.audio):
        raise Refusal(errno.EINVAL, "no audio goes with the current video input or output")
    return port.spec.audio


def enumaudio(call: IoctlCall, arg: Audio) -> Audio:
    return Audio(arg.index, entry(call.node.spec.audio, arg.index, "audio inputs"), AudioCap.STEREO)


def enumaudout(call: IoctlCall, arg: AudioOut) -> AudioOut:
    return AudioOut(arg.index, entry(call.node.spec.audio, arg.index, "audio outputs"))


def g_audio(call: IoctlCall, arg: Audio) -> Audio:
    _choices(call)
    return enumaudio(call, Audio(call.node.audio))


def g_audout(call: IoctlCall, arg: AudioOut) -> AudioOut:
    _choices(call)
    return enumaudout(call, AudioOut(call.node.audio))


def set_audio(call: IoctlCall, arg: Audio | AudioOut) -> None:
    if arg.index not in _choices(call):
        raise Refusal(errno.EINVAL, f"audio {arg.index} is not in the current audioset")
    call.node.audio = arg.index
