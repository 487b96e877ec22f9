"""The differences from uvcvideo that we accept. docs/fidelity.md shows this table."""

from v4l2kit.abi import Memory
from vivid import accepted
from vivid.accepted import Difference

from . import camera

ACCEPTED = (
    Difference(
        ("QUERYBUF", "QBUF", "DQBUF"),
        ("m",),
        "The offset of an MMAP buffer is a cookie, which each side makes up in its own way.",
        lambda m, real, ours: m.real["memory"] is Memory.MMAP,
    ),
    Difference(
        ("QUERYBUF", "DQBUF"),
        ("bytesused",),
        "The two cameras show different pictures, so their JPEGs differ in length.",
        lambda m, real, ours: real == len(camera.JPEG) and ours > 0,
    ),
    Difference(
        ("S_PARM",),
        ("readbuffers",),
        "uvcvideo hands back what the program left in this field. We clear it, as its G_PARM does.",
        lambda m, real, ours: (real, ours) == (m.request["capture.readbuffers"], 0),
    ),
    Difference(
        ("S_FMT", "TRY_FMT"),
        ("quantization",),
        "uvcvideo hands back what was asked for, without applying it. We give the true one.",
        lambda m, real, ours: (real, ours) == (m.request["pix.quantization"], 0),
    ),
    Difference(
        ("STREAMOFF",),
        ("errno",),
        "With a wrong buffer type, uvcvideo stops nothing and reports success. We give EINVAL.",
        lambda m, real, ours: (real, ours) == ("success", "EINVAL") and m.request["value"] != 1,
    ),
)

if __name__ == "__main__":
    print(accepted.as_table(ACCEPTED))
