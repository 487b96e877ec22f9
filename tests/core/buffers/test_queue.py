"""The buffer queue alone: no card, no format, and an engine that the test drives."""

import types

import pytest

from support.bench import refused
from v4l2emu.core.base.polling import READABLE, WRITABLE
from v4l2emu.core.base.refusal import WOULD_BLOCK, Refusal
from v4l2emu.core.base.storage import PAGE
from v4l2emu.core.buffers import fileio
from v4l2emu.core.buffers.ops import Engine
from v4l2emu.core.buffers.queue import MAX_MACHINE_MEMORY, Queue
from v4l2emu.core.buffers.slot import State
from v4l2kit.abi import BufFlag, Memory
from v4l2kit.transport import POLLERR


class Ops(Engine):
    """Both the engine and the driver. It notes what the queue asks of it."""

    def __init__(self):
        self.asked, self.extra, self.broken_link = [], 0, None

    def start(self):
        self.asked.append("start")

    def stop(self):
        self.asked.append("stop")

    def wake(self):
        self.asked.append("wake")

    def padding(self):
        return self.extra

    def check_link(self):
        if self.broken_link:
            raise self.broken_link

    def switched(self):
        self.asked.append("switched")

    def awaited(self):
        pass

    def completed(self, slot):
        self.asked.append(slot.index)


def new_queue(buffers=0, is_output=False, budget=None, **keywords):
    ops = Ops()
    budget = budget or types.SimpleNamespace(buffer_memory=0)
    queue = Queue(ops, budget, is_output, least=1, most=8, **keywords)
    queue.engine = ops
    if buffers:
        queue.allocate(buffers, Memory.MMAP, [100])
    return queue


def call(blocking=True):
    return type("Call", (), {"blocking": blocking, "waits_on": None})()


def test_buffers_come_back_in_the_order_in_which_they_were_queued():
    queue = new_queue(3)
    for index in (2, 0):
        queue.enqueue(queue.slots[index])
    queue.stream_on()
    queue.complete()
    assert [slot.state for slot in queue.slots.values()] == [
        State.QUEUED,
        State.DEQUEUED,
        State.DONE,
    ]
    assert queue.next_done(call()).index == 2
    queue.dequeue()
    queue.complete()
    assert queue.next_done(call()).index == 0
    assert queue.driver.asked == ["switched", "start", 2, 0]


def test_the_engine_starts_once_enough_buffers_are_queued():
    queue = new_queue(3, min_queued=2)
    queue.stream_on()
    queue.enqueue(queue.slots[0])
    with refused("EAGAIN", "once 2 buffers are queued"):
        queue.next_done(call(blocking=False))
    queue.enqueue(queue.slots[1])
    queue.enqueue(queue.slots[2])
    assert queue.driver.asked == ["switched", "start", "wake"]


def test_stream_off_gives_every_buffer_back():
    queue = new_queue(2)
    queue.stream_on()
    for slot in queue.slots.values():
        queue.enqueue(slot)
    queue.complete()
    queue.stream_off()
    assert {slot.state for slot in queue.slots.values()} == {State.DEQUEUED}
    assert queue.driver.asked[-2:] == ["stop", "switched"]
    with refused("EINVAL", "not streaming"):
        queue.next_done(call())


def test_a_refusal_of_the_driver_leaves_the_queue_stopped():
    queue = new_queue(1)
    queue.driver.broken_link = Refusal(32, "the link is wrong")
    with refused("EPIPE"):
        queue.stream_on()
    assert (queue.streaming, queue.driver.asked) == (False, [])


def test_only_one_call_waits_for_a_buffer():
    queue, first = new_queue(1), call()
    queue.stream_on()
    assert queue.next_done(first) is queue.next_done(first) is WOULD_BLOCK
    assert first.waits_on is queue
    with refused("EBUSY", "another thread"):
        queue.next_done(call())


def test_after_the_last_buffer_comes_epipe():
    queue = new_queue(1)
    queue.enqueue(queue.slots[0])
    queue.stream_on()
    queue.slots[0].flags = BufFlag.LAST
    queue.complete()
    queue.dequeue()
    with refused("EPIPE"):
        queue.next_done(call())


def test_poll_is_an_error_until_a_capture_has_had_a_buffer():
    queue = new_queue(1)
    queue.stream_on()
    assert queue.poll() == POLLERR
    queue.enqueue(queue.slots[0])
    assert queue.poll() == 0
    queue.complete()
    assert queue.poll() == READABLE


def test_new_buffers_take_the_indexes_and_offsets_of_removed_ones():
    queue = new_queue(4, first_offset=10 * PAGE)
    queue.remove([1, 2])
    assert queue.allocate(2, Memory.MMAP, [100]) == range(1, 3)
    assert [queue.slots[n].planes[0].m // PAGE for n in range(4)] == [10, 11, 12, 13]
    assert queue.allocate(100, Memory.MMAP, [100]) == range(4, 8)


@pytest.mark.parametrize(("is_output", "length"), [(False, 107), (True, 100)])
def test_only_a_capture_buffer_is_padded(is_output, length):
    queue = new_queue(is_output=is_output)
    queue.driver.extra = 7
    queue.allocate(1, Memory.MMAP, [100])
    assert queue.slots[0].planes[0].length == length


def test_queues_share_their_budget():
    budget = types.SimpleNamespace(buffer_memory=MAX_MACHINE_MEMORY - 3 * PAGE)
    first, second = new_queue(2, budget=budget), new_queue(2, budget=budget)
    assert (len(first.slots), len(second.slots)) == (2, 1)
    with refused("ENOMEM"):
        second.allocate(1, Memory.MMAP, [100])
    first.release()
    assert budget.buffer_memory == MAX_MACHINE_MEMORY - 2 * PAGE


def test_read_gives_a_frame_in_parts_and_then_queues_its_buffer_again():
    queue, owner = new_queue(), object()
    fileio.start(queue, owner, 2, 100)
    assert fileio.read(queue, waiter := call(), 4) is WOULD_BLOCK
    plane = queue.queued[0].planes[0]
    plane.view[:6], plane.bytesused = b"abcdef", 6
    queue.complete()
    assert [bytes(fileio.read(queue, waiter, 4)) for _ in range(2)] == [b"abcd", b"ef"]
    assert [slot.index for slot in queue.queued] == [1, 0]
    with refused("EBUSY", "another file handle"):
        queue.check_owner(object())


def test_write_queues_a_buffer_once_it_is_full():
    queue = new_queue(is_output=True)
    fileio.start(queue, object(), 1, 4)
    assert (fileio.write(queue, call(), b"abc"), queue.poll()) == (3, WRITABLE)
    assert (fileio.write(queue, call(), b"def"), queue.poll()) == (1, 0)
    assert bytes(queue.queued[0].payloads()[0]) == b"abcd"
