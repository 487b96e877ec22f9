"""Programs that find a USB camera through its media node."""

import re

from support.running import run
from support.tools import need


def test_media_ctl_prints_the_graph_with_the_names_of_the_nodes():
    printed = run(["uvc-webcam", "hdmi-capture"], [need("media-ctl"), "-p"]).stdout
    assert re.findall(r"device node name (\S+)", printed) == ["/dev/video0", "/dev/video2"]
    assert '<- "Camera 1":0 [ENABLED,IMMUTABLE]' in printed


def test_libcamera_captures(tmp_path):
    stream = "--stream=pixelformat=YUYV,width=320,height=240"
    line = [need("cam"), "--camera=1", "--capture=3", stream, f"--file={tmp_path}/frame-#"]
    run("uvc-webcam", line)
    assert [each.stat().st_size for each in tmp_path.iterdir()] == [320 * 240 * 2] * 3
