"""`v4l2kit capture`."""

import itertools
import math
import os
import re
import sys
from fractions import Fraction
from pathlib import Path
from typing import BinaryIO

import click

from .._capture import CaptureStream
from .._device import Device
from .._errors import DeviceError
from .._opening import open as open_device
from .._sizes import Size
from .._source import Receiver
from .._stream import Io
from ..commands import whole_file
from ..text import printable

_PICTURES = {".png": "PNG", ".jpg": "JPEG", ".jpeg": "JPEG"}


def _size(text: str) -> Size:
    if not (match := re.fullmatch(r"([0-9]{1,9})x([0-9]{1,9})", text)):
        raise click.BadParameter(f"{text!r} is not a size such as 1280x720")
    return Size(int(match[1]), int(match[2]))


def _rate(text: str) -> Fraction:
    if not re.fullmatch(r"[0-9]{1,9}(\.[0-9]{1,9}|/[1-9][0-9]{0,8})?", text) or not Fraction(text):
        raise click.BadParameter(f"{text!r} is not a rate such as 30 or 30000/1001")
    return Fraction(text)


def _seconds(text: str) -> float:
    if not 0 < float(text) < math.inf:
        raise click.BadParameter(f"{text!r} is not a number of seconds above 0")
    return float(text)


def _say(text: str) -> None:
    click.echo(printable(text), err=True)


def _prepare(device: Device, format: str | None, size: Size | None, rate: Fraction | None) -> None:
    if (receiver := Receiver.of(device)) and (signal := receiver.mismatch()) is not None:
        receiver.adopt(signal)
    if format or size:
        granted = device.set_format(format, *(size or ()))
        if (format or granted.pixelformat) != granted.pixelformat:
            offered = ", ".join(entry.pixelformat for entry in device.enum_formats())
            raise ValueError(f"{device.name} does not offer {format}; it has {offered}")
        if size and size != (granted.width, granted.height):
            _say(f"The driver chose {granted} instead of {size}.")
    if rate and (chosen := device.set_frame_rate(rate)) != rate:
        _say(f"The driver chose {float(chosen):.5g} frames a second instead of {float(rate):.5g}.")


def _save_raw(frames: CaptureStream, count: int, file: BinaryIO) -> tuple[str, Exception | None]:
    """What was saved, and the error that cut it short. Whole frames are kept even then."""
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    console = Console(stderr=True)
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    saved = dropped = damaged = end = 0
    stopped = None
    with Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    ) as progress:
        task = progress.add_task("Capturing", total=count or None)
        try:
            for frame in itertools.islice(frames, min(count, sys.maxsize) or None):
                file.writelines(frame.planes)
                saved, end = saved + 1, end + sum(map(len, frame.planes))
                dropped, damaged = dropped + frame.dropped, damaged + frame.damaged
                progress.advance(task)
        except (DeviceError, KeyboardInterrupt) as error:
            if not saved:
                raise
            if file is not sys.stdout.buffer and os.path.isfile(file.name):
                file.truncate(end)
            stopped = error if isinstance(error, DeviceError) else None
    losses = f" ({dropped} dropped, {damaged} damaged)" if dropped or damaged else ""
    return f"{saved} frame{'s' * (saved != 1)} of {frames.format}{losses}", stopped


@click.command("capture")
@click.argument("device")
@click.option(
    "-o",
    "--output",
    required=True,
    type=click.Path(dir_okay=False, allow_dash=True, readable=False, path_type=Path),
    help="A .png or .jpg gets one picture; any other file, or -, gets raw frames.",
)
@click.option(
    "-n",
    "--frames",
    "count",
    type=click.IntRange(0),
    metavar="N",
    help="How many raw frames; 0 goes on until Ctrl-C.  [default: 1]",
)
@click.option("--skip", type=click.IntRange(0), default=0, metavar="N", help="Drop N frames first.")
@click.option("--input", metavar="INPUT", help="The index or name of an input.")
@click.option("--format", metavar="FOURCC", help="Such as YUYV.")
@click.option("--size", type=_size, metavar="WxH", help="Such as 1280x720.")
@click.option("--rate", type=_rate, metavar="FPS", help="Such as 30 or 30000/1001.")
@click.option("--io", type=click.Choice(["mmap", "userptr", "read"]), help="The I/O method.")
@click.option(
    "--timeout",
    type=_seconds,
    default=5.0,
    metavar="SECONDS",
    help="How long to wait for each frame.  [default: 5]",
)
@click.option("-f", "--force", is_flag=True, help="Replace the file if it exists.")
def command(
    device: str,
    output: Path,
    count: int | None,
    skip: int,
    input: str | None,
    format: str | None,
    size: Size | None,
    rate: Fraction | None,
    io: Io | None,
    timeout: float,
    force: bool,
) -> None:
    """Save a picture or raw frames from DEVICE. A receiver is first set to its signal."""
    picture = _PICTURES.get(output.suffix.lower())
    if picture and count not in (None, 1):
        raise click.UsageError(
            f"a {picture} holds one frame; for more, name a file such as out.raw"
        )
    stopped = None
    with whole_file(output, force) as file, open_device(device) as card:
        if input is not None:
            card.set_input(int(input) if input.isdecimal() else input)
        _prepare(card, format, size, rate)
        with card.capture(io=io, timeout=timeout) as frames:
            for _ in range(skip):
                frames.get().release()
            if picture:
                frames.get().to_image().save(file, picture)
                saved = f"a picture from {frames.format}"
            else:
                saved, stopped = _save_raw(frames, 1 if count is None else count, file)
    _say(f"Saved {saved} to {'standard output' if str(output) == '-' else output}.")
    if stopped:
        raise stopped
