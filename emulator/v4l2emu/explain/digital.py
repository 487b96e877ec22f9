"""Digital video timings: porches, totals and rates."""

from fractions import Fraction
from typing import NamedTuple

from v4l2kit.abi import DvFlag, DvPolarity
from v4l2kit.text import flag_names
from v4l2kit.timings import Timings

from .sheet import Sheet, decimal, hertz

_FLAGS = {
    DvFlag.REDUCED_BLANKING: "the shorter blanking that screens without a beam allow",
    DvFlag.CAN_REDUCE_FPS: "it also exists at 1000/1001 of this rate",
    DvFlag.REDUCED_FPS: "the real clock is pixelclock divided by 1.001",
    DvFlag.HALF_LINE: "the first field has half a line more, and the second half a line less",
    DvFlag.IS_CE_VIDEO: "a television mode: RGB has limited range (16 to 235) by default",
    DvFlag.FIRST_FIELD_EXTRA_LINE: "the first field has the odd line of the picture",
}


class Span(NamedTuple):
    """A line in pixels, or a field in lines, in the order of time."""

    picture: int
    front_porch: int
    sync: int
    back_porch: int


def line_of(mode: Timings) -> Span:
    return Span(mode.width, mode.hfrontporch, mode.hsync, mode.hbackporch)


def fields_of(mode: Timings) -> list[Span]:
    first = mode.vfrontporch, mode.vsync, mode.vbackporch
    second = mode.il_vfrontporch, mode.il_vsync, mode.il_vbackporch
    pairs = zip(mode.field_heights, (first, second), strict=False)
    return [Span(height, *blanking) for height, blanking in pairs]


def polarity(mode: Timings, pulse: DvPolarity) -> str:
    return "positive" if pulse in mode.polarities else "negative"


def explain_timings(sheet: Sheet, mode: Timings) -> None:
    sheet.heading(mode.name)
    facts = [("standards", " ".join(flag_names(mode.standards)) or "none")]
    codes = {"CEA-861 VIC": mode.cea861_vic, "HDMI VIC": mode.hdmi_vic}
    facts += [(name, str(code)) for name, code in codes.items() if code]
    if aspect := mode.picture_aspect:
        shapes = (*aspect.as_integer_ratio(), *mode.pixel_aspect.as_integer_ratio())
        facts.append(("aspect", "picture {}:{}, pixel {}:{}".format(*shapes)))
    facts += [(str(flag.name), text) for flag, text in _FLAGS.items() if flag in mode.flags]
    sheet.table(facts)

    spans = [line_of(mode), *fields_of(mode)]
    heads = ["field 1", "field 2"] if mode.interlaced else ["lines"]
    vertical = [polarity(mode, DvPolarity.VSYNC_POS_POL)] * len(heads)
    sheet.heading("Raster")
    rows: list[tuple[object, ...]] = [("", "  pixels", *(f"{head:>8}" for head in heads))]
    for name, *sizes in zip(Span._fields, *spans, strict=True):
        rows.append((name.replace("_", " "), *sizes))
    rows.append(("blanking", *(sum(span) - span.picture for span in spans)))
    rows.append(("total", *map(sum, spans)))
    rows.append(("sync polarity", polarity(mode, DvPolarity.HSYNC_POS_POL), *vertical))
    sheet.table((*row, "") for row in rows)

    share = Fraction(mode.width * mode.height, mode.total_width * mode.total_height)
    clock = hertz(mode.pixelclock)
    if DvFlag.REDUCED_FPS in mode.flags:
        clock += f" / 1.001 = {hertz(round(mode.line_rate * mode.total_width))}"
    rates = [
        ("pixel clock", clock),
        ("whole frame", f"{mode.total_width}x{mode.total_height}; {float(share):.1%} is picture"),
        ("lines", f"{hertz(mode.line_rate)}; {decimal(10**6 / mode.line_rate)} us each"),
        *[("fields", hertz(mode.field_rate))] * mode.interlaced,
        ("frames", f"{hertz(mode.frame_rate)}; {decimal(1000 * mode.frame_period)} ms each"),
        ("timeperframe", str(mode.frame_period)),
    ]
    sheet.heading("Rates")
    sheet.table(rates)
