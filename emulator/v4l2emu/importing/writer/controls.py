"""Controls."""

import functools
import math
from collections.abc import Iterator

from v4l2kit import abi
from v4l2kit.abi import MENU_TYPES, Cid, CtrlFlag, CtrlType
from v4l2kit.text import spelling

from ...core.controls.control import Control as CoreControl
from ...model.controls import BUTTON_FLAGS, ControlSpec, standard_controls
from ...model.values import written
from ..facts import Control
from .draft import Draft, Json

_MOST_CONTROLS = 1024
_MOST_ASSUMED = 32
_LONGEST_VALUE = 1024
# The names that uvcvideo had for standard controls until Linux 5.15, and some of other drivers.
_OTHER_NAMES = {
    "White Balance Temperature, Auto": Cid.AUTO_WHITE_BALANCE,
    "White Balance Component, Auto": Cid.AUTO_WHITE_BALANCE,
    "White Balance Red Component": Cid.RED_BALANCE,
    "White Balance Blue Component": Cid.BLUE_BALANCE,
    "Hue, Auto": Cid.HUE_AUTO,
    "Exposure, Auto": Cid.EXPOSURE_AUTO,
    "Exposure, Auto Priority": Cid.EXPOSURE_AUTO_PRIORITY,
    "Exposure (Absolute)": Cid.EXPOSURE_ABSOLUTE,
    "Focus, Auto": Cid.FOCUS_AUTO,
    "Auto Gain": Cid.AUTOGAIN,
    "Mirror": Cid.HFLIP,
}
# A manual control, the automatic one that makes it inactive, and the values at which it does.
_AUTOMATIC = {
    Cid.EXPOSURE_ABSOLUTE: (Cid.EXPOSURE_AUTO, [0, 3]),
    Cid.WHITE_BALANCE_TEMPERATURE: (Cid.AUTO_WHITE_BALANCE, [1]),
    Cid.RED_BALANCE: (Cid.AUTO_WHITE_BALANCE, [1]),
    Cid.BLUE_BALANCE: (Cid.AUTO_WHITE_BALANCE, [1]),
    Cid.FOCUS_ABSOLUTE: (Cid.FOCUS_AUTO, [1]),
    Cid.GAIN: (Cid.AUTOGAIN, [1]),
    Cid.HUE: (Cid.HUE_AUTO, [1]),
}
# A driver with `own_controls` ties every such pair, and counts shutter priority as automatic.
_OWN_AUTOMATIC = _AUTOMATIC | {Cid.EXPOSURE_ABSOLUTE: (Cid.EXPOSURE_AUTO, [0, 2, 3])}


@functools.cache
def _known_names() -> dict[str, dict[int, str]]:
    """The ids and the true names of the controls that v4l2-ctl spells in each way."""
    known: dict[str, dict[int, str]] = {}
    standard = ((row["name"], id) for id, row in standard_controls().items())
    for name, id in (*standard, *_OTHER_NAMES.items()):
        known.setdefault(spelling(name), {})[id] = name
    return known


def _standard_id(control: Control) -> int | None:
    ids = _known_names().get(control.name, {})
    if not ids and (constant := Cid.__members__.get(control.name.upper())) in standard_controls():
        return constant
    # Some names are there twice, such as those of a radio's receiver and its transmitter.
    return min(ids, key=lambda id: id >> 16 != control.control_class >> 16, default=None)


def _true_name(id: int, control: Control) -> str | None:
    return _known_names().get(control.name, {}).get(id) if control.spelled else control.name


def _identified(draft: Draft) -> Iterator[tuple[int, Control]]:
    controls = draft.facts.controls
    if len(controls) > _MOST_CONTROLS:
        draft.note(f"only the first {_MOST_CONTROLS} controls are kept")
    reserved, taken, made_up = {control.id for control in controls}, set(), []
    for control in controls[:_MOST_CONTROLS]:
        id = _standard_id(control) if control.id is None else control.id
        if id is None or id in taken or id >= abi.CID_PRIVATE_BASE:
            # Drivers' own controls begin at 0x1000 in each class.
            id = control.control_class | 0x1900
            while id in taken or id in reserved:
                id += 1
            made_up.append(control.name)
        taken.add(id)
        yield id, control
    if made_up:
        draft.note(f"the ids of these controls are made up: {', '.join(made_up)}")


def write_controls(draft: Draft) -> list[str | Json]:
    entries = {}
    unknown_menus: list[str] = []
    guessed = []
    for id, control in _identified(draft):
        if _true_name(id, control) is None:
            guessed.append(control.name)
        entry = _control(draft, id, control, unknown_menus)
        if spec := draft.checked(ControlSpec, entry, f"the control {control.name!r}"):
            entries[id] = entry, spec
    if guessed:
        draft.note(f"the case and punctuation of these names are guessed: {', '.join(guessed)}")
    if unknown_menus:
        draft.note(f"menu items are assumed for: {', '.join(unknown_menus)}")
    specs = [spec for _, spec in entries.values()]
    is_own = _are_own(draft, specs)
    for id, (automatic, values) in (_OWN_AUTOMATIC if is_own else _AUTOMATIC).items():
        if id in entries and automatic in entries:
            (entry, spec), (_, master) = entries[id], entries[automatic]
            inactive = CtrlFlag.INACTIVE in spec.flags
            if inactive == (_value(master) in values) and (inactive or is_own):
                entry["flags"] = written(spec.flags & ~CtrlFlag.INACTIVE)
                entry["inactive_when"] = {"control": automatic.name.lower(), "values": values}
    hidden = CtrlFlag.SLIDER if is_own else CtrlFlag(0)
    return [_shortest(entry, hidden) for entry, _ in entries.values()]


