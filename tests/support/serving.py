"""Running `v4l2emu serve` for the length of a test."""

import contextlib
import os
import subprocess
import tempfile
from pathlib import Path

import v4l2emu
from v4l2emu.serve.control import address

from .tools import V4L2EMU, missing, need

_CAP_SYS_ADMIN = 21


def _has_capability(bit):
    effective = Path("/proc/self/status").read_text().partition("CapEff:")[2].split()[0]
    return int(effective, 16) >> bit & 1


def need_fuse():
    if not os.access("/dev/fuse", os.R_OK | os.W_OK):
        missing("a /dev/fuse that this user can open")
    if os.geteuid():
        need("fusermount3")
    elif not _has_capability(_CAP_SYS_ADMIN):
        missing("CAP_SYS_ADMIN, to mount")


def serve_line(models, folder, options=(), program=V4L2EMU):
    """`models` is one name or path, or a list of them. Without a folder, the nodes are CUSE's."""
    models = [models] if isinstance(models, str | os.PathLike) else models
    way = ["--mount", folder] if folder else ["--cuse"]
    return [str(word) for word in (*program, "serve", *way, *options, *models)]


class Server:
    def __init__(self, process, listing, log):
        self.process = process
        self.listing = listing
        self.nodes = [Path(line.partition("\t")[0]) for line in listing.splitlines()]
        self._log = log

    @property
    def control(self):
        return v4l2emu.connect(self.process.pid)

    @property
    def environment(self):
        """With this, `v4l2emu.connect()` in another process finds this server."""
        [ours] = [name for name, pid in address.running().items() if pid == self.process.pid]
        return os.environ | {address.VARIABLE: ours}

    @property
    def log(self):
        """What it has written to its standard error."""
        return os.pread(self._log.fileno(), 1 << 20, 0).decode()


@contextlib.contextmanager
def serve(models, folder, *, options=(), program=V4L2EMU, **keywords):
    """A Server whose nodes are ready. It must log no traceback. Other keywords are Popen's."""
    if folder:
        need_fuse()
    line = serve_line(models, folder, options, program)
    with (
        tempfile.TemporaryFile() as log,
        subprocess.Popen(line, stdout=subprocess.PIPE, stderr=log, **keywords) as process,
    ):
        try:
            server = Server(process, process.stdout.read1(1 << 20).decode(), log)
            assert server.nodes, server.log
            yield server
        finally:
            process.terminate()
            try:
                process.wait(30)
            finally:
                process.kill()
        assert "Traceback" not in server.log, server.log
