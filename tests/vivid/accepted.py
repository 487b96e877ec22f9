"""The differences from vivid that we accept. docs/fidelity.md shows this table."""

import re
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

from v4l2kit import abi
from v4l2kit.abi import BufFlag, BufType, Colorspace, DvFlag, InputStatus, Memory

from .answers import BUFFER_CALLS, fields_of
from .cards import HDMI, S_VIDEO, TV, WEBCAM

_FORMAT_CALLS = "G_FMT", "S_FMT", "TRY_FMT"
_TWINS = (
    {BufType.VIDEO_CAPTURE, BufType.VIDEO_CAPTURE_MPLANE},
    {BufType.VIDEO_OUTPUT, BufType.VIDEO_OUTPUT_MPLANE},
)
_GEOMETRY = "width", "height", "field", "bytesperline", "sizeimage"


class Difference(NamedTuple):
    calls: tuple[str, ...]
    fields: tuple[str, ...]
    reason: str
    applies: Callable
    """Given the mismatch, vivid's value and ours."""


def _pix(m, side, name):
    return side[f"{'pix_mp' if m.sequence.card.is_mplane else 'pix'}.{name}"]


def _twin_type(m):
    return {m.request["type"], m.sequence.card.type} in _TWINS


def _previous(m):
    return m.sequence.calls[m.position - 1].name


def _keeps_format(m):
    before = fields_of(
        "G_FMT", next(answer for _, answer in m.earlier("G_FMT") if not answer.errno)
    )
    names = "width", "height", "pixelformat", "field"
    return all(_pix(m, before, name) == _pix(m, m.real, name) for name in names)


def _was_converted(m):
    before = fields_of("S_FMT", next(m.earlier("S_FMT"))[1])
    return _pix(m, before, "flags") == abi.PixFmtFlag.SET_CSC


def _nearly_equal(m, vivid, ours):
    ratio = Fraction(vivid.numerator * ours.denominator, vivid.denominator * ours.numerator)
    return m.port != WEBCAM and abs(ratio - 1) < Fraction(1, 2000)


def _detuned(m):
    """Whether the tuner is near a station, but more than 250 kHz off."""
    call = m.latest("S_FREQUENCY")
    frequency = min(max(abi.Frequency.unpack(call.argument).frequency, 704), 15328) if call else 692
    return m.port == TV and 4 < abs((frequency - 692 + 48) % 96 - 48) <= 16


def _was_refused(m):
    """Whether the last QBUF or PREPARE_BUF of this buffer failed."""
    offers = m.earlier("QBUF", "PREPARE_BUF")
    index = m.real["index"]
    return next(
        (a.errno for call, a in offers if abi.Buffer.unpack(call.argument).index == index), 0
    )


def _has_timecode(m):
    return m.port in (TV, S_VIDEO) and not m.sequence.card.is_output