def _are_own(draft: Draft, specs: list[ControlSpec]) -> bool:
    """Whether the preset's `own_controls` will hold. It cannot where a control is a SLIDER."""
    if not draft.preset.get("own_controls"):
        return False
    if any(CtrlFlag.SLIDER in spec.flags for spec in specs):
        draft.keys["own_controls"] = False
        return False
    return all(CoreControl(spec).is_32_bit for spec in specs)


def _value(spec: ControlSpec) -> int | str | tuple[int, ...]:
    return spec.default_value if spec.value is None else spec.value


def _control(draft: Draft, id: int, control: Control, unknown_menus: list[str]) -> Json:
    standard = standard_controls().get(id, {})
    name = _true_name(id, control) or control.name.replace("_", " ").title()
    entry: Json = {
        "id": Cid(id).name.lower() if standard else f"{id:#010x}",
        "name": draft.fitted(name),
        "type": control.type.name,
        **control.numbers,
    }
    if entry.get("max", 0) < entry.get("min", 0):
        entry.setdefault("default", 0)
    if isinstance(control.value, tuple):
        entry |= _elements(draft, control, control.value)
    elif control.value is not None:
        entry["value"] = control.value
    elif control.type is CtrlType.AREA:
        draft.note(f"the value of {control.name} is not known: 1x1 is assumed")
        entry["value"] = "1x1"
    if control.type in MENU_TYPES:
        entry.pop("step", None)
        entry["menu"] = _menu(draft, control, standard)
        if not control.whole_menu:
            unknown_menus.append(control.name)
    if control.dims:
        entry["dims"] = control.dims
    flags = control.flags & ~(CtrlFlag.HAS_PAYLOAD | CtrlFlag.GRABBED)
    entry["flags"] = written(flags)
    if control.type is CtrlType.BUTTON and (lacking := BUTTON_FLAGS & ~flags):
        entry["without_flags"] = written(lacking)
    if CtrlFlag.GRABBED in control.flags:
        draft.note(f"{control.name} was grabbed: it is taken to be so only while streaming")
        entry["grabbed_while_streaming"] = True
    return entry


def _elements(draft: Draft, control: Control, numbers: tuple[int, ...]) -> Json:
    if len({*numbers}) == 1 and len(numbers) == math.prod(control.dims):
        return {"value": numbers[0]}
    if len(numbers) <= _LONGEST_VALUE:
        return {"value": list(numbers)}
    draft.note(f"{control.name} has over {_LONGEST_VALUE} elements, so it starts at its default")
    return {}


def _menu(draft: Draft, control: Control, standard: Json) -> list[str | int | None]:
    usual = standard.get("menu", []) if standard.get("type") == control.type.name else []
    low, high = control.numbers.get("min", 0), min(control.numbers.get("max", 0), 1023)
    default = control.numbers.get("default")
    items: list[str | int | None] = []
    for index in range(high + 1):
        item, known = control.menu.get(index), usual[index] if index < len(usual) else None
        needed = low <= index < low + _MOST_ASSUMED or index in (control.value, default)
        if item is None and needed and not control.whole_menu:
            item = known or (f"Item {index}" if control.type is CtrlType.MENU else index)
        elif isinstance(item, str):
            # A line that was wrapped may have gained or lost a blank.
            same = isinstance(known, str) and known.replace(" ", "") == item.replace(" ", "")
            item = known if same and control.spelled else draft.fitted(item)
        items.append(item)
    while items and items[-1] is None:
        items.pop()
    return items


def _shortest(entry: Json, hidden: CtrlFlag) -> str | Json:
    """Without the keys that change nothing. The driver never shows the flags in `hidden`."""

    def meaning(document: Json) -> object:
        try:
            spec = ControlSpec.model_validate(document)
        except ValueError:
            return None
        items = [
            spec.menu[index] if spec.offers(index) else None for index in range(len(spec.menu))
        ]
        offered = {index: item for index, item in enumerate(items) if item is not None}
        settled = {"default": spec.default_value, "value": _value(spec), "menu": offered}
        return dict(spec) | settled | {"flags": spec.flags & ~hidden}

    whole = meaning(entry)
    for key in ("value", "default", "flags", "menu", "step", "max", "min", "type", "name"):
        shorter = {other: value for other, value in entry.items() if other != key}
        if key in entry and meaning(shorter) == whole:
            entry = shorter
    return entry if len(entry) > 1 else str(entry["id"])
