"""Prints the CPU time that pictures cost, as the tables of docs/pictures.md."""

import statistics
import time

from v4l2emu.picture.convert import convert
from v4l2emu.picture.look import Look
from v4l2emu.picture.painter import Painter
from v4l2kit.abi import Colorspace
from v4l2kit.pixels import FrameLayout
from v4l2kit.pixels._unpack import to_rgb

RING = 4
PLAIN = Look()
HD, UHD = (1920, 1080), (3840, 2160)


def median_ms(action, rounds):
    times = []
    for number in range(rounds):
        start = time.thread_time()
        action(number)
        times.append(time.thread_time() - start)
    return f"{1000 * statistics.median(times):.2f}"


def frame(layout):
    (size,) = layout.pixel_format.plane_sizes(layout.width, layout.height)
    planes = [memoryview(bytearray(b"\1") * size.sizeimage)]
    Painter(layout, Look()).paint(planes, 0)
    return planes


def painting(fourcc, size):
    layout = FrameLayout(fourcc, *size)
    painter, stored = Painter(layout, Look()), frame(layout)
    ring = [frame(layout) for _ in range(RING)]

    def copy(number):
        ring[number % RING][0][:] = stored[0]

    return (
        f"{fourcc} {size[0]}x{size[1]}",
        median_ms(lambda n: painter.paint(ring[n % RING], n), 200),
        median_ms(copy, 200),
        median_ms(lambda n: Painter(layout, Look()), 20),
        median_ms(lambda n: to_rgb(stored, layout), 9),
    )


def converting(old, new, how="", look=PLAIN, size=HD, **coding):
    source, target = FrameLayout(old, *HD), FrameLayout(new, *size, **coding)
    data, planes = frame(source), frame(target)
    cost = median_ms(lambda n: convert(data, source, planes, target, look), 25)
    return f"{old} to {new}{how}", cost


def table(*rows):
    for row in (rows[0], ["---"] * len(rows[0]), *rows[1:]):
        print("|", " | ".join(row), "|")
    print()


if __name__ == "__main__":
    table(
        ("Frame", "Paint", "Copy the buffer", "Change a control", "Read as RGB"),
        *(painting(fourcc, HD) for fourcc in ("YUYV", "NV12", "RGB3", "MJPG")),
        *(painting(fourcc, UHD) for fourcc in ("YUYV", "MJPG")),
    )
    table(
        ("1920x1080", "Convert"),
        *(converting("YUYV", new) for new in ("YUYV", "NV12", "RGB3", "JPEG")),
        converting("RGB3", "YUYV"),
        converting("MJPG", "YUYV"),
        converting("YUYV", "YUYV", " with another matrix", colorspace=Colorspace.REC709),
        converting("YUYV", "YUYV", " with more contrast", Look(contrast=1.2)),
        converting("YUYV", "YUYV", " at 1280x720", size=(1280, 720)),
        converting("YUYV", "P010"),
    )
