"""Driving the programs that people use, and reading the pictures that they get."""

import contextlib
import http.client
import io
import json
import socket
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
from PIL import Image

from .pictures import BARS
from .tools import need


def frames_of(raw, width, height):
    return np.frombuffer(raw, np.uint8).reshape(-1, height, width, 3)


def decoded(image):
    return np.asarray(Image.open(io.BytesIO(image)).convert("RGB"))


def _ycbcr_matrix(red, blue):
    luma = np.array([red, 1 - red - blue, blue])
    return np.array([luma, ([0, 0, 1] - luma) / (2 - 2 * blue), ([1, 0, 0] - luma) / (2 - 2 * red)])


# What a program that reads every YCbCr format as BT.601 sees, before it clips.
_HD_CODES = _ycbcr_matrix(0.2126, 0.0722) @ np.transpose(BARS)
HD_BARS_READ_AS_SD = np.linalg.solve(_ycbcr_matrix(0.299, 0.114), _HD_CODES).T


def unexpanded(colours):
    """What a program sees that takes limited range for full."""
    return np.clip(16 + np.asarray(colours) * 219 / 255, 0, 255)


def wait_for(condition, seconds=60):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.05)
    return value


class Ustreamer:
    """A running ustreamer, seen as its viewers see it."""

    def __init__(self, folder):
        self.socket, self.log = Path(folder, "socket"), Path(folder, "log")

    def _get(self, path):
        with contextlib.closing(http.client.HTTPConnection("localhost")) as connection:
            connection.sock = socket.socket(socket.AF_UNIX)
            connection.sock.connect(str(self.socket))
            connection.request("GET", path)
            response = connection.getresponse()
            return response.headers, response.read()

    def snapshot(self):
        """Whether the picture is live, and the picture."""
        headers, jpeg = self._get("/snapshot")
        return json.loads(headers["X-UStreamer-Online"]), decoded(jpeg)

    def live_picture(self, width, height):
        """Waits for a live picture of this size."""

        def look():
            live, picture = self.snapshot()
            return live and picture.shape[:2] == (height, width) and [picture]

        return wait_for(look)[0]

    def wait_to_log(self, text):
        wait_for(lambda: text in self.log.read_text())


@contextlib.contextmanager
def ustreamer(runner, *options):
    """Serves /dev/video0 of a `v4l2emu.Runner` on a Unix socket."""
    # The path of a socket must be short, which pytest's tmp_path is not.
    with tempfile.TemporaryDirectory() as folder:
        server = Ustreamer(folder)
        line = [need("ustreamer"), f"--unix={server.socket}", "--workers=1", *options]
        with server.log.open("w") as log:
            process = runner.start(line, stdout=log, stderr=subprocess.STDOUT)
        try:
            server.wait_to_log("Starting HTTP eventloop")
            yield server
        finally:
            process.kill()
            process.wait()
            print(server.log.read_text())
