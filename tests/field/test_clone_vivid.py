"""A clone of the kernel's own vivid driver, made under a real Linux."""

import shlex

import pytest

from support.running import emulator
from support.tools import V4L2EMU, need
from support.vm import run_in_vm

LISTS = "--list-formats-ext --list-standards --list-dv-timings --get-dv-timings-cap"
WALK = (
    "v4l2-ctl --list-inputs; "
    f"for n in 0 1 2 3; do v4l2-ctl -i $n >/dev/null; echo input $n; v4l2-ctl {LISTS}; done; true"
)


@pytest.mark.timeout(330)
def test_a_clone_of_vivid_lists_what_vivid_lists_and_leaves_it_as_it_was(tmp_path):
    need("v4l2-ctl")
    state = "v4l2-ctl -I -V -S -P --get-crop --get-selection target=compose"
    done = run_in_vm(
        f"""set -e
        modprobe vivid node_types=1
        v4l2-ctl -i 1 -s ntsc >/dev/null; v4l2-ctl -v width=640,height=400,pixelformat=UYVY
        v4l2-ctl --set-selection target=crop,left=16,top=8,width=320,height=240
        {state} > $OUT/before
        {shlex.join(V4L2EMU)} clone /dev/video0 --visit-inputs -o $OUT/vivid.json
        {state} > $OUT/after
        set +e; ({WALK}) > $OUT/lists""",
        out=tmp_path,
        timeout=300,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    assert "put back" not in done.stdout + done.stderr
    assert "Left 16, Top 8" in (tmp_path / "before").read_text()
    assert (tmp_path / "after").read_text() == (tmp_path / "before").read_text()
    real = (tmp_path / "lists").read_text()
    assert all(word in real for word in ("Stepwise", "Interval", "SECAM-Lc", "Pixelclock"))
    with emulator(tmp_path / "vivid.json") as running:
        assert running.run(["sh", "-c", WALK]).stdout.splitlines() == real.splitlines()
