"""--list-ctrls and --list-ctrls-menus."""

import re

from v4l2kit.abi import MENU_TYPES, CtrlClass, CtrlFlag, CtrlType

from ..facts import Control
from . import words
from .block import U32, Block, aside_of
from .grammar import Record, integer, numbers_in

_WIDEST = {CtrlType.INTEGER64: 63, CtrlType.INTEGER: 31}
_MOST_ELEMENTS = 1024


class Controls(Block):
    OPENED_BY = ("control", "class")

    def open(self) -> None:
        self._class: int = CtrlClass.USER
        self._menu: Control | None = None

    def take(self, record: Record) -> bool:
        if record.key in ("item", "number item"):
            return self._item(record)
        if record.key not in self.OPENED_BY:
            return False
        self.close()
        self._menu, self.cut = None, False
        if record.key == "class":
            self._class = words.CONTROL_CLASSES.value(record["name"]) or CtrlClass.USER
        elif record["type"] in words.CONTROL_TYPES:
            control = self.paste.add_control(self._control(record))
            self._menu = control if control.type in MENU_TYPES else None
        else:
            self.paste.unused(record.line, "controls of compound types")
        return True

    def close(self) -> None:
        if self._menu and self.cut:
            self._menu.whole_menu = False

    def _control(self, record: Record) -> Control:
        type = words.CONTROL_TYPES[record["type"]]
        control = Control(record["name"], type, control_class=self._class, spelled=True)
        if record["id"]:
            control.id = integer(record["id"])
        numbers = control.numbers = {
            key: integer(record[key]) for key in ("min", "max", "step", "default") if record[key]
        }
        if type in _WIDEST and "max" not in numbers:
            self.paste.note(record.line, f"the range of {control.name} is not known")
            numbers |= {
                "min": numbers.get("min", -(2 ** _WIDEST[type])),
                "max": 2 ** _WIDEST[type] - 1,
            }
        if type is CtrlType.STRING:
            control.value = record.groups.get("text")
        elif type is CtrlType.AREA:
            control.value = record["area"] or None
        elif record["value"] and type is not CtrlType.BUTTON:
            control.value = integer(record["value"])
        if type is CtrlType.BITMASK:
            control.numbers = {key: number & U32 for key, number in numbers.items()}
            control.value = control.value & U32 if isinstance(control.value, int) else None
        control.dims = numbers_in(record["dims"])
        control.flags = CtrlFlag(words.CONTROL_FLAGS.bits(record["flags"]))
        if CtrlFlag.DYNAMIC_ARRAY in control.flags and record["elems"] and control.dims:
            length = min(integer(record["elems"]), control.dims[0], _MOST_ELEMENTS)
            control.value = (numbers.get("default", 0),) * length or None
        if (label := aside_of(record, "label")) and isinstance(control.value, int):
            number = re.match(r"-?\d{1,20}?(?=0x|$)", words.squeezed(label))
            if type is CtrlType.MENU:
                control.menu[control.value] = label
            elif number:
                control.menu[control.value] = int(number[0])
        return control

    def _item(self, record: Record) -> bool:
        menu, index = self._menu, int(record["index"])
        if menu is None or not menu.numbers.get("min", 0) <= index <= menu.numbers.get("max", 0):
            return False
        if menu.type is CtrlType.MENU:
            menu.menu[index] = record.text if record.key == "item" else record.text.split(":")[1]
        elif re.fullmatch(r"-?\d{1,20}", number := record["value"] or record.value):
            menu.menu[index] = int(number)
        else:
            return False
        menu.whole_menu = True
        return True
