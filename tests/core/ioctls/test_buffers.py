import mmap

import pytest

from support.bench import Bench, model, opened, refused
from support.pictures import assert_bars, frame_number
from v4l2emu.core.base.refusal import WOULD_BLOCK
from v4l2emu.core.base.storage import Storage
from v4l2kit import abi
from v4l2kit.abi import BufFlag, Field, Memory

SIZE = 256 * 80 * 2
STATES = BufFlag.QUEUED | BufFlag.DONE | BufFlag.PREPARED | BufFlag.MAPPED


def allocated(memory=Memory.MMAP, **keys):
    card = opened(model(**keys))
    card.allocate(2, memory)
    return card


def test_the_flags_follow_a_buffer_through_its_states():
    card = allocated()

    def state():
        return card.buffer("QUERYBUF").flags & STATES

    assert state() == 0
    assert card.buffer("PREPARE_BUF").flags & STATES == state() == BufFlag.PREPARED
    assert card.buffer("QBUF").flags & STATES == state() == BufFlag.QUEUED
    card.STREAMON(card.type)
    card.bench.wait(1)
    assert state() == BufFlag.DONE
    assert card.buffer("DQBUF").flags & STATES == state() == 0
    mapping = card.map(card.buffer("QUERYBUF"))
    assert state() == BufFlag.MAPPED
    mapping.release()
    assert state() == 0


def test_buffers_come_back_in_the_order_of_queueing():
    card = allocated()
    card.STREAMON(card.type)
    for index in (1, 0):
        card.buffer("QBUF", index)
    assert [card.buffer("DQBUF").index for _ in range(2)] == [1, 0]


@pytest.mark.parametrize("name", ["QBUF", "PREPARE_BUF"])
def test_a_buffer_must_exist_match_the_queue_and_be_with_the_program(name):
    card = allocated()
    card.buffer(name)
    for wrong in ({}, {"index": 2}, {"index": 1, "memory": Memory.USERPTR}, {"type": 2}):
        with refused("EINVAL"):
            card.buffer(name, **wrong)


def test_streaming_needs_buffers_and_dqbuf_needs_streaming():
    card = opened()
    with refused("EINVAL", "REQBUFS"):
        card.STREAMON(card.type)
    card.allocate()
    with refused("EINVAL", "STREAMON"):
        card.buffer("DQBUF")


def test_streamon_and_streamoff_can_be_repeated_and_streamoff_returns_every_buffer():
    card = opened().start(3)
    card.take()
    card.STREAMON(card.type)
    assert card.take().sequence == 1
    card.bench.wait(0.05)
    card.STREAMOFF(card.type)
    card.STREAMOFF(card.type)
    assert not any(each.flags & STATES for each in card.listed("QUERYBUF"))


def test_dqbuf_waits_or_says_again():
    card = opened().start()
    waiting = card.begin("DQBUF")
    card.bench.wait(0.039)
    assert waiting.attempt() is WOULD_BLOCK
    card.bench.wait(0.001)
    assert abi.Buffer.unpack(waiting.attempt()).bytesused == SIZE
    card.blocking = False
    with refused("EAGAIN"):
        card.buffer("DQBUF")


def test_streamoff_ends_a_waiting_dqbuf():
    card = opened().start()
    waiting = card.begin("DQBUF")
    waiting.attempt()
    card.STREAMOFF(card.type)
    with refused("EINVAL"):
        waiting.attempt()


def test_only_one_thread_waits_for_a_queue_until_it_is_interrupted():
    card = opened().start()
    waiting = card.begin("DQBUF")
    waiting.attempt()
    with refused("EBUSY"):
        card.buffer("DQBUF")
    waiting.interrupt()
    assert card.buffer("DQBUF").sequence == 0


def test_the_handle_that_allocated_owns_the_queue_until_it_frees_it_or_closes():
    owner = allocated()
    other = owner.another()
    for name in ("QBUF", "DQBUF", "PREPARE_BUF"):
        with refused("EBUSY", "another"):
            other.buffer(name)
    for call in (other.allocate, other.read, other.EXPBUF, lambda: other.STREAMOFF(other.type)):
        with refused("EBUSY", "another"):
            call()
    assert other.buffer("QUERYBUF").length == SIZE
    owner.allocate(0)
    other.start().close()
    assert owner.start().take().sequence == 0


def test_closing_another_handle_leaves_the_stream_running():
    card = opened().start()
    card.another().close()
    assert card.take().sequence == 0


