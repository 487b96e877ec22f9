"""A line of a trace in a few words, for the terminal and the report."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

from ..core.base.timeline import SECOND
from .lines import Line, seconds_of

_Fields = Mapping[str, Any]

_LONGEST = 400
_UNSET = "0x0", "0/0", "0x00000000", "DEFAULT", "ANY", "Unknown"
_NOT_WORTH_SAYING: tuple[object, ...] = 0, "", [], None, *_UNSET
_STATES = {
    "locked": "a signal",
    "no-cable": "no cable",
    "no-lock": "a signal that it cannot lock to",
    "out-of-range": "a signal out of range",
}
_ALWAYS_SAID = frozenset({"index", "value", "count"})
_NEGOTIATIONS = frozenset(
    {"S_FMT", "TRY_FMT", "SUBDEV_S_FMT", "S_PARM", "S_DV_TIMINGS", "REQBUFS", "CREATE_BUFS"}
    | {"S_CTRL", "S_EXT_CTRLS", "TRY_EXT_CTRLS", "S_SELECTION"}
    | {"SUBDEV_S_SELECTION", "SUBDEV_S_FRAME_INTERVAL"}
)
# Programs pass on what an earlier answer had in these. The driver does not take it for a wish.
_NOT_WISHES = frozenset(
    {"priv", "sizeimage", "buffersize", "capability", "capabilities", "error_idx", "standards"}
    | {"reserved", "reserved2", "padding", "name", "index"}
)


def rate(interval: float) -> str:
    return f"{1 / interval:.4g} frames/s" if interval else "no rate"


def counted(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'s' * (count != 1)}"


def _words(*words: object) -> str:
    return " ".join(str(word) for word in words if word not in _NOT_WORTH_SAYING)


def _value(value: object) -> str:
    return "|".join(map(str, value)) if isinstance(value, list) else str(value)


def _leaves(fields: _Fields, path: str = "") -> Iterator[tuple[str, Any]]:
    """Every field, with its path. An item of controls goes by the control's name."""
    for name, value in fields.items():
        if isinstance(value, dict):
            yield from _leaves(value, f"{path}{name}.")
        elif isinstance(value, list) and value and isinstance(value[0], dict):
            for index, item in enumerate(value):
                yield from _leaves(item, f"{path}{item.get('id', f'{name}[{index}]')}.")
        else:
            yield path + name, value


def _all(fields: _Fields) -> str:
    """The fields that are not zero."""
    return " ".join(
        f"{name}={_value(value)}"
        for name, value in _leaves(fields)
        if name in _ALWAYS_SAID or value not in _NOT_WORTH_SAYING
    )


def _all_but_type(fields: _Fields) -> str:
    return _all({name: value for name, value in fields.items() if name != "type"})


def _type(fields: _Fields) -> str:
    """The usual type goes without saying."""
    return "" if fields["type"] == "VIDEO_CAPTURE" else str(fields["type"])


def _size(fields: _Fields) -> str:
    return f"{fields['width']}x{fields['height']}"


def _interval(fraction: str) -> str:
    seconds = seconds_of(fraction)
    return f"{fraction} s ({rate(seconds)})" if seconds else fraction


def _wished_format(fields: _Fields) -> str:
    if pix := fields.get("pix") or fields.get("pix_mp"):
        return _words(_type(fields), pix["pixelformat"], _size(pix))
    return _all(fields)


def _format(fields: _Fields) -> str:
    if not (pix := fields.get("pix") or fields.get("pix_mp")):
        return _all_but_type(fields)
    planes = pix.get("plane_fmt", [pix])
    sizes = " + ".join(str(plane["sizeimage"]) for plane in planes)
    field = pix["field"] if pix["field"] != "NONE" else ""
    return f"{_words(pix['pixelformat'], _size(pix), field, pix['colorspace'])}, {sizes} bytes"


def _wished_parm(fields: _Fields) -> str:
    parm = dict(fields.get("capture") or fields["output"])
    del parm["capability"]
    return _words(_type(fields), _interval(parm.pop("timeperframe")), _all(parm))


def _parm(fields: _Fields) -> str:
    parm = fields.get("capture") or fields["output"]
    fixed = "" if "TIMEPERFRAME" in parm["capability"] else ", fixed"
    return _interval(parm["timeperframe"]) + fixed


def _timings(fields: _Fields) -> str:
    return str(fields.get("name", f"type={fields['type']}"))


def _buffer(fields: _Fields) -> str:
    return _words(_type(fields), f"buffer {fields['index']}")


def _lengths(fields: _Fields, name: str) -> str:
    return " + ".join(str(plane[name]) for plane in fields.get("items", [fields])) + " bytes"


def _dequeued(fields: _Fields) -> str:
    flags = [flag for flag in fields["flags"] if flag in ("ERROR", "LAST")]
    used = _lengths(fields, "bytesused")
    return _words(f"buffer {fields['index']}: frame {fields['sequence']}, {used}", *flags)


