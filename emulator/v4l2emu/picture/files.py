"""A user's own picture as the signal: an image, a folder of images, a video, or a pipe."""

import functools
import logging
import os
import re
import warnings
from collections.abc import Sequence
from fractions import Fraction
from pathlib import Path

from PIL import Image, ImageOps, UnidentifiedImageError

from v4l2kit.abi import Colorspace
from v4l2kit.pixels import FrameLayout

from ..model.errors import ModelError, printable
from .drawing import PictureSource, Still

MAX_PIXELS = 100_000_000

# Pillow would hand some other formats to outside programs.
_FORMATS = ("PNG", "JPEG", "BMP", "GIF", "TIFF", "WEBP", "PPM")
_SUFFIXES = re.compile(r"\.(png|jpe?g|bmp|gif|tiff?|webp|p[bgpn]m)", re.IGNORECASE)


def open_picture(path: Path, confined_to: Path | None = None) -> PictureSource:
    """ModelError if it cannot be shown, or if a link leads out of `confined_to`."""
    try:
        if confined_to is None and (path.is_fifo() or _is_stdin(path)):
            return _piped(path)
        if not _checked(path, confined_to).is_dir():
            if _is_image(path):
                return Images([path])
            from .video import Video

            return Video(path)
        files = [f for f in path.iterdir() if _SUFFIXES.fullmatch(f.suffix) and f.name[0] != "."]
        if not files:
            raise ValueError("this folder holds no images")
        return Images([_checked(file, confined_to) for file in sorted(files, key=_natural)])
    except (OSError, ValueError, RuntimeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise ModelError(printable(f"{path}: {cause}")) from None


def _is_stdin(path: Path) -> bool:
    return str(path) == "-" and not path.exists()


def _piped(path: Path) -> PictureSource:
    from .piped import Piped

    if not _is_stdin(path):
        return Piped(path, os.open(path, os.O_RDONLY | os.O_NONBLOCK))
    if os.isatty(0):
        raise ValueError("standard input is a terminal, and not a pipe")
    fd = os.dup(0)
    # A command that we start must not read it too.
    with open(os.devnull) as nothing:
        os.dup2(nothing.fileno(), 0)
    return Piped(path, fd)


def _checked(path: Path, folder: Path | None) -> Path:
    if folder and not path.resolve().is_relative_to(folder):
        raise ValueError(f"{path.name} is outside the model's own folder")
    if not (path.resolve(strict=True).is_file() or path.is_dir()):
        raise ValueError(f"{path.name} is neither a file nor a folder")
    return path


def _natural(path: Path) -> list[tuple[int, str]]:
    """So that 2.png comes before 10.png."""
    parts = re.findall(r"(\d+)|(\D+)", path.name.casefold(), re.ASCII)
    return [(int(digits), "") if digits else (-1, text) for digits, text in parts]


def _is_image(path: Path) -> bool:
    try:
        _open(path).close()
    except UnidentifiedImageError:
        return bool(_SUFFIXES.fullmatch(path.suffix))
    return True


def _open(path: Path) -> Image.Image:
    too_large = f"{path.name} is over the limit of {MAX_PIXELS // 10**6} million pixels"
    with warnings.catch_warnings(action="ignore", category=Image.DecompressionBombWarning):
        try:
            image = Image.open(path, formats=_FORMATS)
        except Image.DecompressionBombError:
            raise ValueError(too_large) from None
    if image.width * image.height > MAX_PIXELS:
        image.close()
        raise ValueError(too_large)
    return image


def _read(path: Path) -> Still:
    try:
        with _open(path) as image:
            return as_still(ImageOps.exif_transpose(image) or image)
    except (OSError, SyntaxError) as error:
        raise ValueError(f"{path.name} is not a readable image: {error}") from None


def as_still(image: Image.Image) -> Still:
    if image.mode.startswith("I"):
        image = image.convert("I").point(lambda value: value / 257)
    if image.mode != "RGB" or image.has_transparency_data:
        # Over black, since a signal has no transparency.
        rgba, image = image.convert("RGBA"), Image.new("RGB", image.size)
        image.paste(rgba, mask=rgba)
    layout = FrameLayout("RGB3", *image.size, colorspace=Colorspace.SRGB)
    return [memoryview(image.tobytes())], layout


class Images:
    """One image for each frame of the signal, round and round."""

    def __init__(self, paths: Sequence[Path]) -> None:
        self._paths = paths
        self.cycle = len(paths)
        self._read = functools.lru_cache(maxsize=1)(_read)
        self._unreadable: set[Path] = set()
        self._read(paths[0])

    def frame(self, number: int, period: Fraction, layout: FrameLayout) -> Still | None:
        path = self._paths[number % self.cycle]
        if path not in self._unreadable:
            try:
                return self._read(path)
            except ValueError as error:
                self._unreadable.add(path)
                logging.getLogger("v4l2emu").warning("%s", printable(f"{path.parent}: {error}"))
        return None
