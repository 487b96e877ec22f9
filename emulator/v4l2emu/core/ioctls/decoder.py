"""DECODER_CMD and TRY_DECODER_CMD."""

import errno

from v4l2kit.abi import DecoderCmd, DecoderCommand

from ..base.refusal import Refusal
from .call import IoctlCall
from .encoder import start_or_stop


def try_decoder_cmd(call: IoctlCall, arg: DecoderCmd) -> DecoderCmd:
    if arg.cmd not in (DecoderCommand.START, DecoderCommand.STOP):
        raise Refusal(errno.EINVAL, "a memory-to-memory decoder knows only START and STOP")
    # Each command clears its own eight bytes of the union.
    return DecoderCmd(arg.cmd, raw=bytes(8) + arg.raw[8:])


def decoder_cmd(call: IoctlCall, arg: DecoderCmd) -> DecoderCmd:
    answer = try_decoder_cmd(call, arg)
    start_or_stop(call, stop=arg.cmd is DecoderCommand.STOP)
    return answer
