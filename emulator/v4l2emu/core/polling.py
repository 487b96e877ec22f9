"""The bits of poll(), with Linux's values on every system."""

POLLIN = 0x001
POLLPRI = 0x002
POLLOUT = 0x004
POLLERR = 0x008
POLLHUP = 0x010
READABLE = POLLIN | 0x040
WRITABLE = POLLOUT | 0x100
