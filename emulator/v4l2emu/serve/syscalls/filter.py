"""The seccomp filter, which stops a program at the calls that may concern a card."""

import ctypes
import errno
import fcntl
import mmap
import struct
from collections.abc import Iterable, Sequence

from . import kernel
from .numbers import NATIVE

_INSTRUCTION = struct.Struct("=HBBI")
_LOAD, _AND, _IF_EQUAL, _RETURN = 0x20, 0x54, 0x15, 0x06
_ALLOW, _NOTIFY = 0x7FFF0000, 0x7FC00000
_NUMBER_AT, _ARCHITECTURE_AT, _ARGUMENTS_AT = 0, 4, 16
_SET_MODE_FILTER, _SPEC_ALLOW, _NEW_LISTENER, _WAIT_KILLABLE_RECV = 1, 4, 8, 32
_PR_SET_NO_NEW_PRIVS = 38

_LOCKS = (
    *(fcntl.F_GETLK, fcntl.F_SETLK, fcntl.F_SETLKW),
    *(fcntl.F_OFD_GETLK, fcntl.F_OFD_SETLK, fcntl.F_OFD_SETLKW),
)
# These stop only if the bits of one argument have one of the values.
_ONLY_IF: dict[str, tuple[int, int, Sequence[int]]] = {
    # V4L2, media, UVC and DMA buffers
    "ioctl": (1, 0xFF00, [letter << 8 for letter in b"V|ub"]),
    "mmap": (3, mmap.MAP_ANONYMOUS, [0]),
    "fcntl": (1, 0xFFFFFFFF, _LOCKS),
}


def program(names: Iterable[str]) -> bytes:
    """The filter that stops at these calls. It lets those of another architecture pass."""
    code = [(_LOAD, 0, 0, _ARCHITECTURE_AT), (_IF_EQUAL, 1, 0, NATIVE.audit)]
    code += [(_RETURN, 0, 0, _ALLOW), (_LOAD, 0, 0, _NUMBER_AT)]
    for name in sorted(NATIVE.numbers.keys() & names):
        verdict = []
        if name in _ONLY_IF:
            index, bits, values = _ONLY_IF[name]
            verdict += [(_LOAD, 0, 0, _ARGUMENTS_AT + 8 * index), (_AND, 0, 0, bits)]
            verdict += [(_IF_EQUAL, len(values) - i, 0, value) for i, value in enumerate(values)]
            verdict.append((_RETURN, 0, 0, _ALLOW))
        verdict.append((_RETURN, 0, 0, _NOTIFY))
        code += [(_IF_EQUAL, 0, len(verdict), NATIVE.numbers[name]), *verdict]
    code.append((_RETURN, 0, 0, _ALLOW))
    return b"".join(_INSTRUCTION.pack(*instruction) for instruction in code)


def install(code: bytes) -> int:
    """On this thread and all that it starts, for good. Returns the listener."""
    memory = ctypes.create_string_buffer(code)
    description = struct.pack("HP", len(code) // _INSTRUCTION.size, ctypes.addressof(memory))

    def attempt() -> int:
        flags = _NEW_LISTENER | _SPEC_ALLOW  # It is no sandbox, so it need not slow the CPU.
        try:
            # Else a signal could make a program repeat a call that we have carried out.
            return kernel.call(
                "seccomp", _SET_MODE_FILTER, flags | _WAIT_KILLABLE_RECV, description
            )
        except OSError as error:
            if error.errno != errno.EINVAL:
                raise
        return kernel.call("seccomp", _SET_MODE_FILTER, flags, description)  # before Linux 5.19

    try:
        return attempt()
    except PermissionError:  # Without CAP_SYS_ADMIN, setuid must lose its effect first.
        ctypes.CDLL(None).prctl(_PR_SET_NO_NEW_PRIVS, *map(ctypes.c_ulong, (1, 0, 0, 0)))
        return attempt()
