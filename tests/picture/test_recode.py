"""The compiled conversions against numpy, which is their reference."""

import contextlib
import ctypes
import itertools
import mmap
import subprocess

import numpy as np
import pytest

from support.painting import PLAIN, buffer_for, layout_of, painted, used_bytes
from support.tools import need
from v4l2emu.picture.convert import convert
from v4l2emu.picture.look import Look
from v4l2kit.abi import Field, Quantization, YcbcrEncoding
from v4l2kit.pixels import PIXEL_FORMATS, FrameLayout, _recode
from v4l2kit.pixels.arrays import can_recode, recode, to_rgb, woven_lines

FAST = [name for name, form in PIXEL_FORMATS.items() if _recode._has_plain_bytes(form)]
KINDS = ["YUYV", "UYVY", "NV12", "NV16", "NV24", "YU12", "422P", "YM24", "VUYA", "RGB3", "XR24"]
# Around the widths of a vector and of a run of pixels.
SIZES = [
    (1, 1),
    (2, 2),
    (3, 5),
    (31, 2),
    (64, 4),
    (97, 19),
    (6, 18),
    (2048, 2),
    (2051, 3),
    (4162, 2),
]
CODINGS = [
    {"ycbcr_enc": encoding, "quantization": quantization}
    for encoding in YcbcrEncoding
    for quantization in Quantization
]


@contextlib.contextmanager
def library(path):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_recode, "LIBRARY", path)
        _recode._compiled.cache_clear()
        try:
            yield
        finally:
            _recode._compiled.cache_clear()


def noise(layout):
    random = np.random.default_rng(layout.width)
    return [random.bytes(len(plane)) for plane in buffer_for(layout)]


def codes(planes):
    return np.frombuffer(b"".join(planes), np.uint8).astype(int)


def assert_agree(work, within=1):
    """Returns the share of the codes that are equal."""
    assert _recode._compiled(), "the library was not built"
    fast = codes(work())
    with library(_recode.LIBRARY.with_name("absent.so")):
        difference = abs(fast - codes(work()))
    assert difference.max() <= within
    return (difference == 0).mean()


def converted(source, target, look=PLAIN):
    planes = buffer_for(target, spare=5)
    return used_bytes(planes, convert(noise(source), source, planes, target, look))


def test_the_usual_formats_take_the_fast_path_and_deep_ones_do_not():
    assert {*KINDS, "GREY", "BGR3"} <= {*FAST}
    assert all(can_recode(layout_of(name), layout_of("RGB3")) for name in FAST)
    for name in ("P010", "Y210", "RGBP", "YUV9", "Y41P", "BA81", "HSV3", "MJPG"):
        assert recode([], layout_of(name), layout_of("RGB3")) is None


@pytest.mark.parametrize("fourcc", FAST)
def test_reading_agrees_at_any_size_and_stride(fourcc):
    for size, padding in itertools.product(SIZES, (0, 7)):
        layout = layout_of(fourcc, *size, padding)
        assert_agree(lambda layout=layout: [to_rgb(noise(layout), layout)])


@pytest.mark.parametrize("fourcc", FAST)
def test_writing_agrees_at_any_size_and_stride(fourcc):
    for size, padding in itertools.product(SIZES, (0, 7)):
        source, target = layout_of("RGB3", *size, 1), layout_of(fourcc, *size, padding)
        assert_agree(lambda pair=(source, target): converted(*pair))


@pytest.mark.parametrize("fourcc", ["YUYV", "UYVY", "NV12", "YU12", "YM24", "GREY", "BGR3"])
def test_every_matrix_and_range_agrees_both_ways(fourcc):
    for coding in CODINGS:
        layout = layout_of(fourcc, **coding)
        assert assert_agree(lambda layout=layout: [to_rgb(noise(layout), layout)]) > 0.95
        assert assert_agree(lambda layout=layout: converted(layout_of("RGB3"), layout)) > 0.8


@pytest.mark.parametrize("old", KINDS)
def test_samples_that_only_move_are_exactly_the_reference(old):
    for new in KINDS:
        if PIXEL_FORMATS[old].family is PIXEL_FORMATS[new].family:
            pair = layout_of(old, 2114, 6, 3, field=Field.SEQ_BT), layout_of(new, 2114, 6, 9)
            assert_agree(lambda pair=pair: converted(*pair), within=0)


def test_a_change_of_matrix_clips_as_the_reference_does():
    for size in SIZES:
        pair = layout_of("YUYV", *size), layout_of("NV12", *size, ycbcr_enc=YcbcrEncoding.BT709)
        assert_agree(lambda pair=pair: converted(*pair))


