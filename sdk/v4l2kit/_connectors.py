"""Video and audio inputs and outputs."""

from collections.abc import Callable, Sequence

from . import abi
from ._node import Node
from .text import spelling

_Connector = abi.Input | abi.Output | abi.Audio | abi.AudioOut


def unknown(node: str, kind: str, name: str, known: Sequence[str]) -> ValueError:
    import difflib

    close = difflib.get_close_matches(name, known, n=1)
    advice = f"did you mean {close[0]!r}?" if close else f"it has {list(known) or 'none'}"
    return ValueError(f"{node} has no {kind} {name!r}; {advice}")


class Connectors(Node):
    def enum_inputs(self) -> list[abi.Input]:
        """The video inputs. `status` is only sure for the current one."""
        return self._handle.enumerate(abi.VIDIOC_ENUMINPUT, abi.Input())

    def get_input(self) -> abi.Input:
        """The current input, with the status of its signal."""
        index = self._handle.call(abi.VIDIOC_G_INPUT).value
        return self._handle.call(abi.VIDIOC_ENUMINPUT, abi.Input(index))

    def set_input(self, input: int | str | abi.Input) -> None:
        """Choose an input, by index or name. Formats, standards and timings may change with it."""
        index = self._index("input", input, self.enum_inputs)
        self._handle.call(abi.VIDIOC_S_INPUT, abi.IntArg(index))

    def enum_outputs(self) -> list[abi.Output]:
        """The video outputs."""
        return self._handle.enumerate(abi.VIDIOC_ENUMOUTPUT, abi.Output())

    def get_output(self) -> abi.Output:
        """The current video output."""
        index = self._handle.call(abi.VIDIOC_G_OUTPUT).value
        return self._handle.call(abi.VIDIOC_ENUMOUTPUT, abi.Output(index))

    def set_output(self, output: int | str | abi.Output) -> None:
        """Switch to another video output. Its timings and the format may change with it."""
        index = self._index("output", output, self.enum_outputs)
        self._handle.call(abi.VIDIOC_S_OUTPUT, abi.IntArg(index))

    def enum_audio_inputs(self) -> list[abi.Audio]:
        """The audio inputs."""
        return self._handle.enumerate(abi.VIDIOC_ENUMAUDIO, abi.Audio())

    def get_audio_input(self) -> abi.Audio:
        """The current audio input."""
        return self._handle.call(abi.VIDIOC_G_AUDIO)

    def set_audio_input(
        self, input: int | str | abi.Audio, mode: abi.AudioMode | None = None
    ) -> None:
        """Switch to another audio input."""
        index = self._index("audio input", input, self.enum_audio_inputs)
        self._handle.call(abi.VIDIOC_S_AUDIO, abi.Audio(index, mode=mode or abi.AudioMode(0)))

    def enum_audio_outputs(self) -> list[abi.AudioOut]:
        """The audio outputs."""
        return self._handle.enumerate(abi.VIDIOC_ENUMAUDOUT, abi.AudioOut())

    def get_audio_output(self) -> abi.AudioOut:
        """The current audio output."""
        return self._handle.call(abi.VIDIOC_G_AUDOUT)

    def set_audio_output(self, output: int | str | abi.AudioOut) -> None:
        """Switch to another audio output."""
        index = self._index("audio output", output, self.enum_audio_outputs)
        self._handle.call(abi.VIDIOC_S_AUDOUT, abi.AudioOut(index))

    def _index(
        self, kind: str, key: int | str | _Connector, listed: Callable[[], Sequence[_Connector]]
    ) -> int:
        if not isinstance(key, str):
            return key.index if isinstance(key, _Connector) else key
        entries = listed()
        for entry in entries:
            if spelling(entry.name) == spelling(key):
                return entry.index
        raise unknown(self.name, kind, key, [entry.name for entry in entries])
