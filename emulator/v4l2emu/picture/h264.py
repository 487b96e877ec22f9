"""H.264 without PyAV: every frame is an IDR picture of raw (I_PCM) macroblocks.

Any decoder plays it, and it is as large as 4:2:0 video.
"""

import dataclasses
import itertools
import re
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from v4l2kit.pixels import FrameLayout
from v4l2kit.pixels.arrays import Coding

_START = b"\0\0\0\1"
_SPS, _PPS, _IDR = b"\x67", b"\x68", b"\x65"
_I_PCM = 25
_MACROBLOCK_BYTES = 2 + 384
_HEADER_ROOM = 64
_UNSPECIFIED = 2
# H.264's number for a matrix, by the weight of red in its luma.
_MATRICES = {0.213: 1, 0.299: 6, 0.212: 7, 0.263: 9}

_Draw = Callable[[Sequence[memoryview], int], Sequence[int]]


def raw_layout(layout: FrameLayout) -> FrameLayout:
    """What the encoder takes: planar 4:2:0, whose sides are even."""
    width, height = (side + side % 2 for side in (layout.width, layout.height))
    return dataclasses.replace(layout, fourcc="YU12", width=width, height=height, strides=())


def _macroblocks(layout: FrameLayout) -> tuple[int, int]:
    return -(-layout.width // 16), -(-layout.height // 16)


def size_of_frame(layout: FrameLayout) -> int:
    """The most bytes that a frame takes."""
    across, down = _macroblocks(layout)
    return _HEADER_ROOM + across * down * _MACROBLOCK_BYTES


def _ue(*values: int) -> str:
    """Exp-Golomb codes."""
    return "".join(f"{value + 1:0{2 * (value + 1).bit_length() - 1}b}" for value in values)


def _aligned(bits: str) -> bytes:
    bits += "0" * (-len(bits) % 8)
    return int(bits, 2).to_bytes(len(bits) // 8, "big")


def _escaped(payload: bytes) -> bytes:
    return re.sub(rb"\x00\x00(?=[\x00-\x03])", b"\0\0\3", payload)


def matrix_number(coding: Coding) -> int:
    """What H.264, HEVC and FFmpeg call the matrix of a coding."""
    return _MATRICES.get(round(coding.weights[0], 3), _UNSPECIFIED) + coding.constant_luminance


def _usability(raw: FrameLayout) -> str:
    """The VUI, which says only how the samples are to be read."""
    coding = Coding.of(raw)
    matrix = matrix_number(coding)
    signal = f"1101{int(not coding.limited)}1{_UNSPECIFIED:08b}{_UNSPECIFIED:08b}{matrix:08b}"
    return f"00{signal}000000"


def _parameter_sets(raw: FrameLayout) -> bytes:
    across, down = _macroblocks(raw)
    sps = (
        f"{66:08b}{0xC0:08b}{52:08b}"  # constrained baseline, level 5.2
        + _ue(0, 0, 2, 1)  # id, bits of frame_num, order as decoded, one reference frame
        + f"0{_ue(across - 1, down - 1)}11"  # no gaps; the size; frames only
        + f"1{_ue(0, (across * 16 - raw.width) // 2, 0, (down * 16 - raw.height) // 2)}"  # crop
        + f"1{_usability(raw)}1"  # the stop bit
    )
    # CAVLC, one slice group, no weights or offsets, no deblocking control; the stop bit.
    pps = f"{_ue(0, 0)}00{_ue(0, 0, 0)}000{_ue(0, 0, 0)}0001"
    return _START + _SPS + _escaped(_aligned(sps)) + _START + _PPS + _aligned(pps)


def _blocks(plane: NDArray[np.uint8], side: int, across: int, down: int) -> NDArray[np.uint8]:
    height, width = plane.shape
    padded = np.pad(plane, ((0, down * side - height), (0, across * side - width)), mode="edge")
    return padded.reshape(down, side, across, side).swapaxes(1, 2).reshape(-1, side * side)


def encoding(draw_raw: _Draw, layout: FrameLayout, first_id: int = 0) -> _Draw:
    """A drawing of H.264 frames, from one of frames in `raw_layout`."""
    raw = raw_layout(layout)
    across, down = _macroblocks(raw)
    samples = np.empty(raw.width * raw.height * 3 // 2, np.uint8)
    luma = samples[: raw.width * raw.height].reshape(raw.height, raw.width)
    chroma = samples[luma.size :].reshape(2, raw.height // 2, raw.width // 2)
    blocks = np.empty((across * down, _MACROBLOCK_BYTES), np.uint8)
    blocks[:, :2] = list(_aligned(_ue(_I_PCM)))
    parameter_sets = _parameter_sets(raw)
    ids = itertools.count(first_id)

    def draw(planes: Sequence[memoryview], number: int) -> Sequence[int]:
        draw_raw([samples.data], number)
        # Without zeros, no sample can look like a start code.
        np.maximum(samples, 1, out=samples)
        blocks[:, 2:258] = _blocks(luma, 16, across, down)
        blocks[:, 258:322], blocks[:, 322:] = (_blocks(c, 8, across, down) for c in chroma)
        # An I slice from the first macroblock. Two IDR pictures in a row must differ in their id.
        header = f"{_ue(0, 7, 0)}0000{_ue(next(ids) % 2)}00{_ue(0, _I_PCM)}"
        frame = b"".join(
            (parameter_sets, _START, _IDR, _aligned(header), blocks.reshape(-1)[2:].data, b"\x80")
        )
        if len(frame) > len(planes[0]):
            raise ValueError(f"an H.264 frame of {len(frame)} bytes does not fit the buffer")
        planes[0][: len(frame)] = frame
        return (len(frame),)

    return draw