def _controls(fields: _Fields) -> str:
    def one(item: _Fields) -> str:
        value = item.get("value", item.get("value64", f"({item.get('size')} bytes)"))
        return f"{item['id']}={value}"

    return " ".join(map(one, fields.get("items", [fields] if "id" in fields else [])))


def _control_names(fields: _Fields) -> str:
    return " ".join(item["id"] for item in fields.get("items", [fields] if "id" in fields else []))


def _control(fields: _Fields) -> str:
    limits = f"{fields['minimum']}..{fields['maximum']}"
    return _words(fields["id"], fields["type"], limits, _value(fields["flags"]))


def _sizes(fields: _Fields) -> str:
    return _size(fields["discrete"]) if "discrete" in fields else _all(fields.get("stepwise", {}))


def _intervals(fields: _Fields) -> str:
    if "discrete" in fields:
        return _interval(fields["discrete"])
    return _all(fields.get("stepwise", {}))


def _connector(fields: _Fields) -> str:
    return _words(f'"{fields["name"]}"', *fields["capabilities"], *fields.get("status", ()))


def _event(fields: _Fields) -> str:
    return f"{fields['type']} id={fields['id']}"


def _pad(fields: _Fields) -> str:
    stream = f"/{fields['stream']}" if fields["stream"] else ""
    return f"{'TRY ' * (fields['which'] == 'TRY')}pad {fields['pad']}{stream}"


def _bus_format(fields: _Fields) -> str:
    format = fields["format"]
    field = f"field {format['field']}" if format["field"] != "NONE" else ""
    return _words(format["code"], _size(format), field, format["colorspace"])


def _link(fields: _Fields) -> str:
    source, sink = (f"{fields[end]['entity']}:{fields[end]['index']}" for end in ("source", "sink"))
    return f"{source} to {sink} [{_value(fields['flags'])}]"


def _counts(fields: _Fields) -> str:
    return _all({name: value for name, value in fields.items() if name.startswith("num_")})


def _index(fields: _Fields) -> str:
    return str(fields["index"])


def _nothing(fields: _Fields) -> str:
    return ""


def _only_value(fields: _Fields) -> str:
    return str(fields["value"])


def _bytes(fields: _Fields) -> str:
    return f"{fields['count']} bytes"


_Words = Callable[[_Fields], str]
# fmt: off
_TABLE: dict[str, tuple[_Words, _Words]] = {
    "QUERYCAP": (_nothing, lambda f: _words(f'"{f["card"]}"', _value(f["device_caps"]))),
    "ENUMINPUT ENUMOUTPUT": (_index, _connector),
    "ENUM_FMT": (lambda f: _words(_type(f), _index(f)),
                 lambda f: _words(f["pixelformat"], *f["flags"])),
    "ENUM_FRAMESIZES": (lambda f: f"{f['pixel_format']} {f['index']}", _sizes),
    "ENUM_FRAMEINTERVALS": (lambda f: f"{f['pixel_format']} {_size(f)} {f['index']}", _intervals),
    "G_FMT": (_type, _format),
    "S_FMT TRY_FMT": (_wished_format, _format),
    "G_PARM": (_type, _parm),
    "CROPCAP G_CROP": (_type, _all_but_type),
    "G_SELECTION": (lambda f: _words(_type(f), f["target"]), lambda f: _all(f["r"])),
    "G_TUNER G_MODULATOR ENUMAUDIO ENUMAUDOUT": (_index, _all),
    "G_FREQUENCY": (lambda f: str(f["tuner"]), _all),
    "DV_TIMINGS_CAP": (_nothing, lambda f: _all(f["bt"])),
    "S_PARM": (_wished_parm, _parm),
    "ENUMSTD": (_index, lambda f: str(f["name"])),
    "G_DV_TIMINGS": (_nothing, _timings),
    "S_DV_TIMINGS QUERY_DV_TIMINGS": (_timings, _timings),
    "ENUM_DV_TIMINGS": (_index, lambda f: _timings(f["timings"])),
    "G_INPUT S_INPUT G_OUTPUT S_OUTPUT G_STD S_STD QUERYSTD G_PRIORITY S_PRIORITY OVERLAY "
    "STREAMON STREAMOFF": (_only_value, _only_value),
    "REQBUFS": (lambda f: _words(_type(f), str(f["count"]), f["memory"]),
                lambda f: counted(f["count"], "buffer")),
    "CREATE_BUFS": (lambda f: _words(str(f["count"]), f["memory"], _wished_format(f["format"])),
                    lambda f: f"{counted(f['count'], 'buffer')} from index {f['index']}"),
    "QUERYBUF": (_buffer, lambda f: _lengths(f, "length")),
    "QBUF PREPARE_BUF": (_buffer, _nothing),
    "DQBUF": (_type, _dequeued),
    "QUERYCTRL QUERY_EXT_CTRL": (_control_names, _control),
    "QUERYMENU": (lambda f: f"{f['id']} {f['index']}",
                  lambda f: str(f.get("name", f.get("value")))),
    "G_CTRL G_EXT_CTRLS": (_control_names, _controls),
    "S_CTRL S_EXT_CTRLS TRY_EXT_CTRLS": (_controls, _controls),
    "SUBSCRIBE_EVENT UNSUBSCRIBE_EVENT DQEVENT": (_event, _event),
    "SUBDEV_G_FMT": (_pad, _bus_format),
    "SUBDEV_S_FMT": (lambda f: f"{_pad(f)} {_bus_format(f)}", _bus_format),
    "SUBDEV_G_SELECTION": (lambda f: f"{_pad(f)} {f['target']}", lambda f: _all(f["r"])),
    "SUBDEV_G_ROUTING MEDIA_IOC_G_TOPOLOGY": (_nothing, _counts),
    "MEDIA_IOC_SETUP_LINK": (_link, _nothing),
    "read write": (_bytes, _bytes),
    "mmap munmap": (lambda f: f"offset {f['offset']:#x}", _nothing),
}
# fmt: on
_CALLS = {call: words for calls, words in _TABLE.items() for call in calls.split()}


