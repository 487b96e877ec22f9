"""Commands under a real Linux 6.12, which has vivid, vicodec, vimc and CUSE."""

import os
import shlex
import subprocess

from .tools import ROOT, missing

KERNEL_VM = ROOT / "tests/vm/kernel-vm"


def need_vm():
    if subprocess.run([KERNEL_VM, "--check"], capture_output=True).returncode:
        missing("the Linux 6.12 guest: run tests/vm/kernel-vm --prepare")


def run_in_vm(command, *, out=None, timeout=100, cwd=ROOT, env=None):
    """Boot the guest and run a shell command, or a list of arguments, as root.

    Returns a CompletedProcess with text; the status is 124 after `timeout` seconds.
    The guest finds the folder `out` at $OUT, and can change nothing else on this machine.
    Of this process's environment it gets only PATH and CI; `env` adds to that.
    A test that allows more than the default must raise its own limit with pytest.mark.timeout.
    """
    need_vm()
    if not isinstance(command, str):
        command = shlex.join(map(str, command))
    passed = {"CI": os.environ.get("CI", ""), **(env or {})}
    exports = shlex.join(["export", *(f"{name}={value}" for name, value in passed.items())])
    settings = {"KERNEL_VM_TIMEOUT": str(timeout), "KERNEL_VM_OUT": str(out or "")}
    with subprocess.Popen(
        [KERNEL_VM, f"{exports}\n{command}"],
        cwd=cwd,
        env=os.environ | settings,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        errors="replace",
    ) as guest:
        try:
            stdout, stderr = guest.communicate()
        finally:
            # Unlike the SIGKILL of subprocess.run, this lets the script stop QEMU.
            guest.terminate()
    return subprocess.CompletedProcess(command, guest.returncode, stdout, stderr)
