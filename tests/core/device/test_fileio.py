import pytest

from support.bench import model, opened, refused
from support.pictures import assert_bars, frame_number
from v4l2kit.abi import Field

SIZE = 256 * 80 * 2


def test_each_read_gives_at_most_the_rest_of_one_frame():
    card = opened()
    parts = [card.read(1000), card.read()]
    assert [*map(len, parts)] == [1000, SIZE - 1000]
    assert_bars(card.decode([b"".join(parts)]))
    assert frame_number(card.decode([card.read()])) == 1


def test_a_compressed_frame_is_read_with_its_own_length():
    frame = opened(model(formats=["MJPG"])).read()
    assert (frame[:2], frame[-2:]) == (b"\xff\xd8", b"\xff\xd9")


def test_a_non_blocking_read_starts_the_capture():
    card = opened()
    card.blocking = False
    with refused("EAGAIN"):
        card.read()
    card.bench.wait(0.04)
    assert len(card.read()) == SIZE


def test_reading_excludes_streaming_and_changes_until_the_handle_is_closed():
    card = opened()
    card.read()
    other = card.another()
    for call in (card.allocate, card.set_format, other.read, lambda: card.STREAMOFF(card.type)):
        with refused("EBUSY"):
            call()
    card.close()
    assert other.allocate() == 2
    with refused("EBUSY", "REQBUFS(0)"):
        other.read()


@pytest.mark.parametrize("name", ["uvc-webcam", "hdmi-output", "jpeg-encoder"])
def test_a_node_without_read_says_invalid(name):
    with refused("EINVAL", "read()"):
        opened(name).read()


def test_a_capture_node_cannot_be_written():
    with refused("EINVAL", "write()"):
        opened().write(b"x")


def test_alternating_fields_cannot_be_read():
    card = opened("analog-grabber")
    card.set_format(field=Field.ALTERNATE)
    with refused("EINVAL", "ALTERNATE"):
        card.read()


def test_write_gathers_whole_frames_and_waits_for_room():
    card, sent = opened(model(type="output")), []
    card.machine.add_sink("video0", lambda planes, layout: sent.append(bytes(planes[0])))
    card.blocking = False
    assert [card.write(data) for data in (b"a" * 10, b"b" * SIZE, b"c" * SIZE)] == [
        10,
        SIZE - 10,
        SIZE,
    ]
    with refused("EAGAIN"):
        card.write(b"d")
    card.bench.wait(1)
    assert sent == [b"a" * 10 + b"b" * (SIZE - 10), b"c" * SIZE]