ACCEPTED = (
    Difference(
        BUFFER_CALLS,
        ("m",),
        "The offset of an MMAP buffer is a cookie. Ours do not overlap, since a FUSE node is one "
        "file.",
        lambda m, vivid, ours: m.real["memory"] is Memory.MMAP and ours % 4096 == 0,
    ),
    Difference(
        BUFFER_CALLS,
        ("flags", "timecode.type"),
        "vivid adds a time code, which is optional, to frames of its analog inputs.",
        lambda m, vivid, ours: (
            _has_timecode(m)
            and (vivid == ours | BufFlag.TIMECODE or (vivid in (2, 3) and ours == 0))
        ),
    ),
    Difference(
        ("QUERYBUF",),
        ("field", "length"),
        "A QBUF that the driver refuses leaves traces in the kernel's buffer. Ours changes "
        "nothing.",
        lambda m, vivid, ours: m.sequence.card.is_output and _was_refused(m),
    ),
    Difference(
        (*_FORMAT_CALLS, "DQBUF", "PREPARE_BUF"),
        ("errno",),
        "vivid has the handlers of both planar APIs, so the other one's buffer type gets past the "
        "core's EINVAL, to ENOTTY or EBUSY. Other drivers have one set.",
        lambda m, vivid, ours: _twin_type(m) and ours == "EINVAL" and vivid in ("ENOTTY", "EBUSY"),
    ),
    Difference(
        ("G_PARM", "S_PARM", "ENUM_FRAMEINTERVALS"),
        ("timeperframe", "discrete"),
        "For standards and timings we give the exact period in lowest terms. vivid's fraction is "
        "unreduced and rounded, within 0.05%.",
        _nearly_equal,
    ),
    Difference(
        ("S_PARM",),
        ("capturemode",),
        "vivid hands HIGHQUALITY back although it has no such mode.",
        lambda m, vivid, ours: (vivid, ours) == (abi.ParmMode.HIGHQUALITY, 0),
    ),
    Difference(
        ("ENUM_FRAMEINTERVALS",),
        ("errno",),
        "With its scaler off, vivid still lists an interval for sizes that it cannot deliver.",
        lambda m, vivid, ours: (
            m.port != WEBCAM and (vivid, ours) == ("success", "EINVAL") and m.request["index"] == 0
        ),
    ),
    Difference(
        ("G_FMT",),
        _GEOMETRY,
        "After S_INPUT or S_OUTPUT the format is the driver's choice. vivid returns to the last "
        "size and field order there; we stay as near as we can to the current format.",
        lambda m, vivid, ours: m.port != HDMI and _previous(m) in ("S_INPUT", "S_OUTPUT"),
    ),
    Difference(
        _FORMAT_CALLS,
        ("colorspace",),
        "S_INPUT in vivid takes the colorspace from the timings of the input that it leaves, so "
        "computer timings get REC709 in the place of SRGB.",
        lambda m, vivid, ours: (
            m.port == HDMI
            and (vivid, ours) == (Colorspace.REC709, Colorspace.SRGB)
            and not m.sequence.card.is_output
        ),
    ),
    Difference(
        ("S_FMT",),
        ("colorspace", "quantization"),
        "vivid keeps a conversion that SET_CSC chose when the next S_FMT lacks the flag. We "
        "return to the input's own colours.",
        lambda m, vivid, ours: _pix(m, m.request, "flags") == 0 and _was_converted(m),
    ),
    Difference(
        _FORMAT_CALLS,
        ("ycbcr_enc",),
        "For HSV formats vivid can answer with the hue range 0, which is none. We say 180.",
        lambda m, vivid, ours: (vivid, ours) == (0, abi.HsvEncoding.HUE_180),
    ),
    Difference(
        ("G_FMT",),
        ("bytesperline", "sizeimage"),
        "After cropping, vivid keeps the stride of the whole picture. We make it as short as it "
        "can be.",
        lambda m, vivid, ours: (
            m.sequence.card.crops
            and vivid > ours
            and m.latest("S_FMT", "S_INPUT", "S_SELECTION", "S_CROP").name
            in ("S_SELECTION", "S_CROP")
        ),
    ),
    Difference(
        ("S_FMT",),
        ("width", "height", "bytesperline", "sizeimage"),
        "Where vivid can crop, S_FMT with a smaller size crops. Ours crops only by a selection.",
        lambda m, vivid, ours: (
            m.sequence.card.crops
            and _pix(m, m.real, "width") == _pix(m, m.request, "width") < 720
            and m.port == TV
        ),
    ),
    Difference(
        ("S_PARM",),
        ("errno",),
        "vivid says ENOTTY from inside its handler, after a wrong buffer type got EINVAL. Ours "
        "lacks the ioctl.",
        lambda m, vivid, ours: (
            (vivid, ours) == ("EINVAL", "ENOTTY") and m.request["type"] != m.sequence.card.type
        ),
    ),
    Difference(
        ("ENUM_FREQ_BANDS",),
        ("reserved",),
        "The kernel leaves what the program put there. We clear it, as the API's documents say.",
        lambda m, vivid, ours: vivid == m.request["reserved"] and not any(ours),
    ),
    Difference(
        ("S_FMT",),
        ("errno",),
        "vivid's output takes the format that it has already while buffers exist. Its capture, "
        "like ours, says EBUSY.",
        lambda m, vivid, ours: (
            m.sequence.card.is_output and (vivid, ours) == ("success", "EBUSY") and _keeps_format(m)
        ),
    ),
    Difference(
        ("S_DV_TIMINGS",),
        ("flags",),
        "vivid hands REDUCED_FPS back to a receiver's caller, and then drops it. We answer with "
        "what is set.",
        lambda m, vivid, ours: vivid == ours | DvFlag.REDUCED_FPS,
    ),
    Difference(
        ("DQEVENT",),
        ("errno",),
        "S_INPUT in vivid sets its own colorspace control, which sends SOURCE_CHANGE for every "
        "input.",
        lambda m, vivid, ours: (
            ours == "ENOENT"
            and m.real["type"] is abi.EventType.SOURCE_CHANGE
            and m.latest("S_INPUT", "SUBSCRIBE_EVENT").name == "S_INPUT"
        ),
    ),
    Difference(
        ("ENUMINPUT",),
        ("status",),
        "We report NO_COLOR when the signal has another standard than the input is set to, as "
        "decoder chips do. vivid's picture is right in any standard.",
        lambda m, vivid, ours: (
            (vivid, ours) == (0, InputStatus.NO_COLOR) and m.latest("signal").options != ("locked",)
        ),
    ),
    Difference(
        ("ENUMINPUT", "G_TUNER"),
        ("status", "signal", "afc", "rxsubchans"),
        "From 250 kHz to 1 MHz off a station, vivid plays a weak, grey picture. We have full "
        "reception.",
        lambda m, vivid, ours: _detuned(m),
    ),
    Difference(
        ("G_TUNER",),
        ("rxsubchans",),
        "vivid's stations take turns at mono, stereo and two languages. Ours are all stereo.",
        lambda m, vivid, ours: bool(vivid) and ours == abi.TunerSub.STEREO,
    ),
)


def excuse(mismatch, field, accepted=ACCEPTED):
    """The row that accepts the difference in this field, if there is one."""
    short = re.sub(r"^(pix|pix_mp|capture|bt)\.(plane_fmt\.\d\.)?|^planes\.\d\.", "", field)
    values = mismatch.real.get(field), mismatch.ours.get(field)
    for row in accepted:
        if (
            mismatch.call.name in row.calls
            and short in row.fields
            and row.applies(mismatch, *values)
        ):
            return row
    return None


def as_table(accepted=ACCEPTED):
    def names(items):
        return ", ".join(f"`{item}`" for item in items)

    rows = [f"| {names(row.calls)} | {names(row.fields)} | {row.reason} |" for row in accepted]
    return "\n".join(["| Calls | Fields | Reason |", "|---|---|---|", *rows])


if __name__ == "__main__":
    print(as_table())
