"""Inputs, outputs and tuners, and which of them is chosen."""

import re
from fractions import Fraction
from typing import Any

from v4l2kit import abi
from v4l2kit.abi import Std

from ...model.signal import Reception
from ..facts import Port
from . import words
from .block import U32, U64, Block, aside_of
from .grammar import Record

_STATUS = re.compile(words.INPUT_STATUS.many, re.IGNORECASE)
_ENTRY = {
    "Type": ("type", abi.InputType, abi.OutputType),
    "Audioset": ("audioset", int, int),
    "Tuner": ("tuner", int, int),
    "Modulator": ("modulator", int, int),
    "Standard": ("std", Std, Std),
    "Status": ("status", abi.InputStatus, int),
    "Capabilities": ("capabilities", abi.InputCap, abi.OutputCap),
}


class Ports(Block):
    """One entry of --list-inputs or --list-outputs."""

    OPENED_BY = ("Input", "Output")

    def take(self, record: Record) -> bool:
        key, sends = record.key, self.first.key == "Output"
        if record is not self.first and not (key in (*_ENTRY, "Name") and self.is_new(key)):
            return False
        ports = self.facts.outputs if sends else self.facts.inputs
        port = ports.setdefault(abs(self.first.number), Port())
        if key == "Name":
            port.name = record.text
        elif key in _ENTRY:
            if not record.value[:1].isdigit():
                return False
            name, *types = _ENTRY[key]
            if name not in (("tuner", "status") if sends else ("modulator",)):
                port.entry[name] = types[sends](record.number & (U64 if name == "std" else U32))
        return True


class AudioList(Block):
    def open(self) -> None:
        self._index: int | None = None

    def take(self, record: Record) -> bool:
        if record.key in ("Index", "Input", "Output"):
            self._index = abs(record.number)
        elif record.key == "Name" and self._index is not None:
            self.facts.audio[self._index], self._index = record.text, None
        else:
            return record is self.first
        return True


class Choice(Block):
    """The current input, output, audio, standard or frequency."""

    OPENED_BY = (
        *("Video input", "input set", "Video output", "Audio input", "Audio output"),
        *("Video Standard", "Standard set", "Frequency", "Supported Video Fields"),
    )

    def take(self, record: Record) -> bool:
        if record is not self.first:
            return record.key == "standard name" and "Standard" in self.first.key
        key, node, index, name = record.key, self.paste.node, abs(record.number), aside_of(record)
        if "Standard" in key:
            std = Std(int(record["mask"], 16))
            if "detected" in self.paste.command and "--all" not in self.paste.command:
                node.port.signal = std or Reception.NO_CABLE
            else:
                node.port.standard = std
        elif key == "Supported Video Fields":
            node.port.fields = [*map(abi.Field, words.FIELDS.all(record.value.partition(":")[2]))]
        elif key == "Frequency":
            tuner = node.facts.tuners.setdefault(int(record["index"] or 0), {})
            tuner["frequency"] = _hertz(record["mhz"])
        elif key.startswith("Audio"):
            node.facts.audio[index], node.facts.audio_in_use = name, index
        elif key == "Video output":
            node.output = node.facts.output = index
            node.facts.outputs.setdefault(index, Port()).name = name or None
        else:
            self._input(index, name)
        return True

    def _input(self, index: int, text: str) -> None:
        node = self.paste.node
        node.input = node.facts.input = index
        port = node.facts.inputs.setdefault(index, Port())
        name, colon, status = text.rpartition(":")
        status = words.squeezed(status)
        if colon and status and _STATUS.fullmatch(status):
            port.entry["status"] = words.INPUT_STATUS.bits(status)
            text = name.strip()
        if self.first.key == "input set":
            text = re.sub(r": (?:Camera|Tuner|Touch),.*", "", text)
        port.name = port.name or text or None


def _hertz(megahertz: str) -> int:
    finite = megahertz[-1].isdigit()
    return round(abs(Fraction(megahertz.replace(",", "."))) * 10**6) if finite else 0


class Tuner(Block):
    OPENED_BY = ("tuner", "Frequency range", "Signal strength", "Signal strength/AFC")

    def take(self, record: Record) -> bool:
        key, index = record.key, int(self.first["index"] or 0)
        if not self.is_new(key):
            return False
        tuner = self.facts.tuners.setdefault(index, {})
        state: dict[str, int] = {}
        if key == "Name":
            tuner["name"] = record.text
        elif key == "Type":
            tuner["type"] = words.TUNER_TYPES.value(record.value) or abi.TunerType.ANALOG_TV
        elif key == "Capabilities":
            tuner["capabilities"] = words.TUNER_CAPABILITIES.bits(record.value)
            self._answer(index)["capability"] = tuner["capabilities"]
        elif key == "Frequency range":
            tuner["min"], tuner["max"] = _hertz(record["least"]), _hertz(record["most"])
        elif key.startswith("Signal strength"):
            percent, *afc = record.numbers
            # Rounded up, since old versions round down.
            state = {"signal": min(-(-abs(percent) * 0xFFFF // 100), 0xFFFF), "afc": sum(afc)}
        elif key == "Current audio mode":
            state = {"audmode": words.AUDIO_MODES.value(record.value)}
        elif key == "Available subchannels":
            state = {"rxsubchans": words.SUBCHANNELS.bits(record.value)}
        else:
            return record is self.first or key == "Subchannel modulation"
        if state:
            self._answer(index).update(state)
        return True

    def _answer(self, index: int) -> dict[str, Any]:
        sends = "modulator" in (self.first.key + self.first.value).lower()
        return self.facts.answer("G_MODULATOR" if sends else "G_TUNER", {"index": index})
