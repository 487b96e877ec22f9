"""`record` and `replay` of a media device with all its nodes."""

import json
import subprocess

from support.running import python_line, run
from support.tools import V4L2EMU, need

# Tries to capture, mends the pipeline, and captures.
MEND = """
    import sys, v4l2kit
    from v4l2kit import abi
    def attempt(card):
        try:
            with card.capture() as frames:
                print([len(frames.get().data) for _ in range(2)])
        except OSError as error:
            print(error.operation, error.errno)
    with v4l2kit.open("/dev/media0") as media, media.open_entity("unicam-image") as card:
        bridge, sensor = map(media.open_entity, ("unicam", "imx219 10-0010"))
        print(bridge.set_routes([abi.SubdevRoute(0, 0, 1, 0, abi.RouteFlag.ACTIVE)]))
        attempt(card)
        wish = abi.MbusFramefmt(640, 480, abi.MbusCode.SRGGB8_1X8, abi.Field.NONE)
        bridge.set_pad_format(sensor.set_pad_format(wish))
        card.set_format("RGGB", 640, 480)
        if "more" in sys.argv:
            media.open_entity("unicam-embedded")
        attempt(card)
"""


def record_and_replay(file, model, command, again=None):
    recorded = run(model, [*V4L2EMU, "record", "/dev/media0", "-o", file, "--", *command])
    line = [*V4L2EMU, "replay", file, "--", *(again or command)]
    return recorded, subprocess.run(line, capture_output=True, text=True, check=True)


def test_a_pipeline_fails_and_is_mended_as_it_was(tmp_path):
    file = tmp_path / "report.jsonl"
    recorded, again = record_and_replay(file, "pi-imx219", python_line(MEND))
    assert recorded.stdout.splitlines()[1:] == ["STREAMON 32", "[307200, 307200]"]
    assert (again.stdout, again.stderr) == (recorded.stdout, "")
    assert json.loads(file.read_text().partition("\n")[0])["version"] == 2


def test_after_a_departure_the_model_has_the_pipeline_that_was_set(tmp_path):
    commands = python_line(MEND), python_line(MEND, "more")
    recorded, again = record_and_replay(tmp_path / "report.jsonl", "pi-imx219", *commands)
    assert "going on from the model" in again.stderr
    assert again.stdout == recorded.stdout


def test_media_ctl_sees_the_same_directly_recorded_and_replayed(tmp_path):
    links = """'"Debayer A":1->"Scaler":0[0],"Debayer B":1->"Scaler":0[1]'"""
    ctl = need("media-ctl")
    pads = """'"Scaler":0[crop:(8,8)/320x240]'"""
    command = ["sh", "-ec", f"{ctl} -l {links}; {ctl} -V {pads}; {ctl} -p"]
    recorded, again = record_and_replay(tmp_path / "report.jsonl", "vimc", command)
    assert '"Debayer B":1 [ENABLED]' in recorded.stdout
    assert run("vimc", command).stdout == recorded.stdout == again.stdout
    assert again.stderr == ""
