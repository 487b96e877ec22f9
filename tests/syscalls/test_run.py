"""The choice of the way in, what is said where it is forbidden, and how either side ends."""

import contextlib
import errno
import os
import re
import signal
import subprocess
from pathlib import Path

import pytest

from support.intercepting import OPTIONS
from support.running import eventually, python_line, run, run_line
from support.serving import need_fuse
from support.tools import need, need_module
from v4l2emu.serve.syscalls.numbers import ARCHITECTURES, NATIVE

CARD = "hdmi-capture"
TELLS_ITS_WAY = """
    #include <stdio.h>
    #include <stdlib.h>
    #include <unistd.h>
    int main(void)
    {
        printf("%s %d", getenv("LD_PRELOAD") ? "preload" : "syscalls", access("/dev/video77", 0));
    }
"""
# As a container does: `forbid NUMBER BITS ERRNO COMMAND...`, if the second argument has the bits.
FORBID = """
    #include <linux/filter.h>
    #include <linux/seccomp.h>
    #include <stdlib.h>
    #include <sys/prctl.h>
    #include <unistd.h>
    int main(int count, char **words)
    {
        struct sock_filter rules[] = {
            BPF_STMT(BPF_LD | BPF_W | BPF_ABS, 0),
            BPF_JUMP(BPF_JMP | BPF_JEQ, atoi(words[1]), 0, 4),
            BPF_STMT(BPF_LD | BPF_W | BPF_ABS, 24),
            BPF_STMT(BPF_ALU | BPF_AND, atoi(words[2])),
            BPF_JUMP(BPF_JMP | BPF_JEQ, atoi(words[2]), 0, 1),
            BPF_STMT(BPF_RET, SECCOMP_RET_ERRNO | atoi(words[3])),
            BPF_STMT(BPF_RET, SECCOMP_RET_ALLOW),
        };
        return count < 5 || prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) ||
               prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &(struct sock_fprog){7, rules}) ||
               execvp(words[4], words + 4);
    }
"""


def numbers_of(compiler, names):
    source = "#include <asm/unistd.h>\n" + "\n".join(f"{name} __NR_{name}" for name in names)
    text = subprocess.check_output([need(compiler), "-E", "-P", "-"], input=source, text=True)
    return {name: int(number) for name, number in re.findall(r"^(\w+) (\d+)$", text, re.M)}


@pytest.fixture(scope="module")
def forbidding(compile_c):
    program = compile_c("forbid", FORBID)

    def run_without(call, command, options=(), bits=0, code=errno.EPERM):
        start = [program, numbers_of("gcc", [call])[call], bits, code]
        line = [*map(str, start), *run_line(CARD, command, options)]
        done = subprocess.run(line, capture_output=True, text=True, timeout=60)
        assert "Traceback" not in done.stderr
        return done

    return run_without


@pytest.mark.parametrize(
    ("compiler", "flags", "intercept", "said", "warned"),
    [
        ("gcc", [], "auto", "preload 0", False),
        ("gcc", ["-static"], "auto", "syscalls 0", False),
        ("musl-gcc", [], "auto", "syscalls 0", False),
        ("gcc", ["-static"], "preload", "preload -1", True),
    ],
)
def test_the_way_in_follows_the_command(compile_c, compiler, flags, intercept, said, warned):
    program = compile_c("program", TELLS_ITS_WAY, *flags, compiler=compiler)
    done = run(CARD, [program], options=["--first-node=77", "--intercept", intercept])
    assert (done.stdout, "is statically linked" in done.stderr) == (said, warned)


