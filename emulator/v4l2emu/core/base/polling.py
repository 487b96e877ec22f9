"""What a driver's poll gives for a buffer: POLLIN or POLLOUT, with its twin for normal data."""

from v4l2kit.transport import POLLIN, POLLOUT

READABLE = POLLIN | 0x040
WRITABLE = POLLOUT | 0x100
