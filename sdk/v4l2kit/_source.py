"""The signal at the current input, beside what the receiver is set to."""

from ._errors import SIGNAL_ERRORS, BusyError, DeviceError, InvalidArgumentError, UnsupportedError
from ._settings import Settings
from .abi import InputCap, InputStatus, Std
from .standards import name_of
from .timings import Timings

_NOTHING = InputStatus.NO_POWER | InputStatus.NO_SIGNAL
_UNLOCKED = InputStatus.NO_H_LOCK | InputStatus.NO_V_LOCK | InputStatus.NO_SYNC
# Receivers measure the pixel clock, and the kernel's drivers allow them this much error.
_CLOCK_TOLERANCE = 250_000


class Receiver:
    """An input whose signal can change: one with DV timings or analog standards."""

    def __init__(self, device: Settings, input: int, digital: bool) -> None:
        self._device = device
        self._digital = digital
        self.input = input

    @classmethod
    def of(cls, device: Settings) -> "Receiver | None":
        try:
            input = device.get_input()
        except (UnsupportedError, InvalidArgumentError):
            return None
        if not input.capabilities & (InputCap.DV_TIMINGS | InputCap.STD):
            return None
        return cls(device, input.index, InputCap.DV_TIMINGS in input.capabilities)

    def mismatch(self) -> Timings | Std | None:
        """The signal, if the receiver is set to another. Raises one of SIGNAL_ERRORS if none."""
        device = self._device
        try:
            if self._digital:
                signal, setting = device.query_dv_timings(), device.get_dv_timings()
                same = signal.matches(setting, pixelclock_delta=_CLOCK_TOLERANCE)
                return None if same else signal
            detected = device.query_standard()
            return None if detected & device.get_standard() else detected
        except (UnsupportedError, InvalidArgumentError, BusyError):
            return None  # some receivers cannot detect, and some not while they stream

    def adopt(self, signal: Timings | Std) -> None:
        if isinstance(signal, Timings):
            self._device.set_dv_timings(signal)
        else:
            self._device.set_standard(signal)

    def trouble(self) -> str | None:
        """Why no frames come, as far as the driver can tell."""
        try:
            if (signal := self.mismatch()) is not None:
                return describe(signal)
            status = self._device.get_input().status
        except SIGNAL_ERRORS as error:
            return error.strerror
        except DeviceError:
            return None
        return "no signal" if status & _NOTHING else "not locked" if status & _UNLOCKED else None


def describe(signal: Timings | Std) -> str:
    name = signal.name if isinstance(signal, Timings) else name_of(signal)
    return f"the signal is {name} and the receiver is not set to it"
