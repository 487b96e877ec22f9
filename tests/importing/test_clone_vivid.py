"""A clone of the kernel's own vivid driver, made under a real Linux."""

import pickle
import shlex

import pytest

from support.running import emulator, python_line, run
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
    walks = [walk(v4l2kit.open(path), visit_inputs=True) for path in sys.argv[1:]]
    pickle.dump(walks, sys.stdout.buffer)
"""
# Stays within vivid's zoom of 4, which a clone does not see, and never enlarges a whole frame.
EXERCISE = """
    import random, v4l2kit
    from v4l2kit import Rect, abi
    pick = random.Random(12).randrange

    def show(call, *arguments):
        try:
            print(arguments, call(*arguments))
        except OSError as error:
            print(arguments, error.errno)

    for path in ("/dev/video0", "/dev/video1"):
        node = v4l2kit.open(path)
        if path == "/dev/video0":
            node.set_input(0)
            show(node.get_selection, abi.SelTarget.CROP)
            node.set_input(2)
        in_frame = abi.SelTarget.COMPOSE if path == "/dev/video0" else abi.SelTarget.CROP
        node.set_selection(Rect(2, 2, 300, 300), in_frame)
        for _ in range(60):
            size = 2 * pick(100, 400), 2 * pick(80, 280)
            if pick(3):
                rect = Rect(pick(-9, 700), pick(-9, 500), size[0] + pick(2), size[1] + pick(2))
                target = (abi.SelTarget.CROP, abi.SelTarget.COMPOSE)[pick(2)]
                if target is in_frame:
                    rect = rect.replace(width=min(rect.width, 398))
                show(node.set_selection, rect, target)
            else:
                granted = node.set_format("YUYV", max(size[0], 400), size[1])
                print(granted.width, granted.height)
            for target in abi.SelTarget:
                show(node.get_selection, target)
    wishes = {
        "s32_2_element_array": [[5, -50]],
        "s64_5_element_array": [[-2**40, -3, 0, 3, 2**40]],
        "area": [abi.Area(3, 4), abi.Area(0, 4)],
        "u32_dynamic_array": [[1, 50, 99], [20] * 100, [30]],
    }
    for name, values in wishes.items():
        print(node.query_control(name))
        for value in values:
            show(node.get_control, name)
            show(node.set_control, name, value)
        show(node.get_control, name)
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
        {shlex.join(python_line(IN_THE_GUEST, "/dev/video0"))} > $OUT/facts
        {state} > $OUT/after
        set +e; ({WALK}) > $OUT/lists""",
        out=tmp_path,
        timeout=300,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    [(facts, notes)] = pickle.loads((tmp_path / "facts").read_bytes())
    assert notes == []
    (tmp_path / "vivid.json").write_text(written_json(write_model([facts], "vivid")[0]))
    assert "Left 16, Top 8" in (tmp_path / "before").read_text()
    assert (tmp_path / "after").read_text() == (tmp_path / "before").read_text()
    real = (tmp_path / "lists").read_text()
    assert all(word in real for word in ("Stepwise", "Interval", "SECAM-Lc", "Pixelclock"))
    with emulator(tmp_path / "vivid.json") as running:
        assert running.run(["sh", "-c", WALK]).stdout.splitlines() == real.splitlines()


@pytest.mark.timeout(330)
def test_clones_of_vivid_crop_compose_scale_and_hold_arrays_as_vivid_does(tmp_path):
    done = run_in_vm(
        f"""set -e
        modprobe vivid node_types=0x101
        {shlex.join(python_line(IN_THE_GUEST, "/dev/video0", "/dev/video1"))} > $OUT/facts
        {shlex.join(python_line(EXERCISE))} > $OUT/real""",
        out=tmp_path,
        timeout=300,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    clones = [tmp_path / "capture.json", tmp_path / "output.json"]
    for file, (facts, _) in zip(
        clones, pickle.loads((tmp_path / "facts").read_bytes()), strict=True
    ):
        file.write_text(written_json(write_model([facts], "vivid")[0]))
    real = (tmp_path / "real").read_text().splitlines()
    assert len(real) > 1000
    assert run(clones, python_line(EXERCISE)).stdout.splitlines() == real
