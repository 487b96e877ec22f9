"""The EDID of an HDMI sink: a version 1.3 base block, as HDMI demands, and CTA-861 extensions."""

import re
import struct
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from math import ceil, floor

from v4l2kit.abi import EDID_BLOCK_SIZE, DvFlag
from v4l2kit.timings import PRESETS, Timings

from ._edid_codes import DMT_IDS, ESTABLISHED_BITS, detailed_timing, standard_timing

__all__ = ["build_edid"]

_MAX_EXTENSIONS = 126
_EXTENSION_ROOM = EDID_BLOCK_SIZE - 5
_HDMI_1_CLOCK = 340_000_000
_HDMI_2_CLOCK = 600_000_000
_VGA = PRESETS["640x480p59.94"]

_IDENTITY = bytes.fromhex(
    "00ffffffffffff00"
    "31d8 0100 00000000"  # maker LNX, product 1, no serial number
    "00 1e 0103"  # made in 2020; EDID 1.3
    "80 0000 78 0e"  # digital; no screen size; gamma 2.2; sRGB, and the first mode is preferred
    "ee91a3544c99260f5054"  # the primaries and white point of sRGB
)
_NO_STANDARD_TIMING = b"\x01\x01"
_VIDEO, _VENDOR, _EXTENDED = 2, 3, 7
_CAPABILITIES, _PREFERENCE, _DMT_CODES = 0x00, 0x0D, 0x23
_DMT_CODES_REVISION = 1


@dataclass
class _Listing:
    """The modes, each in the form that the most sources understand."""

    vics: list[int] = field(default_factory=list)
    hdmi_vics: list[int] = field(default_factory=list)
    # Every HDMI sink must take 640x480.
    established: int = 1 << ESTABLISHED_BITS[_VGA.name]
    standard: list[bytes] = field(default_factory=list)
    dmt_ids: list[int] = field(default_factory=list)
    detailed: list[bytes] = field(default_factory=list)

    def add(self, mode: Timings, first: Timings, compact: bool) -> None:
        dmt = _dmt_name(mode)
        if mode.cea861_vic:
            self.vics.append(mode.cea861_vic)
            self.hdmi_vics += [mode.hdmi_vic] if mode.hdmi_vic else []
        elif mode == first:
            pass
        elif dmt in ESTABLISHED_BITS:
            self.established |= 1 << ESTABLISHED_BITS[dmt]
        elif dmt and (code := standard_timing(dmt)) and len(self.standard) < (14 if compact else 8):
            self.standard.append(code)
        elif (detailed := detailed_timing(mode)) and not (dmt and compact):
            self.detailed.append(detailed)
        elif dmt:
            self.dmt_ids.append(DMT_IDS[dmt])


def build_edid(name: str, modes: Sequence[Timings], preferred: Timings) -> bytes:
    """An EDID that lists `modes`, with the physical address 1.0.0.0.

    It has two blocks, unless modes that are no preset need more. A mode that HDMI 2.0 cannot
    carry, or whose numbers fit no descriptor, is left out.
    """
    preferred = _nominal(preferred)
    wanted = dict.fromkeys([preferred, *map(_nominal, modes)])
    listed = [mode for mode in wanted if _can_list(mode)]
    # The base block must open with a detailed timing, and not every mode has one.
    first, wish = preferred, None
    if not (preferred in listed and detailed_timing(preferred)):
        first = max(filter(detailed_timing, listed), key=lambda m: m.pixelclock, default=_VGA)
        wish = preferred
    covered = [_VGA, *listed]
    for compact in (False, True):
        listing = _Listing()
        for mode in listed:
            listing.add(mode, first, compact)
        spare = _spare_descriptor(listing)
        data_blocks = _data_blocks(listing, covered, wish)
        extensions = _extensions(data_blocks, listing.detailed, not (wish or first.interlaced))
        if len(extensions) == 1:
            break
    if len(extensions) > 1:
        extensions.insert(0, b"\xf0" + b"\x02" * len(extensions))  # the block map
    base = [
        _IDENTITY,
        struct.pack(">Hx", listing.established),
        *listing.standard[:8],
        _NO_STANDARD_TIMING * (8 - len(listing.standard[:8])),
        detailed_timing(first) or b"",
        spare,
        _descriptor(0xFD, _range_limits(covered)),
        _descriptor(0xFC, _monitor_name(name)),
        bytes([len(extensions)]),
    ]
    return b"".join(map(_sealed, [b"".join(base), *extensions]))


def _nominal(mode: Timings) -> Timings:
    """The preset that a mode is, if any. An EDID does not tell 60 Hz from 59.94."""
    if DvFlag.REDUCED_FPS in mode.flags:
        mode = replace(mode, flags=mode.flags ^ DvFlag.REDUCED_FPS)
    known = PRESETS.get(mode.name)
    return known if known and known.matches(mode) else mode


