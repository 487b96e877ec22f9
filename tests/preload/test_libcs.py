"""The shim is in every process of a run: with any C library, allocator, checker and compiler."""

import collections
import platform
import re
import subprocess

import pytest

from support.running import run
from support.tools import need
from v4l2emu.serve.preload.runtime import SHIM

FIRST_VERSION = {"x86_64": "GLIBC_2.2.5", "aarch64": "GLIBC_2.17"}.get(platform.machine())
SOME_SCENARIOS = [
    "a_mapping_shows_the_frames",
    "epoll_follows_add_modify_and_delete",
    "flock_belongs_to_the_handle_and_ends_with_its_last_descriptor",
    "poll_tells_frames_events_and_errors_apart",
]
BYSTANDER = """
    #include <dirent.h>
    #include <fcntl.h>
    #include <glob.h>
    #include <poll.h>
    #include <stdio.h>
    #include <stdlib.h>
    #include <string.h>
    #include <sys/select.h>
    #include <sys/stat.h>
    #include <sys/wait.h>
    #include <unistd.h>

    int main(void)
    {
        char on_stack[64], *on_heap = strdup("/etc/group"), *real = realpath("/etc/.", NULL);
        struct pollfd entry;
        struct dirent **list;
        fd_set set;
        glob_t found;

        entry.fd = open(strcpy(on_stack, "/etc/passwd"), O_RDONLY);
        entry.events = POLLIN;
        FD_ZERO(&set);
        FD_SET(entry.fd, &set);
        printf("%d %d ", poll(&entry, 1, 0), select(entry.fd + 1, &set, NULL, NULL, NULL));
        printf("%d %d %s ", fclose(fopen(on_heap, "r")), mkdir(on_heap, 0), real);
        DIR *directory = opendir("/");
        while (readdir(directory))
            ;
        int count = scandir("/", &list, NULL, alphasort);
        printf("%d %d\\n", count > 2, glob("/etc/passw[d]", 0, NULL, &found));
        while (count)
            free(list[--count]);
        free(list), free(real), free(on_heap), globfree(&found), closedir(directory);
        fflush(stdout);
        return fork() ? wait(NULL) < 0 : 0;
    }
"""
BYSTANDER_SAYS = "1 1 0 -1 /etc 1 0\n"


def symbols(library):
    """The dynamic symbols, as (name, version, defined, weak)."""
    table = subprocess.check_output([need("readelf"), "-W", "--dyn-syms", library], text=True)
    rows = re.findall(r"(GLOBAL|WEAK) +\w+ +(?:\[\w+\] +)?(\w+) (\w+)(@+[\w.]+)?", table)
    return [(name, version, where != "UND", bind == "WEAK") for bind, where, name, version in rows]


def library(compiler, name):
    return subprocess.check_output([need(compiler), f"-print-file-name={name}"], text=True).strip()


def assert_offers_every_version(shim, libc):
    ours, theirs = ({row[:2] for row in symbols(each) if row[2]} for each in (shim, libc))
    wrapped = {name for name, _ in ours}
    counts = collections.Counter(name for name, _ in theirs)
    twice = {name for name in wrapped if counts[name] > 1}
    assert "glob" in twice
    assert {row for row in ours if row[0] in twice} == {row for row in theirs if row[0] in twice}


def test_a_function_of_which_libc_has_several_versions_is_wrapped_in_each():
    assert_offers_every_version(SHIM, library("gcc", "libc.so.6"))


@pytest.mark.skipif(not FIRST_VERSION, reason="the shim knows no versions on this architecture")
def test_the_shim_loads_into_an_older_glibc_than_it_was_built_with():
    needed = {version for _, version, defined, _ in symbols(SHIM) if version and not defined}
    assert max(int(version.split(".")[1]) for version in needed) <= 17
    dynamic = subprocess.check_output([need("readelf"), "-d", SHIM], text=True)
    assert "[libdl.so.2]" in dynamic and "[libpthread.so.0]" in dynamic


@pytest.mark.skipif(not FIRST_VERSION, reason="the shim knows no versions on this architecture")
@pytest.mark.parametrize("old", [False, True])
def test_a_program_gets_the_version_that_it_was_linked_with(card, compile_c, tmp_path, old):
    binding = "".join(
        f'__asm__(".symver {name}, {name}@{FIRST_VERSION}");' for name in ("glob", "realpath") * old
    )
    source = f"""
        #define _GNU_SOURCE
        #include <dirent.h>
        #include <glob.h>
        #include <stdio.h>
        #include <stdlib.h>
        #include <sys/stat.h>
        {binding}
        static int asked;
        static int ask(const char *path, struct stat *status)
        {{
            return asked++, lstat(path, status);
        }}
        int main(void)
        {{
            /* The old glob never calls gl_lstat, which its callers left undefined. */
            glob_t own = {{.gl_stat = stat, .gl_lstat = ask}}, node;
            char real[4096];

            glob("/etc/passwd", GLOB_ALTDIRFUNC, NULL, &own);
            printf("%d %d\\n", realpath("/etc", NULL) != NULL, asked);
            return glob("/dev/vid[e]o0", 0, NULL, &node) || !realpath("/dev/video0", real);
        }}
    """
    program = compile_c("versioned", source, "-U_FORTIFY_SOURCE")
    without = subprocess.run([program], capture_output=True, text=True).stdout
    assert card.run([program]).stdout == without
    assert without.split()[1] == ("0" if old else "1")


