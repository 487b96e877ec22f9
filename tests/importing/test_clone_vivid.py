"""A clone of the kernel's own vivid driver, made under a real Linux."""

import pickle
import shlex

import pytest

from support.running import emulator, python_line
from support.tools import need
from support.vm import run_in_vm
from v4l2emu.importing.writer import write_model
from v4l2emu.model.written import written_json

LISTS = "--list-formats-ext --list-standards --list-dv-timings --get-dv-timings-cap"
WALK = (
    "v4l2-ctl --list-inputs; "
    f"for n in 0 1 2 3; do v4l2-ctl -i $n >/dev/null; echo input $n; v4l2-ctl {LISTS}; done; true"
)
# The guest is slow, so it does only the half of a clone that needs the device.
IN_THE_GUEST = """
    import pickle, sys, v4l2kit
    from v4l2emu.importing.clone import walk
    pickle.dump(walk(v4l2kit.open("/dev/video0"), visit_inputs=True), sys.stdout.buffer)
"""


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
        {shlex.join(python_line(IN_THE_GUEST))} > $OUT/facts
        {state} > $OUT/after
        set +e; ({WALK}) > $OUT/lists""",
        out=tmp_path,
        timeout=300,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    facts, notes = pickle.loads((tmp_path / "facts").read_bytes())
    assert notes == []
    (tmp_path / "vivid.json").write_text(written_json(write_model([facts], "vivid")[0]))
    assert "Left 16, Top 8" in (tmp_path / "before").read_text()
    assert (tmp_path / "after").read_text() == (tmp_path / "before").read_text()
    real = (tmp_path / "lists").read_text()
    assert all(word in real for word in ("Stepwise", "Interval", "SECAM-Lc", "Pixelclock"))
    with emulator(tmp_path / "vivid.json") as running:
        assert running.run(["sh", "-c", WALK]).stdout.splitlines() == real.splitlines()
