"""Runs a draft and asks it what the device was asked. Keys, or else quirks, close the gaps."""

import contextlib
import errno
import functools
from typing import Any

from v4l2kit import Device, DeviceError, Format, abi
from v4l2kit.abi import Cap
from v4l2kit.pixels import COLOUR_FIELDS, PIXEL_FORMATS, UNDRAWN_FORMATS, PlaneSize

from ...core.device.negotiation import plane_sizes
from ...model.fields import FOURCC_FIELDS, change_of
from ...model.formats import MAX_STRIDE_STEP, FormatSpec
from ...model.values import IOCTL_NAMED, U32_MAX, Size, written
from ..facts import Answer
from .answers import expected_answers
from .draft import Draft, Json, Trial
from .formats import usable
from .graph import fit_identity

_SETTERS = {f"G_{name}": f"S_{name}" for name in ("PARM", "INPUT", "OUTPUT", "SELECTION")}


def fit_keys(draft: Draft, device: Device) -> None:
    """Give the keys that the model's defaults do not get right."""
    if draft.facts.graph:
        fit_identity(draft, draft.facts.graph, device)
    elif not draft.facts.subdevice and (
        extra := draft.facts.capabilities & ~device.info.capabilities & ~Cap.DEVICE_CAPS
    ):
        draft.keys["extra_capabilities"] = written(extra)
    unsupported: list[str] = []
    for name, request in draft.facts.lacking.items():
        try:
            device.ioctl(IOCTL_NAMED[name], request)
        except DeviceError as error:
            if error.errno == errno.ENOTTY:
                continue
        unsupported += filter(None, [name, _SETTERS.get(name)])
    unsupported = list(dict.fromkeys(unsupported))
    draft.keys["unsupported"] = [*draft.preset.get("unsupported", ()), *unsupported]
    if unsupported and draft.facts.whole:
        names = " ".join(unsupported)
        draft.note(f"the paste shows no answer to these, so they are `unsupported`: {names}")
    for trial in draft.trials:
        if trial.port is not None:
            (device.set_output if draft.transmits else device.set_input)(trial.port)
        _fit_format(draft, trial, device)
    formats = (trial.format for trial in draft.trials if "bytesperline_step" in trial.format)
    if steps := dict.fromkeys(f"{f['bytesperline_step']} for {f['fourcc']}" for f in formats):
        draft.note(f"lines are padded, and a multiple of bytes is assumed: {', '.join(steps)}")


def _fit_format(draft: Draft, trial: Trial, device: Device) -> None:
    real, keys = trial.picture, trial.format
    wish = Format(type=trial.type, pixelformat=keys["fourcc"])
    size = usable(real.size)
    ours = device.try_format(wish, *size or ())
    for name in COLOUR_FIELDS:
        if name in real.named and real.named[name] != getattr(ours, name):
            keys[name] = written(real.named[name])
    if real.size and real.size != (ours.width, ours.height):
        return
    drawn, plane = keys["fourcc"] in PIXEL_FORMATS, ours.planes[0]
    stride, total = plane.bytesperline, plane.sizeimage
    if size and stride and any(real.strides[:1]):
        stride, total = _fit_stride(draft, trial, size)
    # One size for all pictures would be wrong where it only rounds up what each of them needs.
    fixed = trial.current or not drawn or not stride
    if fixed and real.bytes and real.bytes[0] and real.bytes[0] != total:
        keys["sizeimage"] = min(real.bytes[0], U32_MAX)


def _fit_stride(draft: Draft, trial: Trial, size: Size) -> PlaneSize:
    """Give the format the card's stride, so that S_FMT keeps it. Returns the first plane."""
    keys, stride = trial.format, trial.picture.strides[0]
    usual = next(iter(trial.unwished.strides), 0) or stride

    def granted(*strides: int) -> PlaneSize:
        return plane_sizes(FormatSpec.model_validate(keys), size, strides)[0]

    line = granted().bytesperline
    known = keys["fourcc"] in PIXEL_FORMATS or (keys["fourcc"] in UNDRAWN_FORMATS and usual > line)
    if usual != line and not known and 1 <= (bits := usual * 8 // size.width) <= 64:
        keys["bits_per_pixel"] = bits
        line = granted().bytesperline
    if usual > line:
        # Hardware nearly always pads to a power of two.
        steps = [step for step in range(usual - line + 1, MAX_STRIDE_STEP + 1) if not usual % step]
        if steps:
            keys["bytesperline_step"] = min(steps, key=lambda step: step.bit_count() > 1)
    if trial.current and granted(stride) != granted():
        draft.part("start")["bytesperline"] = stride
        return granted(stride)
    return granted()


def add_quirks(draft: Draft, device: Device) -> None:
    """A quirk for each answer that still differs."""
    rules: dict[tuple[str, str, bool], tuple[Answer, bool, Json]] = {}
    if "routes" in draft.keys:
        streams = abi.SubdevClientCapability(abi.SubdevClientCap.STREAMS)
        device.ioctl(abi.VIDIOC_SUBDEV_S_CLIENT_CAP, streams)
    for answer in expected_answers(draft):
        if not (answer.values or answer.refused):
            continue
        ioctl = IOCTL_NAMED[answer.call]
        request = _changed(ioctl.struct(), answer.request)
        ours, missing = request, True
        with contextlib.suppress(DeviceError):
            ours, missing = device.ioctl(ioctl, request), False
        if answer.refused:
            if not missing:
                when: Json = {"call": answer.call, "match": answer.request}
                draft.quirk(f"{_what(answer)} fails as on the card", when, {"fail": "EINVAL"})
                draft.note(f"quirks make {answer.call} fail where it did on the card")
            continue
        odd = {}
        for path, value in answer.values.items():
            try:
                if _changed(ours, {path: _plain(path, value)}) != ours or missing:
                    odd[path] = _plain(path, value)
            except ValueError as error:
                draft.note(f"{path} of {answer.call} is left out: {error}")
        if odd or missing:
            key = answer.call, repr(answer.request), answer.lasting or missing
            rules.setdefault(key, (answer, missing, {}))[2].update(odd)
    for (call, _, lasting), (answer, missing, odd) in rules.items():
        when = {"call": call, "match": answer.request, "nth": 0 if lasting else 1}
        do = ({"ignore": True} if missing else {}) | ({"answer": odd} if odd else {})
        what = _what(answer)
        draft.quirk(f"{what} answers as on the card", when, do)
        if missing:
            draft.note(f"{what} is not emulated for this node: a quirk repeats the answer")
        else:
            fields = ", ".join(dict.fromkeys(path.rpartition(".")[2] for path in odd))
            times = "every call" if lasting else "the first call only"
            draft.note(f"{what} differs from the model in {fields}: a quirk keeps that for {times}")


def _what(answer: Answer) -> str:
    shown = {key: value for key, value in answer.request.items() if key != "which"}
    words = (f"{k} {v}" if k in ("pad", "stream") else str(v) for k, v in shown.items())
    return " ".join([answer.call, *words])


def _changed(value: abi.Struct, changes: Json) -> Any:
    steps = (change_of(type(value), path, new) for path, new in changes.items())
    changed = functools.reduce(lambda old, step: step(old), steps, value)
    return type(value).unpack(changed.pack())


def _plain(path: str, value: object) -> object:
    if path.rpartition(".")[2] in FOURCC_FIELDS and isinstance(value, int):
        return abi.fourcc_name(value)
    if isinstance(value, abi.Fract):
        return f"{value.numerator}/{value.denominator}"
    if isinstance(value, abi.Std):
        return f"{value:#x}"
    return written(value)
