"""CUSE needs a kernel that has it: one guest runs the SDK's suite, test_calls.py and guest.py."""

import shlex
from pathlib import Path

import pytest

from support import rigs, serving
from support.suite import SUITE, assert_passed, compile_for_guest, environment
from support.tools import need
from support.vm import need_vm, run_in_vm

GUEST_TESTS = [str(Path(__file__).with_name(name)) for name in ("test_calls.py", "guest.py")]

SCRIPT = """
modprobe cuse || exit
{server} > $OUT/listing 2> $OUT/log & server=$!
{tests}; status=$?
kill $server; wait $server || exit
ls /dev /sys/class/cuse > $OUT/left
exit $status
"""


@pytest.mark.timeout(900)
def test_everything_passes_over_cuse(tmp_path, client):
    need_vm()
    need("v4l2-compliance")
    sample = "-k", "each_method_gives or unplugged_node"
    env = compile_for_guest(tmp_path / "compiled", *GUEST_TESTS, *sample)
    env |= environment("cuse") | {"STATIC_CLIENT": str(client)}
    script = SCRIPT.format(
        server=shlex.join(serving.serve_line(rigs.MODELS, None)),
        tests=shlex.join([*SUITE, *GUEST_TESTS]),
    )
    done = run_in_vm(script, out=(out := tmp_path / "out"), env=env, timeout=840)
    assert (out / "log").read_text() == ""
    assert_passed(done)
    left = (out / "left").read_text()
    assert "video" not in left and "v4l" not in left
