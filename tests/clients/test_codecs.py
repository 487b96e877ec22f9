"""ffmpeg, GStreamer and v4l-utils on the decoder and the encoder, under `run`."""

import json
import re
import subprocess

import pytest

from support.clips import clip
from support.running import emulator, run
from support.tools import ROOT, missing, need
from v4l2emu.trace.advice import Adviser

FRAME = 320 * 180 * 3 // 2
ENCODERS = {
    "h264": ["libx264", "-bf", 2, "-g", 10],
    "hevc": ["libx265", "-preset", "ultrafast", "-x265-params", "log-level=none"],
    "vp8": ["libvpx"],
    "vp9": ["libvpx-vp9", "-deadline", "realtime"],
}
RAW = ["-fps_mode", "passthrough", "-f", "rawvideo", "-pix_fmt", "yuv420p", "-"]


def ffmpeg(*arguments):
    return [need("ffmpeg"), "-nostdin", "-v", "error", *map(str, arguments)]


def own(*arguments, **options):
    return subprocess.run(ffmpeg(*arguments), capture_output=True, check=True, **options).stdout


def pattern(size="320x180", frames=24):
    return ["-f", "lavfi", "-i", f"testsrc2=s={size}:r=24", "-frames:v", frames]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("codecs")


@pytest.fixture(scope="module")
def served(folder):
    with emulator(["video-decoder", "jpeg-encoder"], options=[f"--trace={folder}/trace"]) as cards:
        yield cards


@pytest.fixture
def output_of(served, folder):
    """Runs a client, which must get no advice."""
    start = (folder / "trace").stat().st_size
    env = {"GST_REGISTRY": str(folder / "registry")}
    yield lambda line: served.run(line, env=env, text=False, timeout=60).stdout
    adviser = Adviser()
    for line in (folder / "trace").read_bytes()[start:].splitlines():
        if "time" in (record := json.loads(line)):
            adviser(record)
    assert adviser.advice() == ()


def gstreamer(line):
    if subprocess.run([need("gst-inspect-1.0"), "--exists", "h264parse"]).returncode:
        missing("gstreamer1.0-plugins-bad")
    return [need("gst-launch-1.0"), "-q", *f"{line} ! video/x-raw,format=I420 ! fdsink".split()]


@pytest.mark.parametrize("codec", ENCODERS)
def test_ffmpeg_gets_the_frames_of_its_own_decoder(output_of, tmp_path, codec):
    own(*pattern(), "-c:v", *ENCODERS[codec], video := tmp_path / "clip.mkv")
    frames = output_of(ffmpeg("-c:v", f"{codec}_v4l2m2m", "-i", video, *RAW))
    assert len(frames) == 24 * FRAME and frames == own("-i", video, *RAW)


@pytest.mark.parametrize("sizes", [["320x180"], ["320x180", "640x360", "320x180"]])
def test_gstreamer_gets_them_too_and_follows_a_change_of_size(output_of, tmp_path, sizes):
    parts = [own(*pattern(size), "-c:v", *ENCODERS["h264"], "-f", "h264", "-") for size in sizes]
    (video := tmp_path / "clip.h264").write_bytes(b"".join(parts))
    frames = output_of(gstreamer(f"filesrc location={video} ! h264parse ! v4l2h264dec"))
    expected = b"".join(own("-f", "h264", "-i", "-", *RAW, input=part) for part in parts)
    assert len(frames) == len(expected) >= 24 * FRAME and frames == expected


def test_v4l2_ctl_decodes_all_of_a_short_file_with_a_change_of_size(served, tmp_path):
    (tmp_path / "in").write_bytes(b"".join(clip("H264", (64, 48), 8) + clip("H264", (128, 96), 2)))
    files = f"--stream-from={tmp_path}/in", f"--stream-to={tmp_path}/out"
    options = "-x", "pixelformat=H264", "--stream-mmap", "--stream-out-mmap"
    served.run([need("v4l2-ctl"), *options, *files], timeout=60)
    assert (tmp_path / "out").stat().st_size == (8 * 64 * 48 + 2 * 128 * 96) * 3 // 2


def test_gstreamer_loses_no_jpeg_at_the_start(output_of):
    source = "videotestsrc num-buffers=6 ! video/x-raw,format=I420,width=320,height=180 ! jpegenc"
    assert len(output_of(gstreamer(f"{source} ! v4l2jpegdec"))) == 6 * FRAME


def test_ffmpeg_encodes_at_the_bit_rate_and_gop_that_it_asks_for(output_of):
    options = ["-c:v", "h264_v4l2m2m", "-b:v", "1M", "-g", 12, "-f", "h264", "-"]
    video = output_of(ffmpeg(*pattern(frames=72), *options))
    assert len(video) * 8 / 3 == pytest.approx(10**6, rel=0.1)
    assert video.count(b"\0\0\1\x65") == 6
    assert len(own("-f", "h264", "-i", "-", *RAW, input=video)) == 72 * FRAME


@pytest.mark.parametrize("fourcc", ["JPEG", "H264"])
def test_v4l2_compliance_misses_only_a_media_node(tmp_path, fourcc):
    card = json.loads((ROOT / "devices/video-decoder.json").read_text()) | {"kernel": "5.15"}
    card["output_formats"] = [spec for spec in card["output_formats"] if spec["fourcc"] == fourcc]
    (tmp_path / "card.json").write_text(json.dumps(card))
    report = run(str(tmp_path / "card.json"), [need("v4l2-compliance")], check=False).stdout
    complaints = re.findall(r"(?:fail|warn): \S+: (.*)", report)
    assert complaints == ["node->function != MEDIA_ENT_F_PROC_VIDEO_DECODER"], report
