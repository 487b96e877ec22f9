"""Video inputs and outputs: ENUMINPUT, G_INPUT, S_INPUT and their output forms."""

from v4l2kit.abi import (
    Input,
    InputCap,
    InputStatus,
    InputType,
    IntArg,
    Output,
    OutputCap,
    OutputType,
)

from ...model.ports import PortSpec
from ...model.signal import Reception
from ...picture.look import Defect
from ..device.port import Port
from .call import IoctlCall
from .listing import entry

_STATUS = {
    Reception.LOCKED: InputStatus(0),
    Reception.NO_CABLE: InputStatus.NO_SIGNAL,
    Reception.NO_LOCK: InputStatus.NO_H_LOCK,
    Reception.OUT_OF_RANGE: InputStatus.NO_H_LOCK,
}


def _port(call: IoctlCall, index: int) -> Port:
    node = call.node
    # With IO_MC the kernel makes up one input or output, named after the node.
    ports = node.ports or [Port(PortSpec.model_construct(name=node.title), 0, None)]
    return entry(ports, index, "outputs" if node.spec.transmits else "inputs")


def _capabilities(port: Port) -> InputCap:
    if port.timings:
        return InputCap.DV_TIMINGS
    return InputCap.STD if port.std else InputCap(0)


def _status(call: IoctlCall, port: Port) -> InputStatus:
    # An analog card has one decoder, which sees only the current input.
    if port is not call.node.port and not port.timings:
        return InputStatus(0)
    if port.std and port.defect in (Defect.WRONG_COLOUR, Defect.WRONG_LINES):
        return InputStatus.NO_COLOR
    return _STATUS[port.reception]


def enuminput(call: IoctlCall, arg: Input) -> Input:
    port = _port(call, arg.index)
    return Input(
        index=arg.index,
        name=port.spec.name,
        type=InputType.TUNER if port.tuner else InputType.CAMERA,
        audioset=port.spec.audio_mask,
        tuner=port.spec.tuner or 0,
        std=port.spec.std_mask,
        status=_status(call, port),
        capabilities=_capabilities(port),
    )


def enumoutput(call: IoctlCall, arg: Output) -> Output:
    port = _port(call, arg.index)
    return Output(
        index=arg.index,
        name=port.spec.name,
        type=OutputType.MODULATOR if port.tuner else OutputType.ANALOG,
        audioset=port.spec.audio_mask,
        modulator=port.spec.tuner or 0,
        std=port.spec.std_mask,
        capabilities=OutputCap(_capabilities(port)),
    )


def get_current(call: IoctlCall, arg: IntArg) -> IntArg:
    return IntArg(call.node.port.index if call.node.port else 0)


def set_current(call: IoctlCall, arg: IntArg) -> None:
    for stream in call.context.streams[:1]:
        stream.take(call.handle)
    node, port = call.node, _port(call, arg.value)
    if node.port not in (None, port):
        node.refuse_if_busy("the output" if node.spec.transmits else "the input")
        node.port = port
        node.audio = next(iter(port.spec.audio), node.audio)
        node.source_changed()
