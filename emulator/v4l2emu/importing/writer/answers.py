"""The answers that the facts hold beside those that make a model's keys."""

from collections.abc import Iterator
from typing import Any

from v4l2kit import abi
from v4l2kit.abi import BufType

from ..facts import Answer, Picture, Port, Queue
from .draft import MOST_PORTS, NAME_ROOM, Draft
from .pads import pad_answers


def expected_answers(draft: Draft) -> Iterator[Answer]:
    facts = draft.facts
    if facts.subdevice:
        yield from pad_answers(draft)
    elif not facts.graph:
        numbers = {k: v for k, v in facts.identity.items() if k in ("capabilities", "device_caps")}
        # The nodes of one card may go by different names.
        names = {
            key: draft.fitted(facts.identity[key], room)
            for key, room in NAME_ROOM.items()
            if key in facts.identity
        }
        yield Answer("QUERYCAP", {}, names | numbers)
        yield from _ports(draft, facts.inputs, "INPUT", facts.input)
        yield from _ports(draft, facts.outputs, "OUTPUT", facts.output)
    for type, queue in facts.queues.items():
        yield from _queue(type, queue, type in draft.kind.buffer_types)
    yield from facts.answers


def _ports(draft: Draft, ports: dict[int, Port], word: str, current: int) -> Iterator[Answer]:
    modelled = ports is draft.ports and f"{word.lower()}s" in draft.keys
    if ports and not modelled:
        yield Answer(f"G_{word}", {}, {"value": current})
    for index, port in sorted(ports.items()):
        if index >= MOST_PORTS:
            break
        values: dict[str, Any] = dict(port.entry)
        if port.name is not None and not modelled:
            values["name"] = draft.fitted(port.name)
        status = {"status": values.pop("status")} if "status" in values else {}
        yield Answer(f"ENUM{word}", {"index": index}, values)
        # The status of an input that is not the current one means nothing.
        if index == current:
            follows_signal = modelled and "signal" in draft.keys[f"{word.lower()}s"][index]
            yield Answer(f"ENUM{word}", {"index": index}, status, lasting=not follows_signal)


def _queue(type: BufType, queue: Queue, modelled: bool) -> Iterator[Answer]:
    request = {"type": type.name}
    if queue.current:
        values = picture_values(type, queue.current)
        # The model can have neither, and the card shows them with every format.
        always = {k: values.pop(k) for k in list(values) if k.endswith((".flags", ".field"))}
        yield Answer("G_FMT", request, always)
        yield Answer("G_FMT", request, values, lasting=not modelled)
    for name, value in queue.parm.items():
        setting = name == "timeperframe" and modelled and value.numerator and value.denominator
        yield Answer("G_PARM", request, {f"capture.{name}": value}, lasting=not setting)
    for index, entry in enumerate([] if modelled else queue.formats):
        values = {"pixelformat": abi.fourcc(entry.fourcc), "flags": entry.flags}
        values["description"] = (entry.description or "")[:31]
        yield Answer("ENUM_FMT", request | {"index": index}, values)


def picture_values(type: BufType, picture: Picture) -> dict[str, Any]:
    """The fields of `abi.Format` that are known, by their paths."""
    kind, values = type.name.partition("_")[0].lower(), dict[str, Any]()
    if picture.size:
        values |= picture.size._asdict()
    if picture.fourcc:
        values["dataformat" if kind == "meta" else "pixelformat"] = abi.fourcc(picture.fourcc)
    if kind != "video":
        values |= zip(["buffersize"], picture.bytes, strict=False)
        values |= zip(["bytesperline"] * (kind == "meta"), picture.strides, strict=False)
        return {f"{kind}.{key}": value for key, value in values.items()}
    planar = "MPLANE" in type.name
    for key, sizes in (("bytesperline", picture.strides), ("sizeimage", picture.bytes)):
        for plane, size in enumerate(sizes[: abi.VIDEO_MAX_PLANES if planar else 1]):
            values[f"plane_fmt.{plane}.{key}" if planar else key] = size
    member = "pix_mp" if planar else "pix"
    return {f"{member}.{key}": value for key, value in (values | picture.named).items()}