@pytest.mark.parametrize("fourcc", ["YUYV", "NV12", "BGR3"])
@pytest.mark.parametrize(
    "look",
    [
        Look(hflip=True),
        Look(vflip=True, brightness=0.2),
        Look(contrast=1.3, saturation=0.4, hue=50),
        Look(contrast=2, saturation=2, hue=90),
        Look(light=0.5),
    ],
)
def test_flips_and_controls_agree(fourcc, look):
    picture = np.random.default_rng(0).integers(0, 256, (80, 256, 3), np.uint8)
    assert_agree(lambda: painted(layout_of(fourcc), look, picture=picture))
    assert_agree(lambda: converted(layout_of("BGR3"), layout_of(fourcc), look))


def test_the_controls_act_on_yuv_as_in_the_reference():
    look = Look(brightness=-0.1, contrast=0.8, hue=20)
    assert_agree(lambda: converted(layout_of("UYVY"), layout_of("NV12"), look))


def test_greys_stay_grey_from_black_to_white():
    ramp = np.stack([np.arange(256), np.full(256, 128)], axis=1).astype(np.uint8)
    (rgb,) = to_rgb([ramp], FrameLayout("YUYV", 256, 1))
    assert (rgb == rgb[:, :1]).all()
    assert rgb[[0, 16, 235, 255], 0].tolist() == [0, 0, 255, 255]


def fenced(size, at_end):
    """Memory that ends or begins at a page which cannot be touched."""
    page, room = mmap.PAGESIZE, size + -size % mmap.PAGESIZE
    memory = np.frombuffer(mmap.mmap(-1, room + 2 * page), np.uint8)
    for fence in (memory, memory[-page:]):
        assert ctypes.CDLL(None).mprotect(ctypes.c_void_p(fence.ctypes.data), page, 0) == 0
    return memory[page + (room - size) * at_end :][:size]


@pytest.mark.parametrize("at_end", [False, True])
@pytest.mark.parametrize("old", KINDS)
def test_no_byte_outside_the_planes_is_touched(monkeypatch, old, at_end):
    def empty(shape, dtype=None):
        return fenced(shape[0] * shape[1], at_end).reshape(shape)

    for new, size in itertools.product(KINDS, SIZES):
        source = layout_of(old, *size)
        target = layout_of(new, *size, quantization=Quantization.FULL_RANGE if at_end else 0)
        lines = woven_lines(noise(source), source)
        expected, copies = recode(lines, source, target), [empty(each.shape) for each in lines]
        for copy, each in zip(copies, lines, strict=True):
            copy[:] = each
        with monkeypatch.context() as patch:
            patch.setattr(np, "empty", empty)
            np.testing.assert_equal(recode(copies, source, target), expected)


@pytest.mark.parametrize("fourcc", ["YUYV", "NV12", "YU12"])
def test_a_short_frame_or_plane_is_refused(fourcc):
    layout = layout_of(fourcc)
    (data,) = noise(layout)
    with pytest.raises(ValueError, match="needs"):
        to_rgb([data[:-1]], layout)
    *lines, last = woven_lines([data], layout)
    for short in ([last[:-1]], [last[:, :-4]], [last.astype(np.uint16)], []):
        with pytest.raises(ValueError):
            recode([*lines, *short], layout, layout_of("RGB3"))


def build(compiler, folder, *flags):
    source, built = _recode.LIBRARY.with_name("_recode.c"), folder / "recode.so"
    strict = ["-std=gnu11", "-O3", "-Wall", "-Wextra", "-Werror", "-fPIC", "-shared"]
    subprocess.run([need(compiler), *strict, *flags, source, "-o", built], check=True)
    return built


@pytest.mark.parametrize("compiler", ["aarch64-linux-gnu-gcc", "musl-gcc"])
def test_it_builds_for_other_systems_and_without_ifuncs(compiler, tmp_path):
    built = build(compiler, tmp_path, "-Wl,--no-undefined")
    assert b"IRELATIV" not in subprocess.check_output([need("readelf"), "-r", built])


@pytest.mark.parametrize(
    "line", [["clang"], ["gcc", "-D__builtin_cpu_supports(feature)=0"]], ids=["clang", "no AVX2"]
)
def test_other_builds_give_the_same_bytes(line, tmp_path):
    pairs = [
        [layout_of(name, 2114, 4) for name in pair] for pair in itertools.product(KINDS, KINDS)
    ]
    expected = [converted(*pair) for pair in pairs]
    with library(build(line[0], tmp_path, *line[1:])):
        assert _recode._compiled()
        assert [converted(*pair) for pair in pairs] == expected
