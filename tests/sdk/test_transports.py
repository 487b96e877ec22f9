"""The suite in suite/ runs in this process by itself. These run it over the other transports.

CUSE is in tests/fuse/test_cuse.py, where the suite shares a guest with other tests.
"""

import shlex
import subprocess

import pytest

from support import intercepting, rigs, running, serving
from support.suite import SUITE, assert_passed, environment
from support.vm import run_in_vm


@pytest.mark.timeout(300)
def test_the_suite_passes_under_run():
    with running.emulator(rigs.MODELS) as emulator:
        assert_passed(emulator.run(SUITE, env=environment("run"), check=False, timeout=280))


@pytest.mark.timeout(300)
def test_the_suite_passes_by_system_calls_for_a_user_without_rights():
    env = environment("syscalls")
    assert_passed(intercepting.run_as_a_user(rigs.MODELS, SUITE, env=env, timeout=280))


@pytest.mark.timeout(300)
def test_the_suite_passes_over_fuse(tmp_path):
    with serving.serve(rigs.MODELS, tmp_path) as server:
        env = server.environment | environment("fuse") | {"V4L2KIT_NODES": str(tmp_path)}
        assert_passed(subprocess.run(SUITE, env=env, capture_output=True, text=True, timeout=280))


@pytest.mark.timeout(480)
def test_the_suite_passes_on_the_real_vivid():
    command = f"{rigs.VIVID} && {shlex.join(SUITE)}"
    assert_passed(run_in_vm(command, env=environment("vivid"), timeout=450))
