"""What a cable carries, which need not be what its receiver is set to."""

import enum
import errno
from dataclasses import dataclass

from v4l2kit import abi
from v4l2kit.timings import Timings


class Reception(enum.Enum):
    LOCKED = "locked"
    NO_CABLE = "no-cable"
    NO_LOCK = "no-lock"
    OUT_OF_RANGE = "out-of-range"


RECEPTION_OF = {
    errno.ENOLINK: Reception.NO_CABLE,
    errno.ENOLCK: Reception.NO_LOCK,
    errno.ERANGE: Reception.OUT_OF_RANGE,
}


@dataclass(frozen=True)
class Signal:
    """A locked signal with neither timings nor a standard follows the receiver's setting."""

    name: str
    reception: Reception = Reception.LOCKED
    timings: Timings | None = None
    std: abi.Std | None = None
