"""Makes the sequences on the real uvcvideo, inside the guest. Each gets a new camera."""

import marshal
import os
import struct
import subprocess
import threading
import time
from multiprocessing import get_context
from pathlib import Path

from uvc import camera
from vivid.player import Kernel, export_dmabufs, play

NODES = "video0", "video0", "video0", "video1", "video1", "media0"
"""By handle."""
DQBUF, WAITING_DQBUF = 0xC0585611, struct.pack("II52xI24x", 0, 1, 1)


def _wait_until(condition):
    while not condition():
        time.sleep(0.1)


class Uvc(Kernel):
    def plug(self):
        self._camera = get_context("spawn").Process(target=camera.plug_in, daemon=True)
        self._camera.start()
        _wait_until(Path("/dev/media0").exists)

    def unplug(self):
        self._camera.kill()
        _wait_until(lambda: not [*Path("/dev").glob("video*"), *Path("/dev").glob("media*")])
        time.sleep(0.5)

    def open(self, handle):
        self._fds[handle] = os.open(f"/dev/{NODES[handle]}", os.O_RDWR | os.O_NONBLOCK)

    def settle(self, handle, indexes):
        """A buffer of metadata is done with a frame, and not by waiting."""
        if NODES[handle] == "video0":
            super().settle(handle, indexes)

    def unplug_in_dqbuf(self, handle):
        os.set_blocking(self._fds[handle], True)
        began = time.monotonic()
        threading.Timer(1, self._camera.kill).start()
        try:
            self.ioctl(handle, DQBUF, bytearray(WAITING_DQBUF))
        finally:
            assert time.monotonic() - began >= 1, "the call did not wait"
            self.unplug()


def main():
    out = Path(os.environ["OUT"])
    subprocess.run(["modprobe", "-a", "vhci-hcd", "uvcvideo"], check=True)
    device = Uvc(None, 1)
    device.plug()
    export_dmabufs("/dev/video0")
    for number, calls in enumerate(marshal.loads((out / "calls").read_bytes())):
        device.unplug()
        device.plug()
        (out / str(number)).write_bytes(marshal.dumps(play(device, calls)))


if __name__ == "__main__":
    main()
