"""Frames painted into ordinary memory."""

from v4l2emu.picture.look import Look
from v4l2emu.picture.painter import Painter
from v4l2kit.pixels import PIXEL_FORMATS, Family, FrameLayout
from v4l2kit.pixels._unpack import to_rgb

from .pictures import BARS

UNCOMPRESSED = [name for name, form in PIXEL_FORMATS.items() if form.family is not Family.JPEG]
PLAIN = Look()


def layout_of(fourcc, width=256, height=80, padding=0, **properties):
    """The layout that a driver would grant, with about `padding` bytes after each line."""
    form = PIXEL_FORMATS[fourcc]
    wishes = [size.bytesperline + padding for size in form.plane_sizes(width, height)]
    strides = tuple(size.bytesperline for size in form.plane_sizes(width, height, wishes))
    return FrameLayout(fourcc, width, height, strides, **properties)


def buffer_for(layout, spare=0, fill=0xA5):
    sizes = layout.pixel_format.plane_sizes(layout.width, layout.height, layout.strides)
    return [memoryview(bytearray([fill]) * (size.sizeimage + spare)) for size in sizes]


def used_bytes(planes, used):
    return [bytes(plane[:size]) for plane, size in zip(planes, used, strict=True)]


def painted(layout, look=PLAIN, number=0, picture=None):
    """The bytes of each memory plane."""
    planes = buffer_for(layout)
    return used_bytes(planes, Painter(layout, look, picture).paint(planes, number))


def seen(layout, look=PLAIN, number=0, picture=None):
    return to_rgb(painted(layout, look, number, picture), layout)


def bars_in(fourcc):
    """The bars as a format can show them, with the BT.601 matrix."""
    if PIXEL_FORMATS[fourcc].family is Family.GREY:
        return [(luma,) * 3 for luma in (255, 169, 134, 112, 79, 57, 22, 0)]
    return BARS


def tolerance_of(fourcc):
    """The error in 8-bit RGB that the coarsest channel of a format explains."""
    packings = PIXEL_FORMATS[fourcc].packings
    depth = min((p.depth(c) for p in packings for c in p.channels if c != "A"), default=8)
    return 3 if depth >= 8 else 1.5 * 2 ** (8 - depth)
