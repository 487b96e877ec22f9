import numpy as np
import pytest

from v4l2emu.picture.filler import fill
from v4l2emu.picture.tone import sample_size, tone


def plane(size):
    return memoryview(bytearray(b"\xee") * size)


def test_filler_is_the_frame_number_and_then_each_bytes_offset():
    planes = [plane(70001), plane(8)]
    assert fill(planes, [70000, 6], 2**32 + 0x01020304) == (70000, 6)
    assert planes[0] == b"\4\3\2\1" + bytes(n % 256 for n in range(4, 70000)) + b"\xee"
    assert planes[1] == b"\4\3\2\1\4\5\xee\xee"


def test_filler_stops_at_the_end_of_a_short_plane():
    planes = [plane(2), plane(3)]
    assert fill(planes, [10, 0], 0x0102) == (2, 0)
    assert list(map(bytes, planes)) == [b"\2\1", b"\xee" * 3]


@pytest.mark.parametrize(
    ("fourcc", "dtype", "zero", "scale"),
    [("CU08", "u1", 127.5, 127.5), ("CS08", "i1", 0, 127), ("CU16", "<u2", 32767.5, 32767.5)],
)
def test_the_tone_is_one_carrier_across_buffers_of_any_size(fourcc, dtype, zero, scale):
    stream = b""
    for size in 1001, 7, 4096, 250:
        buffer = plane(5000)
        used = tone(buffer, size, fourcc, len(stream) // sample_size(fourcc))
        assert used == size - size % (2 * np.dtype(dtype).itemsize)
        stream += buffer[:used]
    samples = ((np.frombuffer(stream, dtype) - float(zero)) / scale).view(complex)
    carrier = 0.75 * np.exp(2j * np.pi * np.arange(len(samples)) / 64)
    assert np.abs(samples - carrier).max() < 1 / scale


def test_other_sdr_formats_get_the_filler():
    buffer = plane(6)
    assert tone(buffer, 6, "RU12", 9) == 6
    assert buffer == b"\x09\0\0\0\4\5"
