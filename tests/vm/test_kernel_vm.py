import os
import subprocess
import sys

import pytest

from support.vm import KERNEL_VM, run_in_vm


def test_the_guest_has_its_drivers_and_changes_only_the_out_folder(tmp_path):
    here = tmp_path / "a checkout, with 'odd' $characters"
    here.mkdir()
    (here / "kept").write_text("host")
    script = f"""
        modprobe -a vivid vicodec vimc cuse && ls /dev/video0 /dev/cuse
        cat kept && echo guest > kept && cp kept "$OUT/copy"
        '{sys.executable}' -S -c 'import os; print("", os.uname().release[:4])'
        echo "$GREETING" >&2
        exit 3
    """
    done = run_in_vm(script, cwd=here, out=here / "out", env={"GREETING": "a 'b' $c"})
    assert done.stdout.split() == ["/dev/cuse", "/dev/video0", "host", "6.12"]
    assert (done.returncode, done.stderr) == (3, "a 'b' $c\n")
    assert (here / "kept").read_text() == "host"
    assert (here / "out/copy").read_text() == "guest\n"


def test_a_command_that_does_not_finish_is_stopped():
    done = run_in_vm(["sleep", 1000], timeout=1)
    assert done.returncode == 124
    assert "did not finish within 1 s" in done.stderr


def test_an_unprepared_machine_is_told_so_and_nothing_is_fetched(tmp_path):
    env = os.environ | {"XDG_CACHE_HOME": str(tmp_path)}
    done = subprocess.run([KERNEL_VM, "true"], env=env, capture_output=True, text=True)
    assert done.returncode == 125
    assert "--prepare" in done.stderr
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("ci", "outcome"), [("", pytest.skip.Exception), ("1", pytest.fail.Exception)]
)
def test_without_the_guest_a_test_skips_but_fails_in_ci(tmp_path, monkeypatch, ci, outcome):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setenv("CI", ci)
    with pytest.raises(outcome, match="kernel-vm --prepare"):
        run_in_vm("true")
