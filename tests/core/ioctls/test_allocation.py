import os

import pytest

from support.bench import Bench, model, opened, refused
from support.pictures import assert_bars
from v4l2kit.abi import BufCap, Memory

HUGE = [{"fourcc": "ABCD", "sizeimage": 300 << 20}]


def create(card, count, extra=0, memory=Memory.MMAP):
    now = card.G_FMT()
    wish = now.replace(fmt=now.pix.replace(sizeimage=now.pix.sizeimage + extra).pack())
    return card.CREATE_BUFS(0, count, memory, wish)


@pytest.mark.parametrize(("asked", "granted"), [(0, 0), (1, 2), (5, 5), (2**32 - 1, 32)])
def test_the_count_is_adjusted_to_the_limits(asked, granted):
    card = opened()
    assert card.allocate(asked) == len(card.listed("QUERYBUF")) == granted


def test_the_capabilities_name_the_kinds_of_memory_and_the_others_are_invalid():
    card = opened(model(io=["mmap"]))
    capabilities = card.REQBUFS(memory=Memory.MMAP).capabilities
    assert capabilities == BufCap.SUPPORTS_MMAP | BufCap.SUPPORTS_ORPHANED_BUFS
    for memory in (Memory(0), Memory.USERPTR, Memory.OVERLAY, Memory.DMABUF):
        with refused("EINVAL", "MMAP"):
            card.allocate(2, memory)


def test_a_way_in_can_narrow_the_kinds_of_memory():
    card = opened()
    card.program.memories = frozenset({Memory.USERPTR})
    with refused("EINVAL", "USERPTR"):
        card.allocate()
    assert BufCap.SUPPORTS_MMAP not in card.REQBUFS(memory=Memory.USERPTR).capabilities


@pytest.mark.parametrize("count", [0, 4])
def test_reqbufs_is_refused_while_streaming(count):
    with refused("EBUSY", "STREAMOFF"):
        opened().start().allocate(count)


def test_a_mapped_buffer_outlives_its_queue():
    card = opened().start()
    mapping = card.map(card.take())
    card.stop()
    assert_bars(card.decode([mapping.storage.view]))


def test_create_bufs_adds_larger_buffers_even_while_streaming():
    card = opened().start()
    answer = create(card, 3, extra=100)
    assert (answer.index, answer.count, create(card, 0).index) == (2, 3, 5)
    assert card.buffer("QBUF", 4).length == 256 * 80 * 2 + 100
    assert [card.take().index for _ in range(3)] == [0, 1, 4]


def test_create_bufs_refuses_small_buffers_other_memory_and_too_many():
    card = opened()
    card.allocate()
    for wrong in ({"extra": -1}, {"memory": Memory.USERPTR}):
        with refused("EINVAL"):
            create(card, 1, **wrong)
    assert create(card, 99).count == 30
    with refused("ENOBUFS"):
        create(card, 1)


def test_remove_bufs_frees_dequeued_buffers_and_their_indexes_are_used_again():
    card = opened(kernel="6.12")
    card.allocate(5)
    card.buffer("QBUF", 3)
    with refused("EBUSY"):
        card.REMOVE_BUFS(2, 2)
    card.REMOVE_BUFS(1, 2)
    with refused("EINVAL"):
        card.REMOVE_BUFS(1, 1)
    assert [create(card, count).index for count in (3, 2)] == [5, 1]
    assert len({each.m for each in card.listed("QUERYBUF")}) == 8


def test_buffers_can_be_created_and_removed_for_ever():
    card = opened(model(formats=[{"fourcc": "ABCD", "sizeimage": 16 << 20}]), kernel="6.12")
    oldest = create(card, 1).index
    for _ in range(100):
        newest = create(card, 1).index
        card.REMOVE_BUFS(oldest, 1)
        oldest = newest
    assert card.machine.buffer_memory == 16 << 20


@pytest.mark.parametrize("wrong", [{"index": 2}, {"plane": 1}, {"flags": os.O_APPEND}])
def test_expbuf_checks_its_argument(wrong):
    card = opened()
    card.allocate()
    with refused("EINVAL"):
        card.EXPBUF(**wrong)


def test_only_mmap_buffers_can_be_exported():
    card = opened()
    card.allocate(2, Memory.USERPTR)
    with refused("EINVAL", "MMAP"):
        card.EXPBUF()


def test_a_queue_grants_what_fits_a_gibibyte_and_then_has_no_memory():
    card = opened(model(formats=HUGE))
    assert card.allocate(32) == 3
    with refused("ENOMEM", "1 GiB"):
        create(card, 1)


def test_all_queues_together_have_a_limit_and_freeing_makes_room():
    bench = Bench(*[model(formats=HUGE)] * 10)
    *cards, last = (bench.open(node.name) for node in bench.machine.nodes)
    assert [card.allocate(3) for card in cards] == [3] * 9
    with refused("ENOMEM", "8 GiB"):
        last.allocate()
    cards[0].close()
    assert last.allocate() == 2


def test_the_largest_picture_is_refused_for_its_memory():
    with refused("ENOMEM"):
        opened(model(formats=[{"fourcc": "XR24", "sizes": ["32768x32768"]}])).allocate()
