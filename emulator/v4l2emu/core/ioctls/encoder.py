"""ENCODER_CMD and TRY_ENCODER_CMD."""

import errno

from v4l2kit.abi import EncoderCmd, EncoderCommand

from ..base.refusal import Refusal
from .call import IoctlCall


def try_encoder_cmd(call: IoctlCall, arg: EncoderCmd) -> EncoderCmd:
    if arg.cmd not in (EncoderCommand.START, EncoderCommand.STOP):
        raise Refusal(errno.EINVAL, "a memory-to-memory encoder knows only START and STOP")
    return EncoderCmd(arg.cmd)


def encoder_cmd(call: IoctlCall, arg: EncoderCmd) -> EncoderCmd:
    answer = try_encoder_cmd(call, arg)
    start_or_stop(call, stop=arg.cmd is EncoderCommand.STOP)
    return answer


def start_or_stop(call: IoctlCall, stop: bool) -> None:
    converter = call.context.converter
    assert converter
    if stop:
        converter.drain()
    else:
        converter.resume()
