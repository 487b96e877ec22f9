import errno
import os

import pytest

import v4l2kit
from v4l2kit import BufType, Cap, abi


def test_a_node_tells_its_own_capabilities_apart_from_the_cards(hdmi):
    info = hdmi.info
    assert info.driver and info.card and info.bus_info and info.version >= (5, 15, 0)
    assert Cap.DEVICE_CAPS in info.card_capabilities and Cap.DEVICE_CAPS not in info.capabilities
    assert info.types == (BufType.VIDEO_CAPTURE,)


def test_an_error_names_the_node_the_ioctl_and_the_meaning(hdmi):
    with pytest.raises(v4l2kit.InvalidArgumentError) as caught:
        hdmi.set_input(99)
    error = caught.value
    assert isinstance(error, OSError)
    assert (error.errno, error.operation, error.filename) == (errno.EINVAL, "S_INPUT", hdmi.name)
    assert str(error).startswith(f"{hdmi.name}: S_INPUT: invalid argument (EINVAL)")


def test_a_lower_priority_cannot_change_settings(rig, hdmi):
    other = rig.again(hdmi)
    other.set_priority(abi.Priority.RECORD)
    assert hdmi.get_priority() == abi.Priority.RECORD
    with pytest.raises(v4l2kit.BusyError):
        hdmi.set_format("UYVY")
    other.close()
    assert hdmi.set_format("UYVY").pixelformat == "UYVY"


def test_log_status_changes_nothing(hdmi):
    before = hdmi.get_format()
    hdmi.log_status()
    assert hdmi.get_format() == before


def test_a_raw_ioctl_takes_a_struct_or_a_number_with_bytes(hdmi):
    typed = hdmi.ioctl(abi.VIDIOC_QUERYCAP)
    assert typed.card == hdmi.info.card
    assert hdmi.ioctl(abi.VIDIOC_QUERYCAP.number) == typed.pack()
    assert hdmi.ioctl(abi.VIDIOC_QUERYCAP.number - 2**32) == typed.pack()


def test_a_raw_argument_of_the_wrong_size_never_reaches_the_driver(hdmi):
    with pytest.raises(ValueError, match="takes 104 bytes, not 4"):
        hdmi.ioctl(abi.VIDIOC_QUERYCAP.number, bytes(4))
    with pytest.raises(TypeError, match="G_FMT takes Format"):
        hdmi.ioctl(abi.VIDIOC_G_FMT, abi.IntArg())


def test_an_unknown_ioctl_is_unsupported(hdmi):
    with pytest.raises(v4l2kit.UnsupportedError, match="ioctl 0x000056bf"):
        hdmi.ioctl(0x56BF)


def test_a_bad_pointer_is_efault(hdmi):
    with pytest.raises(v4l2kit.DeviceError) as caught:
        hdmi.ioctl(abi.VIDIOC_G_EXT_CTRLS, abi.ExtControls(count=1, controls=16))
    assert caught.value.errno == errno.EFAULT


@pytest.mark.needs("mmap")
def test_raw_calls_are_enough_to_stream(hdmi):
    kind = {"type": BufType.VIDEO_CAPTURE, "memory": abi.Memory.MMAP}
    count = hdmi.ioctl(abi.VIDIOC_REQBUFS, abi.RequestBuffers(2, **kind)).count
    buffers = [hdmi.ioctl(abi.VIDIOC_QUERYBUF, abi.Buffer(i, **kind)) for i in range(count)]
    views = [hdmi.mmap(buffer.m, buffer.length) for buffer in buffers]
    hdmi.ioctl(abi.VIDIOC_QBUF, buffers[0])
    hdmi.ioctl(abi.VIDIOC_QBUF, buffers[1])
    hdmi.ioctl(abi.VIDIOC_STREAMON, abi.IntArg(BufType.VIDEO_CAPTURE))
    for index in range(2):
        assert hdmi.poll(v4l2kit.POLLIN, 10) == v4l2kit.POLLIN
        assert hdmi.ioctl(abi.VIDIOC_DQBUF, abi.Buffer(**kind)).index == index
        assert any(views[index][:64])
    assert hdmi.poll(v4l2kit.POLLIN, 0) == 0
    with pytest.raises(BlockingIOError):
        hdmi.ioctl(abi.VIDIOC_DQBUF, abi.Buffer(**kind))


@pytest.mark.needs("descriptor")
def test_the_descriptor_does_not_block_and_is_not_inherited(hdmi):
    assert not os.get_blocking(hdmi.fileno()) and not os.get_inheritable(hdmi.fileno())


def test_closing_a_device_closes_its_streams_and_frees_the_card(rig, hdmi):
    frames = hdmi.capture()
    frame = frames.get()
    hdmi.close()
    hdmi.close()
    assert frames.closed and frame.released
    for use in (hdmi.get_format, frames.get):
        with pytest.raises(ValueError, match="is closed"):
            use()
    assert rig.again(hdmi).set_format("UYVY").pixelformat == "UYVY"
