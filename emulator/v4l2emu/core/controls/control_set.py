"""The controls of a node or of a memory-to-memory context: their values and their rules."""

import errno
from collections.abc import Callable, Sequence

from v4l2kit import abi
from v4l2kit.abi import CtrlChange, CtrlClass, CtrlFlag, CtrlType

from ...model.controls import Controls, ControlSpec
from ...model.values import signed32
from ..base.refusal import Refusal
from .control import Control, Value

CLASS_MASK = 0x0FFF0000
_CLASS_NAMES = {
    CtrlClass.USER: "User",
    CtrlClass.CODEC: "Codec",
    CtrlClass.CAMERA: "Camera",
    CtrlClass.FM_TX: "FM Radio Modulator",
    CtrlClass.FLASH: "Flash",
    CtrlClass.JPEG: "JPEG Compression",
    CtrlClass.IMAGE_SOURCE: "Image Source",
    CtrlClass.IMAGE_PROC: "Image Processing",
    CtrlClass.DV: "Digital Video",
    CtrlClass.FM_RX: "FM Radio Receiver",
    CtrlClass.RF_TUNER: "RF Tuner",
    CtrlClass.DETECT: "Detection",
    CtrlClass.CODEC_STATELESS: "Stateless Codec",
    CtrlClass.COLORIMETRY: "Colorimetry",
}


def _class_control(control_class: CtrlClass) -> Control:
    return Control(
        ControlSpec.model_construct(
            id=control_class | 1,
            name=f"{_CLASS_NAMES.get(control_class, 'Other')} Controls",
            type=CtrlType.CTRL_CLASS,
            max=0,
            step=0,
            flags=CtrlFlag.READ_ONLY | CtrlFlag.WRITE_ONLY,
        )
    )


class ControlSet:
    def __init__(
        self,
        specs: Controls,
        announce: Callable[[Control, CtrlChange, object], None],
        is_own: bool = False,
    ) -> None:
        """`announce` is told of each change, and of the handle that made it, if one did.

        `is_own` is for a driver that does without the kernel's framework.
        """
        classes = {CtrlClass(spec.id & CLASS_MASK) for spec in specs}
        controls = [*map(Control, specs), *map(_class_control, classes)]
        self.by_id = {control.id: control for control in sorted(controls, key=lambda c: c.id)}
        self.is_own = is_own and all(control.is_32_bit for control in controls)
        for control in controls if self.is_own else ():
            control.flags &= ~CtrlFlag.SLIDER  # It is the framework that sets it.
        self._announce = announce
        self._pressed: set[int] = set()
        self._update_inactive()

    def find(self, id: int) -> Control | None:
        """Old programs number a driver's own controls from CID_PRIVATE_BASE."""
        id &= abi.CTRL_ID_MASK
        if id < abi.CID_PRIVATE_BASE or self.is_own:
            return self.by_id.get(id)
        private = [
            control
            for control in self.by_id.values()
            if control.id & CLASS_MASK == CtrlClass.USER
            and control.id & 0xFFFF >= 0x1000
            and control.is_32_bit
        ]
        index = id - abi.CID_PRIVATE_BASE
        return private[index] if index < len(private) else None

    def get(self, id: int) -> Control:
        if (control := self.find(id)) is None:
            reason = f"there is no control {abi.Cid(id).name}; list them with QUERYCTRL"
            raise Refusal(errno.EINVAL, reason)
        return control

    def commit(self, batch: Sequence[tuple[Control, int]], by: object) -> None:
        """A driver's own way to store: it announces all that was set, and what depends on that."""
        named = {control.id for control, _ in batch}
        for control, value in batch:
            control.value = value
        self._pressed |= named
        self._update_inactive(quietly=True)
        both = CtrlChange.VALUE | CtrlChange.FLAGS
        for control, _ in sorted(batch, key=lambda each: each[0].id & CLASS_MASK):
            for other in self.by_id.values():
                rule = other.spec.inactive_when
                if rule and rule.control == control.id and other.id not in named:
                    self._announce(other, both, None)
            if (rule := control.spec.inactive_when) and rule.control in named:
                self._announce(control, both, None)
            else:
                self._announce(control, CtrlChange.VALUE, by)

    def store(self, control: Control, value: Value, by: object = None) -> None:
        self._pressed.add(control.id)
        if value != control.value or CtrlFlag.EXECUTE_ON_WRITE in control.flags:
            control.value = value
            self._announce(control, CtrlChange.VALUE, by)
            self._update_inactive()

    def report(self, id: int, value: int) -> None:
        """The driver sets a control that shows the state of the hardware, if it has it."""
        if (control := self.by_id.get(id)) and control.is_32_bit:
            self.store(control, signed32(value))

    def set_range(self, control: Control, least: int, most: int, default: int) -> None:
        """The driver changes the range of a number. Its value is moved inside."""
        spec, before = control.spec, control.value
        limits = [max(-(2**31), min(each, 2**31 - 1)) for each in (least, most, default)]
        is_number = control.type is CtrlType.INTEGER and isinstance(before, int)
        if not is_number or limits == [spec.min, spec.max, spec.default_value]:
            return
        update = dict(zip(("min", "max", "default"), limits, strict=True))
        control.spec = spec.model_copy(update=update)
        control.value = control.rounded(self.number(control.id))
        moved = CtrlChange.VALUE if control.value != before else CtrlChange(0)
        self._announce(control, CtrlChange.RANGE | moved, None)

    def set_streaming(self, streaming: bool) -> None:
        for control in self.by_id.values():
            if control.spec.grabbed_while_streaming:
                self._set_flag(control, CtrlFlag.GRABBED, streaming)

    def _update_inactive(self, quietly: bool = False) -> None:
        for control in self.by_id.values():
            if rule := control.spec.inactive_when:
                inactive = self.by_id[rule.control].value in rule.values
                self._set_flag(control, CtrlFlag.INACTIVE, inactive, quietly)

    def _set_flag(self, control: Control, flag: CtrlFlag, on: bool, quietly: bool = False) -> None:
        if (flag in control.flags) != on:
            control.flags ^= flag
            if not quietly:
                self._announce(control, CtrlChange.FLAGS, None)

    def number(self, id: int) -> int:
        """The value of a control; 0 if there is none."""
        control = self.by_id.get(id)
        return control.value if control and isinstance(control.value, int) else 0

    def take_press(self, id: int) -> bool:
        """Whether a button has been pressed since this was last asked."""
        pressed = id in self._pressed
        self._pressed.discard(id)
        return pressed

    def deviation(self, id: int) -> float:
        """How far a control is from its default: -1 at its minimum, 1 at its maximum."""
        control = self.by_id.get(id)
        if control is None:
            return 0
        spec = control.spec
        offset = self.number(id) - spec.default_value
        span = spec.max - spec.default_value if offset > 0 else spec.default_value - spec.min
        return max(-1, min(offset / span, 1)) if span > 0 else 0
