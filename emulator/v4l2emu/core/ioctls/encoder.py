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
    answer, converter = try_encoder_cmd(call, arg), call.context.converter
    assert converter
    if arg.cmd is EncoderCommand.STOP:
        converter.drain()
    else:
        converter.resume()
    return answer
