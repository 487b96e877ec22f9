import pytest

from support.bench import Bench, model, opened, refused
from v4l2emu.core.base.state import OperatorError
from v4l2kit import abi
from v4l2kit.abi import BufCap, Memory


@pytest.mark.parametrize(
    ("kernel", "version", "description", "most"),
    [("5.15", 0x050F, "Y/CbCr 4:2:0", 32), ("6.12", 0x060C, "Y/UV 4:2:0", 64)],
)
def test_the_level_sets_the_version_the_descriptions_and_the_most_buffers(
    kernel, version, description, most
):
    card = opened(model(kernel=kernel, formats=["NV12"], buffers={"max": 64}))
    assert card.QUERYCAP().version >> 8 == version
    assert (card.ENUM_FMT().description, card.allocate(99)) == (description, most)


def test_what_was_reserved_in_5_15_stays_zero_there():
    old, new = (
        opened(kernel=kernel).CREATE_BUFS(memory=Memory.MMAP, format=opened().G_FMT())
        for kernel in ("5.15", "6.12")
    )
    assert (old.max_num_buffers, new.max_num_buffers) == (0, 32)
    added = BufCap.SUPPORTS_MAX_NUM_BUFFERS | BufCap.SUPPORTS_REMOVE_BUFS
    assert new.capabilities ^ old.capabilities == added


def test_5_15_lacks_the_newer_ioctls_and_line_based_metadata():
    bench = Bench("csi-bridge", kernel="5.15")
    card = bench.open("video2")
    assert card.ENUM_FMT().flags == 0
    assert card.G_FMT().meta == abi.MetaFormat(abi.fourcc("MET8"), 1280)
    for call in (card.REMOVE_BUFS, bench.open("v4l-subdev0").SUBDEV_G_CLIENT_CAP):
        with refused("ENOTTY", "5.15"):
            call()


def test_an_unknown_level_is_refused():
    with pytest.raises(OperatorError, match="kernel"):
        opened(kernel="2.6")
