"""The numbers of the system calls, and the layouts, that differ between architectures."""

import os
import struct
from typing import NamedTuple


class Architecture(NamedTuple):
    audit: int
    """How a filter knows it."""
    numbers: dict[str, int]
    mode_in_stat: int
    uid_in_stat: int
    rdev_in_stat: int
    stat_size: int
    epoll_event: struct.Struct


# x86-64, then aarch64, which has only the newer form of many calls.
_NUMBERS = {
    "access": (21, None),
    "chmod": (90, None),
    "chown": (92, None),
    "copy_file_range": (326, 285),
    "creat": (85, None),
    "epoll_ctl": (233, 21),
    "epoll_pwait": (281, 22),
    "epoll_pwait2": (441, 441),
    "epoll_wait": (232, None),
    "faccessat": (269, 48),
    "faccessat2": (439, 439),
    "fchmod": (91, 52),
    "fchmodat": (268, 53),
    "fchown": (93, 55),
    "fchownat": (260, 54),
    "fcntl": (72, 25),
    "flock": (73, 32),
    "fstat": (5, 80),
    "fstatfs": (138, 44),
    "getdents64": (217, 61),
    "getxattr": (191, 8),
    "inotify_add_watch": (254, 27),
    "ioctl": (16, 29),
    "lchown": (94, None),
    "lgetxattr": (192, 9),
    "link": (86, None),
    "linkat": (265, 37),
    "listxattr": (194, 11),
    "llistxattr": (195, 12),
    "lremovexattr": (198, 15),
    "lseek": (8, 62),
    "lsetxattr": (189, 6),
    "lstat": (6, None),
    "mkdir": (83, None),
    "mkdirat": (258, 34),
    "mknod": (133, None),
    "mknodat": (259, 33),
    "mmap": (9, 222),
    "newfstatat": (262, 79),
    "open": (2, None),
    "openat": (257, 56),
    "openat2": (437, 437),
    "pidfd_getfd": (438, 438),
    "poll": (7, None),
    "ppoll": (271, 73),
    "pread64": (17, 67),
    "pselect6": (270, 72),
    "pwrite64": (18, 68),
    "read": (0, 63),
    "readlink": (89, None),
    "readlinkat": (267, 78),
    "readv": (19, 65),
    "removexattr": (197, 14),
    "rename": (82, None),
    "renameat": (264, 38),
    "renameat2": (316, 276),
    "rmdir": (84, None),
    "seccomp": (317, 277),
    "select": (23, None),
    "sendfile": (40, 71),
    "setxattr": (188, 5),
    "splice": (275, 76),
    "stat": (4, None),
    "statfs": (137, 43),
    "statx": (332, 291),
    "symlink": (88, None),
    "symlinkat": (266, 36),
    "truncate": (76, 45),
    "unlink": (87, None),
    "unlinkat": (263, 35),
    "utimensat": (280, 88),
    "write": (1, 64),
    "writev": (20, 66),
}


def _column(index: int) -> dict[str, int]:
    return {name: number for name, row in _NUMBERS.items() if (number := row[index]) is not None}


ARCHITECTURES = {
    "x86_64": Architecture(0xC000003E, _column(0), 24, 28, 40, 144, struct.Struct("=IQ")),
    "aarch64": Architecture(0xC00000B7, _column(1), 16, 24, 32, 128, struct.Struct("=I4xQ")),
}
SUPPORTED = os.uname().machine in ARCHITECTURES and struct.calcsize("P") == 8
NATIVE = ARCHITECTURES[os.uname().machine if SUPPORTED else "x86_64"]
NAMES = {number: name for name, number in NATIVE.numbers.items()}