def test_the_command_inherits_what_it_would_have_without_us_and_gives_its_status(tmp_path):
    script = tmp_path / "script"  # With no #!, it goes to the shell.
    script.write_text("grep 'Sig[BI]' /proc/self/status; ulimit -n; ls /proc/self/fd; exit 7")
    script.chmod(0o755)
    done = run(CARD, [script], options=OPTIONS, check=False)
    plain = subprocess.run(["sh", script], capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (7, plain.stdout, "")


def test_a_command_that_cannot_start_is_named(tmp_path):
    (tmp_path / "text").touch()
    done = run(CARD, [tmp_path / "text"], options=OPTIONS, check=False)
    assert done.returncode == 126 and done.stderr.endswith("text': Permission denied\n")


@pytest.mark.parametrize(
    ("call", "cure"), [("seccomp", "seccomp=unconfined"), ("process_vm_readv", "ptrace_scope")]
)
def test_where_it_is_forbidden_the_cure_is_named(forbidding, call, cure):
    done = forbidding(call, ["echo", "ran"], OPTIONS)
    assert (done.returncode, done.stdout) == (1, "") and cure in done.stderr


def test_where_it_is_forbidden_a_static_command_still_runs_with_the_preload(forbidding, compile_c):
    done = forbidding("seccomp", [compile_c("program", TELLS_ITS_WAY, "-static")])
    assert done.stdout == "preload -1"
    assert "is statically linked" in done.stderr and "seccomp=unconfined" in done.stderr


def test_a_second_interception_is_refused():
    done = run(CARD, run_line(CARD, ["true"], OPTIONS), options=OPTIONS, check=False)
    assert done.returncode == 1 and "give all the models to one `run`" in done.stderr


def test_without_pidfd_getfd_a_capture_works_and_a_mixed_poll_names_the_cure(forbidding, static):
    script = '"$0" capturer; "$0" another_descriptor_ends_a_wait_for_a_node'
    done = forbidding("pidfd_getfd", ["sh", "-c", script, static], OPTIONS)
    assert done.stdout == "captured\n" and done.stderr.count("--cap-add SYS_PTRACE") == 1


def test_a_kernel_whose_waits_any_signal_ends_serves_too(forbidding, static):
    script = '"$0" capturer && "$0" a_signal_for_a_process_of_several_threads_restarts_the_wait'
    done = forbidding("seccomp", ["sh", "-c", script, static], OPTIONS, 32, errno.EINVAL)
    assert (done.returncode, done.stdout, done.stderr) == (0, "captured\n", "")


def test_a_program_may_use_the_control_tree_that_the_emulator_itself_serves(tmp_path):
    need_fuse()
    need_module("pyfuse3")
    script = "exec 3< /dev/video0; ln -s tree link; find link/ -type f | head -1 | xargs cat"
    options = [*OPTIONS, "--control", tmp_path / "tree"]
    assert run(CARD, ["sh", "-c", script], options=options, cwd=tmp_path, timeout=20).stdout


def processes_marked(mark):
    """The emulator, its helpers and the command all inherit the mark."""
    found = []
    for path in Path("/proc").glob("[0-9]*/environ"):
        with contextlib.suppress(OSError):
            found += [path.parent.name] * (f"MARK={mark}\0".encode() in path.read_bytes())
    return found


@pytest.mark.parametrize("end", ["the emulator is killed", "the command ends"])
def test_a_program_that_outlives_the_emulator_loses_only_its_nodes(static, tmp_path, end):
    line = run_line(CARD, ["sh", "-c", '"$0" survivor & read line', static], OPTIONS)
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    environment = os.environ | {"MARK": str(tmp_path)}
    with subprocess.Popen(line, env=environment, text=True, **pipes) as process:
        assert process.stdout.readline() == "waiting\n"
        assert len(processes_marked(tmp_path)) >= 3
        if end == "the emulator is killed":
            process.kill()
        assert process.communicate(timeout=20) == ("survived\n", "")
    eventually(lambda: not processes_marked(tmp_path))


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGTERM])
def test_a_signal_ends_a_waiting_command_and_with_it_everything(static, tmp_path, number):
    line = run_line(CARD, ["sh", "-c", 'echo $$; exec "$0" survivor', static], OPTIONS)
    environment = os.environ | {"MARK": str(tmp_path)}
    with subprocess.Popen(line, env=environment, stdout=subprocess.PIPE, text=True) as process:
        pid = int(process.stdout.readline())
        assert process.stdout.readline() == "waiting\n"
        os.kill(pid, number)
        assert process.wait(20) == -number
    assert not processes_marked(tmp_path)


def test_the_preload_does_not_load_this_way_in():
    loads = """
        import atexit, runpy, sys
        atexit.register(lambda: print([name for name in sys.modules if ".syscalls" in name]))
        sys.argv[1:] = "run hdmi-capture -- true".split()
        runpy.run_module("v4l2emu", run_name="__main__")
    """
    assert subprocess.check_output(python_line(loads), text=True) == "[]\n"


@pytest.mark.parametrize("machine", ARCHITECTURES)
def test_the_numbers_and_layouts_are_those_of_the_headers(machine):
    known = ARCHITECTURES[machine]
    compiler = "gcc" if known is NATIVE else f"{machine}-linux-gnu-gcc"
    assert numbers_of(compiler, ARCHITECTURES["x86_64"].numbers) == known.numbers
    facts = {
        f"AUDIT_ARCH_{machine.upper()}": known.audit,
        "offsetof(struct stat, st_mode)": known.mode_in_stat,
        "offsetof(struct stat, st_rdev)": known.rdev_in_stat,
        "sizeof(struct stat)": known.stat_size,
        "sizeof(struct epoll_event)": known.epoll_event.size,
    }
    headers = "stddef.h", "linux/audit.h", "sys/stat.h", "sys/epoll.h"
    source = "".join(f"#include <{header}>\n" for header in headers)
    source += "".join(f'_Static_assert({fact} == {value}u, "");' for fact, value in facts.items())
    subprocess.run([compiler, "-fsyntax-only", "-xc", "-"], input=source, text=True, check=True)
