"""The lists and the detection of CVT and GTF, against the real kernel's."""

import contextlib
import random
from dataclasses import replace
from fractions import Fraction

import pytest

from support.headers import Headers
from support.vm import run_in_vm
from v4l2kit import abi
from v4l2kit.standards import Standard, enumerate_standards
from v4l2kit.timings import KERNEL_PRESETS, PRESETS, Timings, cvt, gtf
from v4l2kit.timings._detect import is_cvt_or_gtf

# A refused timing is answered with zeros.
PROGRAM = """
int fd = open("/dev/video0", O_RDWR), s_video = 2, hdmi = 3;
FILE *standards = fopen("standards", "w"), *presets = fopen("presets", "w");
struct v4l2_dv_timings t;
ioctl(fd, VIDIOC_S_INPUT, &s_video);
for (struct v4l2_standard s = {0}; !ioctl(fd, VIDIOC_ENUMSTD, &s); s.index++)
    fwrite(&s, sizeof s, 1, standards);
ioctl(fd, VIDIOC_S_INPUT, &hdmi);
for (struct v4l2_enum_dv_timings e = {0}; !ioctl(fd, VIDIOC_ENUM_DV_TIMINGS, &e); e.index++)
    fwrite(&e.timings, sizeof t, 1, presets);
while (fread(&t, sizeof t, 1, stdin)) {
    if (ioctl(fd, VIDIOC_S_DV_TIMINGS, &t))
        t = (struct v4l2_dv_timings){0};
    fwrite(&t, sizeof t, 1, stdout);
}
"""
VIVID_CLOCKS = range(14_000_000, 775_000_001)


def custom_timings(count):
    """CVT and GTF modes, half of them disturbed."""
    chance, modes = random.Random(0), []
    while len(modes) < count:
        height = chance.choice([480, 600, 720, 768, 900, 1024, 1080, chance.randrange(300, 2160)])
        shape = chance.choice([4 / 3, 16 / 9, 16 / 10, 5 / 4, 15 / 9, 2])
        request = round(height * shape), height, chance.choice([24, 30, 50, 60, 75, 120, 240])
        version, interlaced = chance.randrange(5), chance.random() < 0.3
        with contextlib.suppress(ValueError):
            if version < 3:
                mode = cvt(*request, reduced_blanking=version, interlaced=interlaced)
            else:
                mode = gtf(*request, interlaced=interlaced)
            if version == 4:  # the polarities of the secondary curve
                mode = replace(mode, polarities=abi.DvPolarity.HSYNC_POS_POL)
            if chance.random() < 0.5:
                field = chance.choice(["polarities", "standards", "vsync", "vbackporch", "hsync"])
                mode = replace(mode, **{field: getattr(mode, field) ^ chance.randrange(1, 5)})
                mode = Timings.from_abi(mode.to_abi())
            if mode.pixelclock in VIVID_CLOCKS and not any(map(mode.matches, PRESETS.values())):
                modes.append(mode)
    return modes


@pytest.fixture(scope="module")
def asked():
    return custom_timings(3000)


@pytest.fixture(scope="module")
def answers(tmp_path_factory, asked):
    folder = tmp_path_factory.mktemp("vivid")
    Headers(folder).build(PROGRAM)
    (folder / "asked").write_bytes(b"".join(mode.to_abi().pack() for mode in asked))
    done = run_in_vm('modprobe vivid && cd "$OUT" && ./program < asked > set', out=folder)
    assert done.returncode == 0, done.stderr

    def read(name, cls):
        raw = (folder / name).read_bytes()
        return [cls.unpack(raw, offset) for offset in range(0, len(raw), cls.sizeof)]

    return read


def test_standards_are_listed_as_vivid_lists_them(answers):
    assert list(enumerate_standards(abi.Std.ALL)) == [
        Standard(
            each.id,
            each.name,
            Fraction(each.frameperiod.numerator, each.frameperiod.denominator),
            each.framelines,
        )
        for each in answers("standards", abi.Standard)
    ]


def test_presets_are_in_the_order_in_which_vivid_lists_them(answers):
    ours = [mode.to_abi() for mode in KERNEL_PRESETS.values() if mode.pixelclock in VIVID_CLOCKS]
    assert ours == answers("presets", abi.DvTimings)


def test_cvt_and_gtf_are_recognised_as_vivid_does(answers, asked):
    theirs = [Timings.from_abi(t) if t.bt.width else None for t in answers("set", abi.DvTimings)]
    for mode, expected in zip(asked, theirs, strict=True):
        found = is_cvt_or_gtf(mode)
        assert (found if found and found.pixelclock in VIVID_CLOCKS else None) == expected, mode
    kinds = {(mode.standards, mode.flags) for mode in theirs if mode}
    assert len(kinds) == 8, "both formulas, reduced or not, interlaced or not"
    assert None in theirs
