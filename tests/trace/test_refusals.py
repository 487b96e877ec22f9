"""What the kernel refuses before or after a driver reaches the trace too."""

import json

import pytest

from support.running import python_line, run

PROGRAM = """
    import ctypes, errno, mmap, os
    from v4l2kit import abi

    libc = ctypes.CDLL(None, use_errno=True)
    libc.mmap.restype = ctypes.c_long
    long = ctypes.c_long
    fd, reader = os.open("/dev/video0", os.O_RDWR), os.open("/dev/video0", os.O_RDONLY)
    calls = [
        lambda: libc.ioctl(fd, long(abi.VIDIOC_S_FMT.number), long(8)),
        lambda: libc.ioctl(fd, long(abi.VIDIOC_QUERYCAP.number), long(8)),
        lambda: libc.ioctl(fd, long(abi.VIDIOC_G_INPUT.number), None),
        lambda: libc.mmap(None, long(4096), mmap.PROT_WRITE, mmap.MAP_SHARED, reader, long(0)),
        lambda: libc.mmap(None, long(4096), mmap.PROT_READ, mmap.MAP_SHARED, fd, long(0)),
        lambda: libc.write(reader, b"x", long(1)),
        lambda: libc.read(fd, long(8), long(100)),
    ]
    for call in calls:
        assert call() == -1
        print(errno.errorcode[ctypes.get_errno()])
"""
EXPECTED = [
    *(("S_FMT", "EFAULT"), ("QUERYCAP", "EFAULT"), ("G_INPUT", "EFAULT")),
    *(("mmap", "EACCES"), ("mmap", "EINVAL"), ("write", "EBADF"), ("read", "EFAULT")),
]


@pytest.mark.parametrize("way", ["preload", "syscalls"])
def test_each_is_traced_once(way, tmp_path):
    options = f"--intercept={way}", f"--trace={tmp_path / 'trace'}", "-v"
    done = run("analog-grabber", python_line(PROGRAM), options=options)
    lines = map(json.loads, (tmp_path / "trace").read_text().splitlines())
    assert done.stdout.split() == [errno for _, errno in EXPECTED]
    assert [(line["call"], line["errno"]) for line in lines if "errno" in line] == EXPECTED
