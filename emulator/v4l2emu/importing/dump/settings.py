"""What a node is set to: its format, its rate, its rectangles and its overlay."""

import re
from typing import Any

from v4l2kit import abi
from v4l2kit.abi import BufType, Fract, ParmCap, SelTarget

from ...model.values import Size
from ..facts import SIDES, Pad, Picture, Setting, Sizes
from . import words
from .block import U32, Block, buffer_type, fourcc_of
from .grammar import Record, numbers_in

_NAMED = {
    "Field": ("field", words.FIELDS),
    "Colorspace": ("colorspace", words.COLORSPACES),
    "Transfer Function": ("xfer_func", words.TRANSFER_FUNCTIONS),
    "YCbCr Encoding": ("ycbcr_enc", words.ENCODINGS),
    "YCbCr/HSV Encoding": ("ycbcr_enc", words.ENCODINGS),
    "Quantization": ("quantization", words.QUANTIZATIONS),
}
_UNTOLD = abi.MbusFramefmt(640, 480, abi.MbusCode.UYVY8_1X16, abi.Field.NONE)


class CurrentFormat(Block):
    OPENED_BY = ("Format", "Width/Height", "Pixel Format", "Sample Format", "Size Image", *_NAMED)

    def open(self) -> None:
        first = self.first
        usual = BufType.META_CAPTURE if first.key == "Sample Format" else BufType.VIDEO_CAPTURE
        self._type, self._picture = buffer_type(first, usual), Picture()

    def take(self, record: Record) -> bool:
        key, picture = record.key, self._picture
        if key in ("Plane", "Number of planes"):
            plain = BufType.VIDEO_CAPTURE
            self._type = BufType.VIDEO_CAPTURE_MPLANE if self._type is plain else self._type
        elif key == "Bytes per Line":
            picture.strides.append(record.number & U32)
        elif key in ("Size Image", "Buffer Size"):
            picture.bytes.append(record.number & U32)
        elif not self.is_new(key):
            return False
        elif key in _NAMED:
            name, vocabulary = _NAMED[key]
            picture.named[name] = vocabulary.value(record.value)
        elif key == "Width/Height":
            picture.size = Size(*(side & U32 for side in record.numbers))
        elif key in ("Width", "Height") and "META" in self._type.name:
            size = picture.size or Size(0, 0)
            picture.size = size._replace(**{key.lower(): record.number & U32})
        elif key in ("Pixel Format", "Sample Format"):
            picture.fourcc = fourcc_of(record)
        elif key == "Flags" and re.fullmatch(words.PICTURE_FLAGS.many, record.value, re.IGNORECASE):
            picture.named["flags"] = words.PICTURE_FLAGS.bits(record.value)
        elif key == "Type" and len(self._seen) == 2 and self.first.value.lower() == "format:":
            self._type = BufType(words.BUFFER_TYPES.value(record.value) or self._type)
        elif key == "Custom Info":
            self.paste.unused(record.line, "the driver's private field of a format")
        else:
            return record is self.first and key == "Format"
        return True

    def close(self) -> None:
        new, queue = self._picture, self.facts.queue(self._type)
        old = queue.current or Picture()
        if (old.fourcc or new.fourcc, old.size or new.size) != (
            new.fourcc or old.fourcc,
            new.size or old.size,
        ):
            self.paste.note(self.first.line, "the format was another before: this one is kept")
            old = Picture()
        known = {name: value or getattr(old, name) for name, value in vars(new).items()}
        picture = Picture(**known)
        picture.named = old.named | new.named
        queue.current = picture if picture != Picture() else None


class Parameters(Block):
    OPENED_BY = ("Streaming Parameters", "Frames per second", "Read buffers", "Write buffers")

    def take(self, record: Record) -> bool:
        key = record.key
        if not self.is_new(key) or (key == "Streaming Parameters" and record is not self.first):
            return False
        known: dict[str, Any]
        if key == "Streaming Parameters":
            known = {}
        elif key == "Capabilities" and record.value.lower() == "timeperframe":
            known = {"capability": ParmCap.TIMEPERFRAME}
        elif key == "Frames per second":
            seconds, frames = (int(record[term]) & U32 for term in ("seconds", "frames"))
            known = {"timeperframe": Fract(seconds, frames)}
            # The line before it is left out when there is no capability.
            if "Capabilities" not in self._seen:
                whole = self.first.key == "Streaming Parameters" and not self.cut
                known["capability"] = ParmCap(0) if whole else ParmCap.TIMEPERFRAME
        elif key in ("Read buffers", "Write buffers"):
            known = {"readbuffers": record.number & U32}
        elif key in ("Capture mode", "Output mode"):
            known = {"capturemode": abi.ParmMode.HIGHQUALITY}
        else:
            return False
        self.facts.queue(buffer_type(self.first)).parm |= known
        return True


def _plain_type(block: Block, record: Record) -> str:
    """Selections go by the single-planar type. Old versions do not print which they asked for."""
    caps = block.facts.capabilities
    sends = caps and not any(
        "CAPTURE" in name or "M2M" in name for name in str(caps.name).split("|")
    )
    usual = BufType.VIDEO_OUTPUT if sends else BufType.VIDEO_CAPTURE
    return buffer_type(record, usual).name.removesuffix("_MPLANE")


