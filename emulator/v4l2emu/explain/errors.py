"""An errno and the calls that can give it, and the system calls that are not ioctls."""

import errno
import os

from v4l2kit import abi

from .ioctls import errors_of
from .sheet import Sheet
from .texts import texts

_ALIASES = {"select": "poll", "epoll": "poll", "ppoll": "poll", "epoll_wait": "poll"}
_POLL_BITS = "pollin", "pollout", "pollpri", "pollerr", "pollhup"


def calls() -> list[str]:
    return [name for name in texts("calls") if name != "drivers"]


def call_named(word: str) -> str | None:
    name = word.lower().removesuffix("()")
    name = "poll" if name in _POLL_BITS else _ALIASES.get(name, name)
    return name if name in calls() else None


def explain_call(sheet: Sheet, name: str) -> None:
    errors = dict(texts("calls")[name])
    sheet.heading(f"{name}()")
    sheet.paragraph(errors.pop("does"))
    sheet.heading("Errors")
    sheet.table(errors.items())


def errnos() -> list[str]:
    return sorted(name for name in vars(errno) if name.startswith("E"))


def _name(code: int) -> str:
    """Of two names for one number, the one that the calls go by."""
    return "EAGAIN" if code == errno.EAGAIN else errno.errorcode[code]


def errno_named(word: str) -> str | None:
    """By its name, its decimal number, as the kernel logs either with a minus, or its message."""
    bare = word.upper().removeprefix("ERRNO").strip(" =:").removeprefix("-")
    for code in errno.errorcode:
        if bare in (str(code), os.strerror(code).upper()):
            return _name(code)
    return _name(getattr(errno, bare)) if bare in errnos() else None


def explain_errno(sheet: Sheet, name: str) -> None:
    code = getattr(errno, name)
    sheet.heading(f"{name} ({code}): {os.strerror(code)}")
    by_cause: dict[str, list[str]] = {}
    for ioctl in abi.IOCTLS.values():
        if cause := errors_of(ioctl).get(name):
            by_cause.setdefault(cause, []).append(ioctl.name)
    for call, errors in texts("calls").items():
        if name in errors:
            title = f"{call}()" if call in calls() else "On real hardware"
            by_cause.setdefault(errors[name], []).append(title)
    for cause, names in by_cause.items():
        sheet.heading("Every ioctl" if len(names) >= len(abi.IOCTLS) else ", ".join(names))
        sheet.paragraph(cause)
    if not by_cause:
        sheet.paragraph("V4L2 gives it no meaning of its own. A driver may pass it on from below.")
