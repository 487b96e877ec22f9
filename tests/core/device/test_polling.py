from support.bench import ENCODER, model, opened, refused
from v4l2kit.abi import BufType, EventType
from v4l2kit.transport import POLLERR, POLLHUP, POLLIN, POLLOUT, POLLPRI

ALL = POLLIN | POLLOUT | POLLPRI


def test_a_capture_is_in_error_until_it_streams_and_has_had_a_buffer():
    card = opened("uvc-webcam")
    assert card.poll(POLLIN) == POLLERR
    card.allocate()
    assert card.poll(POLLIN) == POLLERR
    card.STREAMON(card.type)
    assert card.poll(POLLIN) == POLLERR
    card.buffer("QBUF")
    assert card.poll(ALL) == 0
    card.bench.wait(1)
    assert card.poll(ALL) == POLLIN
    card.buffer("DQBUF")
    assert card.poll(ALL) == 0
    card.STREAMOFF(card.type)
    assert card.poll(POLLIN) == POLLERR


def test_waiting_for_events_alone_is_no_error_and_starts_nothing():
    card = opened("hdmi-capture")
    card.SUBSCRIBE_EVENT(EventType.SOURCE_CHANGE)
    assert card.poll(POLLPRI) == 0
    card.set_signal("no-cable")
    assert card.poll(POLLPRI) == POLLPRI
    card.DQEVENT()
    assert (card.poll(POLLPRI), card.allocate()) == (0, 2)


def test_polling_before_reqbufs_starts_read_unless_it_is_passive():
    card = opened()
    assert card.handle.poll(POLLIN, passive=True) == POLLERR
    assert card.allocate(0) == 0
    assert card.poll(POLLIN) == 0
    with refused("EBUSY", "poll()"):
        card.allocate()
    card.bench.wait(0.04)
    assert card.poll(POLLIN) == POLLIN


def test_an_output_that_is_written_is_ready_while_it_has_room():
    card = opened(model(type="output"))
    for _ in range(2):
        assert card.poll(ALL) == POLLOUT
        card.write(bytes(1 << 20))
    assert card.poll(ALL) == 0
    card.bench.wait(0.04)
    assert card.poll(ALL) == POLLOUT


def test_a_streaming_output_is_ready_when_a_buffer_was_sent():
    card = opened(model(type="output"))
    card.allocate()
    card.STREAMON(card.type)
    for index in range(2):
        card.buffer("QBUF", index)
    assert card.poll(POLLOUT) == 0
    card.bench.wait(0.04)
    assert card.poll(POLLOUT) == POLLOUT


def test_memory_to_memory_tells_of_both_sides():
    card = opened(model(**ENCODER))
    assert card.poll(ALL) == POLLERR
    card.start(type=BufType.VIDEO_OUTPUT)
    assert card.poll(ALL) == 0
    card.start().bench.wait(0)
    assert card.poll(ALL) == POLLIN | POLLOUT


def test_an_unplugged_card_wakes_every_poll():
    card = opened().start()
    card.machine.unplug("video0")
    assert card.poll(ALL) == POLLERR | POLLHUP | POLLPRI


def test_unpaced_a_queued_buffer_is_ready_at_once():
    assert opened(paced=False).start().poll(POLLIN) == POLLIN