def test_an_allocator_can_make_its_system_calls_without_entering_dlsym(card, compile_c):
    """Before glibc 2.34, dlsym allocates; jemalloc would wait for itself."""
    source = """
        #define _GNU_SOURCE
        #include <dlfcn.h>
        #include <fcntl.h>
        #include <sys/mman.h>
        #include <sys/syscall.h>
        #include <unistd.h>
        static int setting_up, wrong;
        void *dlsym(void *restrict handle, const char *restrict name)
        {
            if (setting_up)
                __builtin_trap();
            return (void)handle, (void)name, NULL;
        }
        static void set_up(void)
        {
            char byte;

            setting_up = 1;
            int fd = (int)syscall(SYS_openat, AT_FDCWD, "/etc/passwd", O_RDONLY);
            wrong = syscall(SYS_read, fd, &byte, 1) != 1 || read(fd, &byte, 1) != 1;
            wrong |= open("/absent", O_RDONLY) != -1 || fcntl(fd, F_SETFD, FD_CLOEXEC);
            wrong |= access("/", F_OK) || readlink("/", &byte, 1) != -1 || write(1, "", 0);
            wrong |= mmap(NULL, 1, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0) == MAP_FAILED;
            _exit(wrong);
        }
        __attribute__((section(".preinit_array"), used)) static void (*first)(void) = set_up;
        int main(void) { return 9; }
    """
    card.run([compile_c("allocator", source, "-rdynamic")])


def test_a_bystander_is_clean_under_valgrind(card, compile_c):
    checks = ["--error-exitcode=9", "--leak-check=full", "--errors-for-leak-kinds=all", "-q"]
    done = card.run([need("valgrind"), *checks, compile_c("bystander", BYSTANDER)])
    assert (done.stdout, done.stderr) == (BYSTANDER_SAYS, "")


def test_a_capture_is_clean_under_valgrind(card, client):
    done = card.run([need("valgrind"), "--error-exitcode=9", "-q", client, SOME_SCENARIOS[0]])
    assert done.stderr == ""


def test_a_musl_bystander_runs_as_the_command_and_as_a_child(compile_c):
    program = compile_c("bystander", BYSTANDER, compiler="musl-gcc")
    for command in ([program], ["sh", "-c", f"{program} < /dev/video0"]):
        done = run("hdmi-capture", command, options=["--intercept=preload"])
        assert (done.stdout, done.stderr) == (BYSTANDER_SAYS, "")


@pytest.mark.parametrize("scenario", SOME_SCENARIOS)
def test_a_musl_program_is_served(card, musl_client, scenario):
    card.run([musl_client, scenario], timeout=20)


def test_a_shim_built_with_clang_serves(card, client, compile_shim):
    shim = compile_shim("-O2", compiler="clang")
    for scenario in SOME_SCENARIOS:
        card.run([client, scenario], env={"LD_PRELOAD": str(shim)}, timeout=20)


@pytest.fixture(scope="module")
def arm_shim(compile_shim):
    return compile_shim("-O2", compiler="aarch64-linux-gnu-gcc")


def test_the_shim_for_aarch64_wraps_each_version_and_needs_nothing_that_musl_lacks(arm_shim):
    assert_offers_every_version(arm_shim, library("aarch64-linux-gnu-gcc", "libc.so.6"))
    need("musl-gcc")
    musl = {row[0] for row in symbols(f"/lib/ld-musl-{platform.machine()}.so.1") if row[2]}
    assert {name for name, _, defined, weak in symbols(arm_shim) if not (defined or weak)} <= musl


def test_the_shim_for_aarch64_serves(card, compile_c, client_sources, arm_shim):
    compiler = "aarch64-linux-gnu-gcc"
    client = compile_c("client", client_sources, compiler=compiler)
    root = library(compiler, "libc.so.6").removesuffix("/libc.so.6") + "/.."
    emulated = [need("qemu-aarch64"), "-L", root, "-E", f"LD_PRELOAD={arm_shim}"]
    for scenario in SOME_SCENARIOS:
        card.run([*emulated, client, scenario], env={"LD_PRELOAD": ""}, timeout=60)
