"""Digital video timings: the kernel's presets, and the CVT and GTF formulas.

preset("1920x1080p59.94").frame_rate   # Fraction(60000, 1001)
cvt(1600, 900, 60, reduced_blanking=1).pixelclock
"""

from ._detect import is_cvt_or_gtf
from ._formulas import cvt, gtf
from ._lookup import by_vic, preset
from ._presets import KERNEL_PRESETS, PRESETS
from ._timings import Timings

__all__ = [
    "KERNEL_PRESETS",
    "PRESETS",
    "Timings",
    "by_vic",
    "cvt",
    "gtf",
    "is_cvt_or_gtf",
    "preset",
]
