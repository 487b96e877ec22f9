"""Every ioctl of the kernel's headers is either emulated or known not to be."""

import re
from pathlib import Path

import pytest
from click.testing import CliRunner

import v4l2kit
from support.headers import Headers
from v4l2emu.cli import main
from v4l2emu.model.unemulated import UNEMULATED
from v4l2kit import abi


def test_the_table_has_exactly_the_kernels_other_ioctls(tmp_path):
    headers = Headers(tmp_path, linux_6_12=True)
    kernel = Path(tmp_path, "linux/videodev2.h").resolve().parent
    for name in ("media.h", "uvcvideo.h"):
        headers.compiler += ["-D__user=", "-include", str(kernel / name)]
    is_ioctl = re.compile("VIDIOC_|MEDIA_(REQUEST_)?IOC_|UVCIOC_").match
    numbers = headers.evaluate(sorted(set(filter(is_ioctl, headers.macros())) - set(abi.__all__)))
    assert {name.removeprefix("VIDIOC_"): n for name, n in numbers.items()} == UNEMULATED


@pytest.mark.parametrize(("name", "number"), UNEMULATED.items())
def test_explain_says_so_by_name_and_by_number(name, number):
    # Without a direction it would be a mask of standards, so strace's spelling is needed.
    spelled = f"_IOC(_IOC_NONE, {number >> 8:#x}, {number & 0xFF:#x}, 0)"
    for word in (name, hex(number) if number >> 30 else spelled):
        text = " ".join(CliRunner().invoke(main, ["explain", word]).stdout.split())
        assert f"{name} is an ioctl of the kernel, but is not emulated" in text


def test_a_card_gives_that_as_its_reason():
    with (
        v4l2kit.open("emu:csi-bridge#v4l-subdev0") as bridge,
        pytest.raises(v4l2kit.UnsupportedError, match="DBG_G_REGISTER is not emulated"),
    ):
        bridge.ioctl(UNEMULATED["DBG_G_REGISTER"])