def test_a_mapping_keeps_its_closed_handle_the_owner():
    card = allocated()
    mapping = card.map(card.buffer("QUERYBUF"))
    card.close()
    with refused("EBUSY"):
        card.another().allocate()
    mapping.release()
    assert card.another().allocate() == 2


@pytest.mark.parametrize(
    "wrong",
    [
        {"offset": 1},
        {"offset": 1 << 29},
        {"length": SIZE + 65536},
        {"flags": mmap.MAP_PRIVATE},
        {"prot": mmap.PROT_WRITE},
    ],
)
def test_a_mapping_must_be_shared_readable_and_of_one_buffer(wrong):
    right = {"offset": 0, "length": SIZE, "prot": mmap.PROT_READ, "flags": mmap.MAP_SHARED}
    with refused("EINVAL"):
        allocated().handle.mmap(**right | wrong)


def test_userptr_frames_land_in_the_programs_memory():
    card = allocated(Memory.USERPTR)
    address = card.program.place(b"\xaa" * (SIZE + 8))
    card.buffer("QBUF", memory=Memory.USERPTR, m=address, length=SIZE + 8)
    card.STREAMON(card.type)
    buffer = card.buffer("DQBUF")
    assert (buffer.m, buffer.length, buffer.bytesused) == (address, SIZE + 8, SIZE)
    assert_bars(card.decode([card.program.read(address, SIZE)]))
    assert card.program.read(address + SIZE, 8) == b"\xaa" * 8


def test_userptr_memory_must_exist_and_hold_a_frame():
    card = allocated(Memory.USERPTR)
    short = card.program.place(SIZE - 1)
    for code, m, length in (
        ("EINVAL", short, SIZE - 1),
        ("EFAULT", short, SIZE),
        ("EFAULT", 0, SIZE),
    ):
        with refused(code):
            card.buffer("QBUF", memory=Memory.USERPTR, m=m, length=length)


def test_one_card_captures_into_a_buffer_that_another_exported():
    bench = Bench(model(), model(type="output"))
    camera, screen = bench.open(), bench.open("video1")
    screen.allocate()
    fd = screen.EXPBUF(index=1).fd
    camera.allocate(2, Memory.DMABUF)
    camera.STREAMON(camera.type)
    for number in range(2):
        camera.buffer("QBUF", memory=Memory.DMABUF, m=fd)
        assert camera.buffer("DQBUF").m == fd
        view = screen.map(screen.buffer("QUERYBUF", 1)).storage.view
        assert frame_number(camera.decode([view])) == number


def test_a_dma_buffer_must_exist_and_hold_a_frame():
    card = allocated(Memory.DMABUF)
    for fd in (99, 2**32 - 1, card.program.export_buffer(Storage.allocate(4096), 0)):
        with refused("EINVAL"):
            card.buffer("QBUF", memory=Memory.DMABUF, m=fd)


def test_a_multiplanar_buffer_needs_an_array_with_room_for_its_planes():
    card = opened("hdmi-mplane")
    card.allocate()
    planes = card.planes(card.buffer("QUERYBUF"))
    assert [plane.length for plane in planes] == [1920 * 1080, 1920 * 540]
    for code, wrong in (("EINVAL", {"length": 1}), ("EINVAL", {"length": 9}), ("EFAULT", {"m": 8})):
        with refused(code):
            card.buffer("QBUF", **wrong)


@pytest.mark.parametrize("wrong", [{"bytesused": SIZE + 1}, {"field": Field.ALTERNATE}])
def test_an_output_buffer_is_checked(wrong):
    with refused("EINVAL"):
        allocated(type="output").buffer("QBUF", **wrong)


def test_an_output_takes_no_bytes_used_for_all():
    assert allocated(type="output").buffer("QBUF", bytesused=0).bytesused == SIZE


def test_an_output_sends_userptr_memory_from_its_data_offset():
    card, sent = allocated(Memory.USERPTR, type="output-mplane"), []
    card.machine.add_sink("video0", lambda planes, layout: sent.append(bytes(planes[0])))
    frame = b"head" + b"\1" * SIZE
    plane = abi.Plane(len(frame), len(frame), card.program.place(frame), data_offset=4)
    card.buffer("QBUF", memory=Memory.USERPTR, m=card.program.place(plane.pack()), length=1)
    card.STREAMON(card.type)
    card.buffer("DQBUF")
    assert sent == [frame[4:]]
