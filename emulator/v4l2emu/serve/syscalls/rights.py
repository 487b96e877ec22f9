"""What a program may do with a file of ours. We open it, so the kernel checks only our rights."""

import errno
import os
import stat

from ...core.base.refusal import Refusal
from .request import Request
from .view import Place

_REAL, _FOR_FILES = 0, 3
_CAP_DAC_OVERRIDE = 1 << 1


def user_of(request: Request) -> int:
    return request.status.number("Uid", _FOR_FILES)


def check(request: Request, place: Place, wanted: int, allow_other: bool, real: bool) -> None:
    """`wanted` is as for access(), and `real` means by the real user and group, as there."""
    found, status = os.stat(place.real, follow_symlinks=bool(place.node)), request.status
    user, group = (status.number(ids, _REAL if real else _FOR_FILES) for ids in ("Uid", "Gid"))
    capabilities = status.bits("CapPrm" if real else "CapEff") if not real or user == 0 else 0
    if capabilities & _CAP_DAC_OVERRIDE:
        granted = 0o7
    elif user != os.geteuid() and not allow_other:
        raise Refusal(errno.EACCES, "the cards are another user's")
    elif user == found.st_uid:
        granted = found.st_mode >> 6
    elif found.st_gid in (group, *map(int, status["Groups"])):
        granted = found.st_mode >> 3
    else:
        granted = found.st_mode
    ours = stat.S_ISLNK(found.st_mode) or os.access(place.real, wanted, effective_ids=True)
    # All but the nodes is read-only, to root as well.
    if wanted & ~granted or not ours or (wanted & os.W_OK and not place.node):
        raise Refusal(errno.EACCES, "its mode does not allow that")
