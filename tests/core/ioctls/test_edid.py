import pytest

from support.bench import opened, refused


def edid_of(card, start=0, blocks=8):
    room = card.program.place(blocks * 128)
    return bytes(card.program.read(room, 128 * card.G_EDID(0, start, blocks, edid=room).blocks))


def store(card, edid, start=0):
    return card.S_EDID(0, start, len(edid) // 128, edid=card.program.place(edid))


@pytest.mark.parametrize("name", ["hdmi-capture", "hdmi-output"])
def test_no_blocks_ask_for_the_count_and_too_many_give_what_there_is(name):
    card = opened(name)
    edid = edid_of(card)
    assert edid.startswith(b"\0\xff\xff\xff\xff\xff\xff\0")
    assert len(edid) == 128 * card.G_EDID().blocks
    assert edid_of(card, start=1) == edid[128:]
    with refused("EINVAL"):
        edid_of(card, start=len(edid) // 128)


def test_without_an_edid_the_source_sends_nothing_until_one_is_stored():
    card = opened("hdmi-capture")
    edid = edid_of(card)
    store(card, b"")
    with refused("ENODATA"):
        edid_of(card)
    with refused("ENOLINK", "S_EDID"):
        card.QUERY_DV_TIMINGS()
    store(card, edid[:128])
    assert (edid_of(card), card.QUERY_DV_TIMINGS().bt.width) == (edid[:128], 1920)


def test_an_edid_that_is_too_large_is_answered_with_the_room():
    with refused("E2BIG") as caught:
        store(opened("hdmi-capture"), bytes(5 * 128))
    assert caught.value.answer.blocks == 4


def test_an_edid_is_written_whole_and_only_to_a_receiver():
    with refused("EINVAL"):
        store(opened("hdmi-capture"), bytes(128), start=1)
    with refused("ENOTTY"):
        store(opened("hdmi-output"), bytes(128))