def _dmt_name(mode: Timings) -> str | None:
    name = mode.name
    return name if name in DMT_IDS and PRESETS[name] == mode else None


def _can_list(mode: Timings) -> bool:
    in_range = 1 <= mode.field_rate <= 255 and 1000 <= mode.line_rate <= 255_000
    has_form = mode.cea861_vic or _dmt_name(mode) or detailed_timing(mode)
    return bool(in_range and has_form and mode.pixelclock <= _HDMI_2_CLOCK)


def _sealed(block: bytes) -> bytes:
    return block.ljust(EDID_BLOCK_SIZE - 1, b"\0") + bytes([-sum(block) % 256])


def _descriptor(tag: int, content: bytes) -> bytes:
    return struct.pack("3xBx13s", tag, content)


def _spare_descriptor(listing: _Listing) -> bytes:
    """The base block's second descriptor. A detailed timing that goes here leaves the listing."""
    if more := listing.standard[8:]:
        return _descriptor(0xFA, b"".join(more) + _NO_STANDARD_TIMING * (6 - len(more)) + b"\n")
    return listing.detailed.pop(0) if listing.detailed else _descriptor(0x10, b"")


def _monitor_name(name: str) -> bytes:
    text = re.sub(r"[^ -~]", "?", name).strip()[:13].rstrip() or "v4l2emu"
    return (text + "\n").ljust(13)[:13].encode()


def _range_limits(modes: Sequence[Timings]) -> bytes:
    hertz = [mode.field_rate for mode in modes]
    kilohertz = [mode.line_rate / 1000 for mode in modes]
    limits = [
        *(max(floor(min(hertz) / 1.001), 1), ceil(max(hertz))),
        *(floor(min(kilohertz)), ceil(max(kilohertz))),
        ceil(max(mode.pixelclock for mode in modes) / 10_000_000),
    ]
    return bytes(limits) + b"\0\n      "


def _data_block(tag: int, *content: int) -> bytes:
    return bytes([tag << 5 | len(content), *content])


def _runs(codes: list[int], length: int) -> list[list[int]]:
    return [codes[start : start + length] for start in range(0, len(codes), length)]


def _data_blocks(listing: _Listing, modes: Sequence[Timings], wish: Timings | None) -> list[bytes]:
    """`wish` is the preferred mode, where the base block could not hold it."""
    # A doubled 13.5 MHz mode needs 27 MHz.
    clock = max(27_000_000, *(mode.pixelclock for mode in modes))
    hdmi = [0x03, 0x0C, 0x00, 0x10, 0x00, 0, ceil(min(clock, _HDMI_1_CLOCK) / 5_000_000)]
    if listing.hdmi_vics:
        hdmi += [0x20, 0, len(listing.hdmi_vics) << 5, *listing.hdmi_vics]
    blocks = [_data_block(_VIDEO, *vics) for vics in _runs(listing.vics, 31)]
    blocks.append(_data_block(_VENDOR, *hdmi))
    if clock > _HDMI_1_CLOCK:
        # The HDMI Forum's block: version 1, the clock, and SCDC, which such clocks need.
        blocks.append(_data_block(_VENDOR, 0xD8, 0x5D, 0xC4, 1, ceil(clock / 5_000_000), 0x80, 0))
    # The source may choose either range for RGB and YCbCr, and nothing is overscanned.
    blocks.append(_data_block(_EXTENDED, _CAPABILITIES, 0xCA))
    if wish and wish.cea861_vic in listing.vics:
        blocks.append(_data_block(_EXTENDED, _PREFERENCE, wish.cea861_vic))
    return blocks + [
        _data_block(_EXTENDED, _DMT_CODES, _DMT_CODES_REVISION, *ids)
        for ids in _runs(listing.dmt_ids, 29)
    ]


def _extensions(data_blocks: list[bytes], detailed: list[bytes], native: bool) -> list[bytes]:
    """As few CTA-861 blocks as hold it all. In each, data blocks come before detailed timings."""
    filled = [(bytearray(), bytearray())]
    for part, items in enumerate((data_blocks, detailed)):
        for item in items:
            if sum(map(len, filled[-1])) + len(item) > _EXTENSION_ROOM:
                filled.append((bytearray(), bytearray()))
            filled[-1][part].extend(item)
    underscan_and_ycbcr = 0xB0
    return [
        bytes([0x02, 3, 4 + len(data), underscan_and_ycbcr | native]) + data + timings
        for data, timings in filled[:_MAX_EXTENSIONS]
    ]
