"""The table against the frames, sizes and names of the kernel's own test driver."""

import re

from support.painting import tolerance_of
from support.pictures import BARS, assert_bars
from support.vm import run_in_vm
from v4l2kit.pixels import PIXEL_FORMATS, FrameLayout, describe
from v4l2kit.pixels._unpack import to_rgb

WIDTH, HEIGHT, STRIDE = 320, 180, 1312
# Those that ffmpeg cannot vouch for, and a few more for the strides of their chroma planes.
UNKNOWN_TO_FFMPEG = """
    VYUY NV16 NV61 NM16 NM61 YUVO YUVP Y444 YUV4 AYUV XYUV VUYA VUYX YUVA YUVX HSV3 HSV4
    RGB1 RX12 RA12 BX12 GA12 RX15 RA15 BX15 BA15 BGRH BG10 GB10 BA10 RG10 BG12 GB12 BA12 RG12
"""
FOURCCS = [*UNKNOWN_TO_FFMPEG.split(), "YU12", "NV12", "NV24", "422P", "YM12"]
SCRIPT = f"""
set -e
modprobe vivid n_devs=1 node_types=1 multiplanar=2 num_inputs=1 input_types=0
v4l2-ctl -c osd_text_mode=2,test_pattern=0 --list-formats > $OUT/list
for name in {" ".join(FOURCCS)}; do
    v4l2-ctl -v width={WIDTH},height={HEIGHT},pixelformat=$name,bytesperline={STRIDE} -V \\
        --stream-mmap=2 --stream-count=1 --stream-to=$OUT/$name.raw > $OUT/$name.txt
done
"""


def check_frame(folder, fourcc):
    sizes = PIXEL_FORMATS[fourcc].plane_sizes(WIDTH, HEIGHT, [STRIDE])
    granted = re.findall(
        r"Line *: (\d+)\s+Size Image *: (\d+)", (folder / f"{fourcc}.txt").read_text()
    )
    # vivid puts 128 bytes before one plane of some formats, to exercise data_offset.
    for size, (stride, length) in zip(sizes, granted, strict=True):
        assert (int(stride), int(length) - size.sizeimage) in [
            (size.bytesperline, n) for n in (0, 128)
        ]
    with open(folder / f"{fourcc}.raw", "rb") as file:
        planes = [file.read(size.sizeimage) for size in sizes]
    layout = FrameLayout(fourcc, WIDTH, HEIGHT, tuple(size.bytesperline for size in sizes))
    # Its white bar is at 75% too, it truncates where we round, and its hues have 255 steps.
    bars = [(191, 191, 191), *BARS[1:]]
    assert_bars(to_rgb(planes, layout), min(2 * tolerance_of(fourcc) + 2, 64), bars)


def test_sizes_pixels_and_names_agree_with_vivid(tmp_path):
    result = run_in_vm(SCRIPT, out=tmp_path)
    assert result.returncode == 0, result.stdout + result.stderr
    for fourcc in FOURCCS:
        check_frame(tmp_path, fourcc)
    listed = re.findall(r"'(.+)' \((.*?), csc", (tmp_path / "list").read_text())
    assert len(listed) > 90
    for name, description in listed:
        assert name.replace(" ", "") in PIXEL_FORMATS
        assert describe(name.replace(" ", "")) == (description, False)
