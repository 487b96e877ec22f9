"""Makes the sequences on the real vimc, inside the guest. The driver is loaded anew for each."""

import marshal
import os
import subprocess
from pathlib import Path

from vivid.player import Kernel, play

VIDEO = "video0", "video1", "video2"
NODES = *VIDEO, *(f"v4l-subdev{number}" for number in range(8)), "media0"
"""By handle."""


class Vimc(Kernel):
    def open(self, handle):
        self._fds[handle] = os.open(f"/dev/{NODES[handle]}", os.O_RDWR | os.O_NONBLOCK)

    def settle(self, handle, indexes):
        if NODES[handle] in VIDEO:
            super().settle(handle, indexes)


def main():
    out, device = Path(os.environ["OUT"]), Vimc(None, 1)
    for number, calls in enumerate(marshal.loads((out / "calls").read_bytes())):
        subprocess.run(["modprobe", "vimc"], check=True)
        (out / str(number)).write_bytes(marshal.dumps(play(device, calls)))
        subprocess.run(["rmmod", "vimc"], check=True)


if __name__ == "__main__":
    main()
