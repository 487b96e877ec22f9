"""Inputs, outputs and tuners."""

import functools
import operator

from v4l2kit import abi, standards
from v4l2kit.abi import DvFlag, Field, InputCap, InputStatus, Std
from v4l2kit.timings import Timings, preset

from ...core.device.port import with_flags
from ...model.ports import PortSpec, TunerSpec
from ...model.signal import Reception
from ...model.timings import CustomTimings, TimingsSpec
from ...model.values import U32_MAX, written
from ...model.written import written_hertz, written_rate, written_timings
from ..facts import Port, Queue
from .draft import MOST_PORTS, Draft, Json

_USUAL_TIMINGS = preset("1920x1080p60")
_MOST_HERTZ = 10**12


def write_tuners(draft: Draft) -> list[Json]:
    facts = draft.facts
    claimed = facts.capabilities & (abi.Cap.TUNER | abi.Cap.MODULATOR)
    tuners = []
    for index, known in sorted(facts.tuners.items()) or ([(0, {})] if claimed else []):
        tuner: Json = {"name": "Tuner", "min": 44_000_000, "max": 958_000_000} | known
        if "max" not in known:
            draft.note(f"the range of tuner {index} is not known: 44 to 958 MHz is assumed")
        if tuner["max"] > _MOST_HERTZ:
            units = round(tuner["max"] / 62_500)
            facts.answer("G_TUNER", {"index": index})["rangehigh"] = min(units, U32_MAX)
            tuner["max"] = _MOST_HERTZ
        tuner["name"] = draft.fitted(str(tuner["name"]))
        if not tuner["min"] < tuner.get("frequency", -1) <= tuner["max"]:
            tuner.pop("frequency", None)
        if tuner.get("type") is abi.TunerType.ANALOG_TV:
            del tuner["type"]
        tuner["capabilities"] = tuner.get("capabilities", 0) & ~abi.TunerCap.FREQ_BANDS or None
        tuner = {
            key: written_hertz(value) if type(value) is int else written(value)
            for key, value in tuner.items()
            if value is not None
        }
        if draft.checked(TunerSpec, tuner, f"tuner {index}"):
            tuners.append(tuner)
    return tuners


def write_audio(draft: Draft) -> list[str]:
    facts = draft.facts
    sets = (port.entry.get("audioset", 0) for port in draft.ports.values())
    count = max(
        max(facts.audio, default=-1) + 1,
        functools.reduce(operator.or_, sets, 0).bit_length(),
        abi.Cap.AUDIO in facts.capabilities,
    )
    if count > len(facts.audio):
        draft.note("the names of audio inputs or outputs are made up where none is known")
    return [draft.fitted(facts.audio.get(n, f"Audio {n}")) for n in range(min(count, 32))]


def write_ports(draft: Draft) -> list[Json]:
    """Every input or output up to the last that is known. Each of them loads."""
    known, word = draft.ports, "output" if draft.transmits else "input"
    last = max([*known, draft.current])
    if last >= MOST_PORTS:
        draft.note(f"only the first {MOST_PORTS} {word}s are kept")
    ports = []
    for index in range(min(last + 1, MOST_PORTS)):
        port = known.setdefault(index, Port())
        written = _port(draft, port, index, f"{word} {index}")
        fits = draft.checked(PortSpec, written, f"all but the name of {word} {index}")
        ports.append(written if fits else {"name": written["name"]})
    return ports


def _port(draft: Draft, port: Port, index: int, what: str) -> Json:
    current, entry = index == draft.current, port.entry
    claims = InputCap(entry.get("capabilities", 0))
    result: Json = {}
    has_timings = port.modes or port.timings or port.limits or isinstance(port.signal, Timings)
    mask = _union([entry.get("std", 0), port.standard or 0, *(s.id for s in port.standards)])
    if has_timings or port.digital or (InputCap.DV_TIMINGS in claims and not mask):
        result["timings"] = _timings(draft, port, what)
        if port.edid is not None:
            result["edid"] = port.edid.hex()
            if len(port.edid) > 4 * 128:
                result["edid_blocks"] = len(port.edid) // 128
    elif mask:
        result |= _standards(draft, port, mask, what)
    usual = "HDMI" if "timings" in result else "Composite" if mask else "Camera"
    if port.name is None and (index or not current or len(draft.ports) > 1):
        draft.note(f"the name of {what} is not known")
        usual += f" {index}"
    name = port.name if port.name is not None else "Output" if draft.transmits else usual
    if not draft.transmits:
        result |= _signal(draft, port, result, current, what)
    queue = port.queue or (_main_queue(draft) if current else Queue())
    seen = dict.fromkeys([queue.current.named.get("field") if queue.current else 0, *port.fields])
    fields = [
        Field(field)
        for field in seen
        if field and Field(field).known and not (field == Field.NONE and "timings" in result)
    ]
    if fields and fields != [Field.INTERLACED if "timings" in result or mask else Field.NONE]:
        result["fields"] = written(tuple(fields))
    tuners = draft.keys.get("tuners", ())
    tuner = entry.get("modulator" if draft.transmits else "tuner", 0)
    by_name = "type" not in entry and name.lower().startswith(("tuner", "tele", "tv"))
    if (entry.get("type") == abi.InputType.TUNER or by_name) and tuner < len(tuners):
        result["tuner"] = tuner
    count = len(draft.keys.get("audio", ()))
    if audio := [n for n in range(count) if entry.get("audioset", -1) >> n & 1]:
        result["audio"] = sorted(audio, key=lambda n: not current or n != draft.facts.audio_in_use)
    return {"name": draft.fitted(name), **result}


