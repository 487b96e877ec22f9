"""The differences from vimc that we accept. docs/fidelity.md shows this table."""

from vivid import accepted
from vivid.accepted import Difference

ACCEPTED = (
    Difference(
        ("QBUF",),
        ("m",),
        "The offset of an MMAP buffer is a cookie, which each side makes up in its own way.",
        lambda m, real, ours: m.real["index"] > 0,
    ),
    Difference(
        ("QUERY_EXT_CTRL",),
        ("name",),
        "A model cannot name a class of controls that the driver has made up.",
        lambda m, real, ours: (real, ours) == ("VIMC Controls", "Other Controls"),
    ),
)

if __name__ == "__main__":
    print(accepted.as_table(ACCEPTED))
