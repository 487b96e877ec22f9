import errno

import pytest

import v4l2kit


def test_a_subdevice_has_no_queue(subdev):
    assert subdev.info.types == ()
    with pytest.raises(v4l2kit.UnsupportedError, match="it has no buffers"):
        subdev.capture()


def test_trying_a_pad_format_changes_nothing(subdev):
    before = subdev.get_pad_format()
    code = next(each for each in subdev.enum_mbus_codes() if each != before.code)
    assert subdev.try_pad_format(before.replace(code=code)).code == code
    assert subdev.get_pad_format() == before
    assert subdev.set_pad_format(before.replace(code=code)) == subdev.get_pad_format() != before
    subdev.set_pad_format(before)


def test_a_pad_lists_the_size_that_it_has(subdev):
    format = subdev.get_pad_format()
    size = format.width, format.height
    assert any(each == size or size in each for each in subdev.enum_pad_sizes(format.code))


def test_a_subdevice_takes_timings(subdev):
    assert "1280x720p60" in [each.name for each in subdev.enum_dv_timings()]
    assert subdev.set_dv_timings("1280x720p60") == subdev.get_dv_timings()
    assert subdev.get_pad_format().width == 1280
    subdev.set_dv_timings(subdev.query_dv_timings())


def test_a_read_only_subdevice_refuses_changes(read_only_subdev):
    format = read_only_subdev.get_pad_format()
    assert read_only_subdev.try_pad_format(format) == format
    for change, value in (
        (read_only_subdev.set_pad_format, format),
        (read_only_subdev.set_dv_timings, "1280x720p60"),
        (read_only_subdev.set_standard, "PAL"),
    ):
        with pytest.raises(v4l2kit.DeniedError) as caught:
            change(value)
        assert caught.value.errno == errno.EPERM