def _main_queue(draft: Draft) -> Queue:
    types = draft.kind.buffer_types
    return draft.facts.queue(types[0]) if types else Queue()


def _union(masks: list[int]) -> Std:
    return Std(functools.reduce(operator.or_, masks, 0))


def _standards(draft: Draft, port: Port, mask: Std, what: str) -> Json:
    listed = list({entry.id: entry for entry in port.standards if entry.id}.values())
    named = Std(_union([entry.id for entry in listed]) if listed else mask) & Std.ALL
    derived = [
        (entry.id, entry.name, abi.Fract(*entry.frameperiod.as_integer_ratio()), entry.framelines)
        for entry in standards.enumerate_standards(named)
    ]
    given = [(entry.id, entry.name, entry.frameperiod, entry.framelines) for entry in listed]
    if not listed and "std" not in port.entry:
        draft.note(f"the standards of {what} are not known: only the current ones are assumed")
    entries: list[str | Json] = []
    # The kernel's own list, or the start of one that was cut, is given by the mask alone.
    shared = min(len(given), len(derived))
    if named and given[:shared] == derived[:shared]:
        named |= mask & Std.ALL
        entries += standards.name_of(named).split("|")
        given = given[shared:]
    for id, name, period, lines in given:
        entry: Json = {"name": draft.fitted(name, 23), "id": standards.name_of(id)}
        entries.append(entry | {"rate": written_rate(period), "lines": lines})
    if not entries:
        draft.note(f"{what} has the standards {mask:#x}, which have no names: they are left out")
        return {}
    result: Json = {"standards": entries}
    if port.standard and standards.name_of(port.standard) != entries[0]:
        result["standard"] = standards.name_of(port.standard)
    elif not port.standard:
        draft.note(f"the standard that {what} is set to is not known: the first is assumed")
    return result


def _mode(draft: Draft, timings: Timings | None) -> str | Json | None:
    if timings is None or not (timings.width or timings.height):
        return None
    mode = written_timings(with_flags(timings, remove=DvFlag.CAN_DETECT_REDUCED_FPS))
    if isinstance(mode, dict) and not draft.checked(CustomTimings, mode, f"the mode {timings}"):
        return None
    return mode


def _timings(draft: Draft, port: Port, what: str) -> Json:
    signal = port.signal if isinstance(port.signal, Timings) else None
    start = _mode(draft, port.timings) or _mode(draft, signal)
    modes = list(filter(None, (_mode(draft, mode) for mode in port.modes)))
    result: Json = {"modes": modes}
    limits = {
        key: written_hertz(value) if key.endswith("clock") else written(value)
        for key, value in port.limits.items()
    }
    if not modes:
        draft.note(f"the modes of {what} are not known: the CEA-861 and DMT presets are assumed")
        own = [start, _mode(draft, signal)]
        modes += [m for n, m in enumerate(own) if isinstance(m, dict) and m not in own[:n]]
        modes += ["CEA861", "DMT"]
        if not start:
            start = _usual_timings(draft, port)
    if start and start != modes[0]:
        result["start"] = start
    if not port.timings:
        draft.note(f"the timings that {what} is set to are not known")
    seen = [mode.flags for mode in (port.timings, signal) if mode]
    if draft.transmits:
        reduced = any(DvFlag.CAN_REDUCE_FPS in mode.flags for mode in port.modes)
    else:
        reduced = any(DvFlag.CAN_DETECT_REDUCED_FPS in flags for flags in seen)
    if reduced or any(DvFlag.REDUCED_FPS in flags for flags in seen):
        result["reduced_fps"] = True
    if limits and draft.checked(TimingsSpec, result | {"limits": limits}, "DV_TIMINGS_CAP"):
        needed = TimingsSpec.model_validate(result).cap
        spare = {key for key in limits if port.modes and getattr(needed, key) == port.limits[key]}
        if limits.keys() - spare:
            result["limits"] = {key: value for key, value in limits.items() if key not in spare}
    return result


def _usual_timings(draft: Draft, port: Port) -> str:
    """The timings that suit the current format."""
    current = (port.queue or _main_queue(draft)).current
    try:
        return preset(f"{current.size}p60" if current else _USUAL_TIMINGS.name).name
    except ValueError:
        return _USUAL_TIMINGS.name


def _signal(draft: Draft, port: Port, written: Json, current: bool, what: str) -> Json:
    signal, status = port.signal, InputStatus(port.entry.get("status", 0))
    if isinstance(signal, Timings):
        mode, timings = _mode(draft, signal), written["timings"]
        differs = mode and mode != timings.get("start", timings["modes"][0])
        return {"signal": mode} if differs else {}
    if isinstance(signal, Std):
        # A decoder that cannot tell the standards apart detects more than it is set to.
        setting = port.standard or Std(0)
        differs = setting & ~signal and "standards" in written
        return {"signal": standards.name_of(signal)} if differs else {}
    # Many camera drivers report a status that means nothing, and stream all the same.
    if signal is None and ("timings" in written or (current and "standards" in written)):
        if InputStatus.NO_SIGNAL in status:
            signal = Reception.NO_CABLE
        elif InputStatus.NO_H_LOCK in status:
            signal = Reception.NO_LOCK
    if signal is None:
        return {}
    if current and draft.facts.must_stream and not draft.facts.subdevice:
        draft.note(f"{what} had no signal: quirks bring one once a program waits for it")
        occasions: list[Json] = [{"call": ["REQBUFS", "read"], "nth": 1}]
        if "timings" in written:
            occasions.append({"call": "QUERY_DV_TIMINGS", "nth": 2 if port.digital else 1})
        for when in occasions:
            draft.quirk("take this out to stay without a signal", when, {"signal": "locked"})
    return {"signal": signal.value}
