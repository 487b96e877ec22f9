"""Every number of the FUSE codec, against the C compiler's."""

import enum

import pytest

from support.headers import Headers
from v4l2emu.serve.fuse import protocol
from v4l2kit.abi import Struct


def facts():
    for name, value in vars(protocol).items():
        if name.isupper() and isinstance(value, int):
            prefixed = name.startswith(("FOPEN_", "FATTR_", "CUSE_"))
            if name != "MINOR_VERSION":
                yield name if prefixed else f"FUSE_{name}", value
        elif isinstance(value, enum.EnumType):
            prefix = "FUSE_NOTIFY_" if value is protocol.Notify else "FUSE_"
            yield from ((prefix + member.name, member) for member in value)
        elif isinstance(value, type) and Struct in value.__bases__:
            tag, definition = f"struct {value.c_name}", value.definition
            yield f"sizeof({tag})", value.sizeof
            for field, offset in definition.offsets.items():
                yield f"offsetof({tag}, {field})", offset
                yield f"sizeof((({tag} *)0)->{field})", definition.fields[field].sizeof()


@pytest.fixture
def headers(tmp_path):
    headers = Headers(tmp_path, linux_6_12=True)
    (tmp_path / "linux/fuse.h").symlink_to(
        (tmp_path / "linux/videodev2.h").resolve().with_name("fuse.h")
    )
    headers.compiler += ["-include", "linux/fuse.h"]
    return headers


def test_the_codec_agrees_with_linux_6_12(headers):
    ours = dict(facts())
    assert len(ours) > 300
    assert headers.evaluate(list(ours)) == ours


def test_we_claim_no_later_version_than_we_were_checked_against(headers):
    [theirs] = headers.evaluate(["FUSE_KERNEL_MINOR_VERSION"]).values()
    assert theirs >= protocol.MINOR_VERSION
