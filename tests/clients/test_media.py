"""media-ctl, v4l2-compliance and libcamera on the cards that have a graph."""

import re
import sys
from pathlib import Path

import numpy as np
import pytest

from support.pictures import assert_bars
from support.running import run
from support.tools import ROOT, missing, need

MANUAL = (ROOT / "docs/media.md").read_text()
HDMI, SENSOR = re.findall(r"```sh\n(.*?)```", MANUAL, re.DOTALL)


def typed(model, script, folder, **keywords):
    need("media-ctl")
    return run(model, ["sh", "-ec", script], cwd=folder, **keywords)


def test_the_recipe_for_hdmi_works_as_typed(tmp_path):
    typed("pi-tc358743", HDMI, tmp_path)
    frames = np.fromfile(tmp_path / "hdmi.rgb", np.uint8).reshape(5, 1080, 1920, 3)
    assert_bars(frames[4])


def test_without_the_field_the_recipe_fails_as_the_manual_shows(tmp_path):
    script = HDMI.replace(" field:none", "") + "python -m v4l2kit graph /dev/video0"
    done = typed("pi-tc358743", script.replace("python", sys.executable), tmp_path)
    assert "VIDIOC_STREAMON returned -1 (Broken pipe)" in done.stdout + done.stderr
    assert done.stdout.endswith(re.search(r"```text\n(.*?)```", MANUAL, re.DOTALL)[1])


def test_the_recipe_for_the_sensor_has_the_rate_that_the_manual_says(tmp_path):
    done = typed("pi-imx219", SENSOR, tmp_path, options=["-v"])
    assert "pRAA 1920x1080 at 15 frames/s" in done.stderr
    assert (tmp_path / "raw.bin").stat().st_size == 3 * 2400 * 1080
    assert "piece of advice" not in done.stderr


def test_the_pi_prints_the_published_listing():
    listing = ROOT.parent / "shared/field-listings/mediactl-02-rp1-cfe-tc358743.txt"
    if not listing.exists():
        pytest.skip("the published listings are not beside this checkout")
    script = "v4l2-ctl -d /dev/v4l-subdev2 --set-edid=type=hdmi >&2; media-ctl -p"
    scenario = ['--scenario={"do": {"signal": "1920x1080p24"}}']
    printed = typed("pi-tc358743", script, None, options=scenario).stdout
    ours, theirs = (text.partition("Device topology")[2] for text in (printed, listing.read_text()))
    assert ours.split() == theirs.split()


# It cannot pass pi-imx219, since it does not know that a pad without a route has no format.
@pytest.mark.parametrize("model", ["vimc", "pi-tc358743"])
def test_compliance_passes_every_node_of_the_graph(model):
    report = run(model, [need("v4l2-compliance"), "-m0"], options=["--kernel=5.15"]).stdout
    assert re.findall(r"(?:fail|warn):.*", report) == []
    assert re.search(r"Grand Total .*: (\d{3}), Succeeded: \1, Failed: 0, Warnings: 0", report)


def test_libcamera_captures_from_vimc(tmp_path):
    cam = need("cam")
    if not [*Path("/usr/lib").glob("*/libcamera/ipa_vimc.so")]:
        missing("libcamera's IPA modules")
    stream = "--stream=pixelformat=BGR888,width=384,height=288"
    run("vimc", [cam, "--camera=1", "--capture=3", stream, f"--file={tmp_path}/frame-#"])
    frames = [np.fromfile(each, np.uint8).reshape(288, 384, 3) for each in tmp_path.iterdir()]
    assert len(frames) == 3
    assert_bars(frames[0])
