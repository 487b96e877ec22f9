"""Every way in which the kernels that we mimic differ."""

from dataclasses import dataclass

from v4l2kit.abi import VIDEO_MAX_FRAME, FmtFlag

from ...model.card import Kernel


@dataclass(frozen=True)
class KernelLevel:
    name: str
    """Also selects the descriptions of formats: "Y/CbCr 4:2:0" became "Y/UV 4:2:0"."""
    version: int
    missing_ioctls: frozenset[str]
    missing_format_flags: FmtFlag
    """Without META_LINE_BASED, the metadata format has no width, height or bytesperline."""
    max_buffers: int
    reports_max_buffers: bool
    """CREATE_BUFS fills in `max_num_buffers`, which was reserved before."""
    spare_buffers: int
    """What REQBUFS grants at least beyond those that must be queued before frames begin."""
    failed_fileio_disowns: bool
    """A read() or write() that buffers stand in the way of leaves them without an owner."""
    ancillary_links: bool


LEVELS = {
    Kernel.V5_15: KernelLevel(
        name="5.15",
        version=0x050F00,
        missing_ioctls=frozenset(
            {
                "REMOVE_BUFS",
                "SUBDEV_G_CLIENT_CAP",
                "SUBDEV_S_CLIENT_CAP",
                "SUBDEV_G_ROUTING",
                "SUBDEV_S_ROUTING",
            }
        ),
        missing_format_flags=FmtFlag.META_LINE_BASED,
        max_buffers=VIDEO_MAX_FRAME,
        reports_max_buffers=False,
        spare_buffers=0,
        failed_fileio_disowns=False,
        ancillary_links=False,
    ),
    Kernel.V6_12: KernelLevel(
        name="6.12",
        version=0x060C00,
        missing_ioctls=frozenset(),
        missing_format_flags=FmtFlag(0),
        max_buffers=1024,
        reports_max_buffers=True,
        spare_buffers=1,
        failed_fileio_disowns=True,
        ancillary_links=True,
    ),
}
