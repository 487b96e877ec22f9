"""Cropping and composing."""

from v4l2kit.abi import FmtFlag, Rect

from ...model.formats import FormatSpec
from ...model.rectangles import Rectangle
from ...model.values import Size
from ..facts import SIDES, Answer
from .draft import Draft, Json
from .formats import usable

_FIELDS = {"CROPCAP": "bounds", "G_CROP": "c", "G_SELECTION": "r"}


def write_rectangles(draft: Draft, has_source: bool, source: Size | None) -> None:
    """`source` is the size that the timings or the standard of the current input give."""
    type = "VIDEO_OUTPUT" if draft.kind.is_output else "VIDEO_CAPTURE"
    target, in_frame = ("COMPOSE", "CROP") if draft.kind.is_output else ("CROP", "COMPOSE")
    shown = {
        answer.request.get("target", answer.call): answer
        for answer in draft.facts.answers
        if answer.request.get("type") == type and answer.call in _FIELDS
    }
    if not shown:
        if has_source and target in draft.facts.other_targets:
            draft.keys["crop"] = "adjustable"
            draft.keys["compose"] = in_frame in draft.facts.other_targets
        return
    crop = _rect(shown.get(target)) or _rect(shown.get("G_CROP"))
    bounds = _rect(shown.get(f"{target}_BOUNDS")) or _rect(shown.get("CROPCAP"))
    current = draft.facts.queue(draft.kind.buffer_types[0]).current
    size = usable(current.size) if current else None
    whole = source or size
    usual = Rect(0, 0, *whole) if whole else None
    if crop and not (bounds or source):
        ends = crop.left + crop.width, crop.top + crop.height
        bounds = Rect(0, 0, *map(max, ends, size or ends))
        draft.note(f"the cropping bounds are not known: {bounds.width}x{bounds.height} is assumed")
    # The bounds of a webcam follow its format. Those of a node that can crop stay.
    if bounds and (bounds != usual or (crop and not source)):
        draft.keys["crop_bounds"] = _written(draft, bounds, "crop_bounds")
    settable = shown.keys() & {target, "G_CROP"} and (has_source or draft.keys.get("crop_bounds"))
    draft.keys["crop"] = "adjustable" if settable else "fixed"
    if settable and crop and crop != (bounds or usual):
        # Without a scaler, the frames are as large as the rectangle.
        fourcc = current and current.fourcc
        scales = any(
            f["fourcc"] == fourcc and f.keys() & {"sizes", "size_range"}
            for f in draft.keys["formats"]
        )
        if (scales or size in (None, (crop.width, crop.height))) and (
            start := _written(draft, crop, "the current rectangle")
        ):
            draft.part("start")["crop"] = start
    targets = [target]
    if settable and (compose := _rect(shown.get(in_frame))):
        draft.keys["compose"] = True
        targets.append(in_frame)
        if size and compose != Rect(0, 0, *size):
            draft.part("start")["compose"] = _written(draft, compose, "the rectangle in the frame")
    if draft.facts.whole and shown.keys() - _FIELDS.keys():
        for lacking in (f"{each}_{end}" for each in targets for end in ("DEFAULT", "BOUNDS")):
            if lacking not in shown:
                when = {"call": "G_SELECTION", "match": {"target": lacking}}
                draft.quirk(f"there is no {lacking}", when, {"fail": "EINVAL"})


def write_source_crop(draft: Draft) -> None:
    """Memory-to-memory: whether the raw frames that it is given can be cropped."""
    crop = {"type": "VIDEO_OUTPUT", "target": "CROP"}
    shown = any(a.call == "G_SELECTION" and a.request == crop for a in draft.facts.answers)
    specs = [FormatSpec.model_validate(keys) for keys in draft.keys["output_formats"]]
    if shown and not any(FmtFlag.COMPRESSED in spec.all_flags for spec in specs):
        draft.keys["crop"] = "adjustable"


def _rect(answer: Answer | None) -> Rect | None:
    """Its rectangle, unless that is empty."""
    if answer is None:
        return None
    rect = Rect(*(answer.values.get(f"{_FIELDS[answer.call]}.{side}", 0) for side in SIDES))
    return rect if usable(Size(rect.width, rect.height)) else None


def _written(draft: Draft, rect: Rect, what: str) -> Json | None:
    keys = {side: getattr(rect, side) for side in SIDES if getattr(rect, side)}
    return keys if draft.checked(Rectangle, keys, what) else None
