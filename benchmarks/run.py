"""`make bench`: prints the table of docs/performance.md. Arguments choose groups of rows."""

import sys

from converting import fed, rgb, video
from overheads import calls, sdk, shim, start, syscalls
from streaming import idle, memory, paced, scaling, unpaced

MEASURES = (
    *(calls, unpaced, start, sdk, rgb, video, shim, syscalls),
    *(paced, fed, memory, idle, scaling),
)
GROUPS = {group.__name__: group for group in MEASURES}

if unknown := set(sys.argv[1:]) - GROUPS.keys():
    sys.exit(f"no group {min(unknown)!r}; choose from {', '.join(GROUPS)}")
print("| What | Measured | Floor or peer | Result | Target | Met |\n|---|---|---|---|---|---|")
for name in sys.argv[1:] or GROUPS:
    for *cells, met in GROUPS[name]():
        print("|", " | ".join([*cells, "yes" if met else "**no**"]), "|", flush=True)
