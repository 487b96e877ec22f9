"""What the manual states of compliance, codecs and speed."""

import re
import subprocess

import pytest

from support.clients import decoded
from support.pictures import assert_bars
from support.rigs import TINY
from support.tools import ROOT, need
from v4l2emu import Emulator, VirtualClock
from v4l2emu.model.card import Kernel
from v4l2emu.model.load import bundled_names, load_model


def first_frame(fourcc, **more):
    model = TINY | {"formats": [{"fourcc": fourcc, "sizes": ["320x240"], **more}]}
    with Emulator(model, clock=VirtualClock()) as emulator, emulator.open().capture() as frames:
        return frames.get().copy()


def test_the_readme_excepts_the_models_that_the_compliance_test_leaves_out():
    [claim] = re.findall(
        r"^- .*v4l2-compliance.*\n(?:  .*\n)*", (ROOT / "README.md").read_text(), re.M
    )
    named = {name for name in bundled_names() if f"`{name}`" in claim}
    assert named == {n for n in bundled_names() if load_model(n).kernel is not Kernel.V5_15}


def test_h264_holds_the_test_card_but_to_rgb_does_not_decode_it():
    frame = first_frame("H264")
    line = [need("ffmpeg"), "-v", "error", "-f", "h264", "-i", "-", "-f", "apng", "-"]
    png = subprocess.run(line, input=bytes(frame), stdout=subprocess.PIPE, check=True).stdout
    assert_bars(decoded(png), 6)
    with pytest.raises(ValueError, match="H264"):
        frame.to_rgb()


@pytest.mark.parametrize(("fourcc", "more"), [("HEVC", {}), ("H264", {"sizeimage": 4096})])
def test_without_pyav_other_codecs_and_small_buffers_hold_the_pattern(no_pyav, fourcc, more):
    assert bytes(first_frame(fourcc, **more))[:256] == bytes(4) + bytes(range(4, 256))


def test_the_performance_page_has_no_ratio_beside_those_of_its_table():
    lines = (ROOT / "docs/performance.md").read_text().splitlines()
    prose = " ".join(line for line in lines if not line.startswith("|"))
    assert re.findall(r"\d\.\d+x", prose) == []
