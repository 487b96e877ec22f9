"""Plays a sequence on the model `vimc`."""

from uvc import comparison
from v4l2emu.model.load import load_model
from v4l2kit import abi
from vivid.comparison import mismatches_in
from vivid.emulated import Emulated
from vivid.player import play

from .player import NODES, VIDEO


class _Vimc(Emulated):
    def open(self, handle):
        self._handles[handle] = self._machine.open(self._machine.node(NODES[handle]))

    def settle(self, handle, indexes):
        """Time passes only while this node streams: another may stream for ever."""
        if NODES[handle] in VIDEO and self._handles[handle].context.streams[0].queue.streaming:
            super().settle(handle, indexes)


def steady(sequence, played):
    steadied = comparison.steady(sequence, played)
    for position, (call, answer) in enumerate(zip(sequence.calls, steadied, strict=True)):
        if call.name == "SUBDEV_QUERYCAP" and not answer.errno:
            info = abi.SubdevCapability.unpack(answer.argument)
            info = info.replace(version=info.version >> 8)
            steadied[position] = answer._replace(argument=info.pack())
    return steadied


def compare(sequence, recorded, changes=None):
    played = play(_Vimc(load_model("vimc", changes)), sequence.calls)
    return mismatches_in(sequence, recorded, steady(sequence, played))