def _short(text: str) -> str:
    return text if len(text) <= _LONGEST else text[:_LONGEST] + "..."


def request_of(line: Line) -> str:
    words = _CALLS.get(line["call"], (_all, _all))[0]
    return _short(words(line["request"])) if "request" in line else ""


def answer_of(line: Line) -> str:
    """Of a call that succeeded."""
    words = _CALLS.get(line["call"], (_all, _all))[1]
    answer = _short(words(line["answer"])) if "answer" in line else ""
    waited = line.get("waited", 0) / SECOND
    return (answer or "ok") + (f", after {waited:.1f} s" if waited >= 0.5 else "")


def changes_of(line: Line) -> str:
    """What the driver altered in a request. A field that was left zero is no wish."""
    if line["call"] not in _NEGOTIATIONS or "request" not in line or "answer" not in line:
        return ""
    granted, changes = dict(_leaves(line["answer"])), []
    for path, asked in _leaves(line["request"]):
        *parents, name = path.split(".")
        wished = name not in _NOT_WISHES and (name == "value" or asked not in _NOT_WORTH_SAYING)
        given = granted.get(path, asked)
        if name in ("timeperframe", "interval") and seconds_of(asked) == seconds_of(given):
            continue
        if isinstance(asked, list):
            if wished and (cleared := [flag for flag in asked if flag not in given]):
                changes.append(f"{name} without {_value(cleared)}")
        elif wished and given != asked:
            label = parents[-1] if parents and name.startswith("value") else name
            changes.append(f"{label} {asked} -> {given}")
    return _short(", ".join(changes))


def stream_of(start: Line) -> str:
    """What a "stream-on" note tells."""
    size = _size(start) if start["width"] else ""
    interval = seconds_of(start["interval"])
    format = _words(start["pixelformat"], size, f"at {rate(interval)}" if interval else "")
    io = start["io"] + "()" * start["io"].islower()
    return f"{format}, {counted(start['buffers'], f'{io} buffer')}"


def reception_of(line: Line) -> str:
    """The signal that a note tells of, and the setting if that is another."""
    if line.get("reception") == "mismatch":
        return f"{line['signal']}, but it is set to {line['setting']}"
    signal = str(_STATES.get(line["signal"], line["signal"]))
    trouble = line["reception"] not in ("locked", line["signal"])
    return f"{signal} ({line['reception']})" if trouble else signal


def _node(line: Line) -> str:
    carries = f"; input {line['input']} has {reception_of(line)}" if "signal" in line else ""
    return f'"{line["card"]}" ({line["kind"]}, Linux {line["kernel"]}){carries}'


_NOTES: dict[str, Callable[[Line], str]] = {
    "node": _node,
    "signal": lambda n: f"input {n['input']} now has {reception_of(n)}",
    "stream-on": lambda n: f"streaming {stream_of(n)}",
    "unplug": lambda n: "the card is unplugged",
    "replug": lambda n: "the card is plugged in again",
    "poll-started-io": lambda n: "poll() without buffers has started read() or write() I/O",
    "poll-failed": lambda n: f"poll() gives POLLERR: {n['reason']}",
    "in-vain": lambda n: f"the program waits, but no buffer will be done: {n['reason']}",
    "fault": lambda n: f"fault: {', '.join(n['do'])} ({n['rule']})",
    "fault-skipped": lambda n: f"a fault was skipped: {n['reason']}",
    "departure": lambda n: f"the program departs from line {n['line']} of the recording",
    "stream-size": lambda n: f"the stream is {n['width']}x{n['height']}, in frames of {n['frame']}",
    "unconverted": lambda n: f"buffer {n['index']} cannot be converted: {n['reason']}",
}


def note_of(line: Line) -> str:
    if words := _NOTES.get(line["note"]):
        return _short(words(line))
    details = {key: value for key, value in line.items() if key not in ("time", "node", "note")}
    return _short(f"{line['note']}: {_all(details)}")