def _rectangle(name: str, text: str) -> dict[str, int]:
    return {f"{name}.{side}": n for side, n in zip(SIDES, numbers_in(text), strict=True)}


class Rectangles(Block):
    OPENED_BY = ("Crop Capability", "Bounds", "Pixel Aspect", "Crop", "Selection")

    def take(self, record: Record) -> bool:
        key, facts = record.key, self.facts
        request = {"type": _plain_type(self, record if key == "Selection" else self.first)}
        if key in ("Bounds", "Default"):
            name = "bounds" if key == "Bounds" else "defrect"
            facts.answer("CROPCAP", request).update(_rectangle(name, record.value))
        elif key == "Pixel Aspect":
            facts.answer("CROPCAP", request)["pixelaspect"] = Fract(*record.numbers)
        elif key == "Crop":
            known = facts.answer("G_CROP", request, lasting=False)
            known.update(known or _rectangle("c", record.value))
            # The kernel answers the old ioctl from the new one.
            known = facts.answer("G_SELECTION", request | {"target": "CROP"}, lasting=False)
            known.update(known or _rectangle("r", record.value))
        elif key == "Selection" and (target := record["target"].upper()) in SelTarget.__members__:
            setting = target in ("CROP", "COMPOSE", "COMPOSE_PADDED")
            known = facts.answer("G_SELECTION", request | {"target": target}, lasting=not setting)
            known.update(known or _rectangle("r", record["rect"]))
        else:
            return record is self.first and key == "Crop Capability"
        return True


class Window(Block):
    OPENED_BY = ("Left/Top",)

    def take(self, record: Record) -> bool:
        key = record.key
        values: dict[str, Any]
        if not self.is_new(key):
            return False
        if key in ("Left/Top", "Width/Height"):
            paths = (f"win.w.{side.lower()}" for side in key.split("/"))
            values = dict(zip(paths, record.numbers, strict=True))
        elif key == "Field":
            values = {"win.field": words.FIELDS.value(record.value)}
        elif key in ("Chroma Key", "Global Alpha"):
            number = int(record.value.lower().replace("0x", ""), 16)
            values = {"win.chromakey" if key == "Chroma Key" else "win.global_alpha": number}
        else:
            if key.startswith("Clip") and record.value.lower() not in ("0", "no"):
                self.paste.unused(record.line, "clipping")
            return record is self.first or key in ("Clip Count", "Clip Bitmap")
        type = buffer_type(self.first, BufType.VIDEO_OVERLAY)
        self.facts.answer("G_FMT", {"type": type.name}).update(values)
        return True


class Screen(Block):
    OPENED_BY = ("Framebuffer Format",)
    _NUMBERS = ("Width", "Height", "Bytes per Line", "Size Image")

    def take(self, record: Record) -> bool:
        key, known = record.key, self.facts.answer("G_FBUF", {})
        if not self.is_new(key):
            return False
        if key in self._NUMBERS:
            known[f"fmt.{words.squeezed(key).lower()}"] = record.number
        elif key == "Capability":
            known["capability"] = words.SCREEN_CAPABILITIES.bits(record.value)
        elif key == "Flags":
            known["flags"] = words.SCREEN_FLAGS.bits(record.value)
        elif key == "Pixel Format":
            known["fmt.pixelformat"] = abi.fourcc(fourcc_of(record))
        elif key == "Colorspace":
            known["fmt.colorspace"] = words.COLORSPACES.value(record.value)
        else:
            return record is self.first or key == "Base"
        return True


class PadFormat(Block):
    """The format, the bus codes or the sizes of a sub-device's pad."""

    OPENED_BY = ("bus code", "Mediabus Code", "Size Range")

    def take(self, record: Record) -> bool:
        key = record.key
        if key not in (*self.OPENED_BY, "Width/Height", *_NAMED):
            # The heading is printed before the call, which may then fail.
            return record is self.first
        pad = re.search(r"pad=(\d{1,2})", self.first["aside"])
        self.facts.subdevice = True
        known = self.facts.pads.setdefault(int(pad[1]) if pad else 0, Pad())
        sides = [abs(side) & U32 for side in record.numbers]
        if key == "bus code":
            if (code := abi.MbusCode(record.number & U32)) not in known.codes[-1000:]:
                known.codes.append(code)
        elif key == "Size Range":
            least, most = Size(*sides[:2]), Size(*sides[2:])
            known.sizes.append(Sizes(least, None if most == least else most))
        else:
            changes: dict[str, Any]
            if key == "Mediabus Code":
                changes = {"code": abi.MbusCode(record.number & U32)}
            elif key == "Width/Height":
                changes = Size(*sides)._asdict()
            else:
                changes = {_NAMED[key][0]: _NAMED[key][1].value(record.value)}
            now = known.streams.setdefault(0, Setting(_UNTOLD))
            now.format = now.format.replace(**changes)
        return True
