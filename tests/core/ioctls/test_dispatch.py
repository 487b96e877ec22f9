import errno

import pytest

from support.bench import Bench, model, opened, refused
from v4l2emu.core.base.caller import NotFetched
from v4l2emu.core.base.refusal import Refusal
from v4l2emu.model.load import bundled_names
from v4l2kit import abi
from v4l2kit.abi import Memory


def raw(card, number, data=b""):
    return card.handle.ioctl(number, data, card.program, blocking=False).attempt()


@pytest.mark.parametrize(
    ("keys", "code"), [({}, "ENOTTY"), ({"unsupported_errno": "EINVAL"}, "EINVAL")]
)
def test_an_unsupported_ioctl_is_enotty_unless_the_model_asks_for_einval(keys, code):
    card = opened(model(unsupported=["VIDIOC_S_PARM"], **keys))
    for call in (card.G_STD, card.S_PARM, lambda: raw(card, 0x5401)):
        with refused(code):
            call()


def test_a_struct_of_the_wrong_size_is_recognised():
    with refused("ENOTTY", "size or direction is wrong for QBUF"):
        raw(opened(), abi.VIDIOC_QBUF.number - (20 << 16), bytes(68))


def test_a_sign_extended_request_is_the_same_request():
    assert b"Bench" in raw(opened(), abi.VIDIOC_QUERYCAP.number | -1 << 32)


def test_a_short_argument_is_a_fault():
    with refused("EFAULT"):
        raw(opened(), abi.VIDIOC_G_FMT.number, b"\1")


@pytest.mark.parametrize("name", bundled_names())
def test_every_refusal_has_a_reason_which_the_trace_repeats(name):
    bench = Bench(name)
    for card in (bench.open(node.name) for node in bench.machine.nodes):
        for number, ioctl in abi.IOCTLS.items():
            for byte in (b"\0", b"\xff"):
                try:
                    raw(card, number, byte * ioctl.struct.sizeof)
                except Refusal as refusal:
                    assert len(refusal.reason.split()) >= 3 and "\n" not in refusal.reason
                    entry = bench.trace[-1]
                    assert (entry.errno, entry.reason) == (refusal.errno, refusal.reason)


def test_a_bug_in_a_handler_fails_that_one_call_and_the_card_lives_on(monkeypatch, logged_errors):
    card = opened().start()
    with monkeypatch.context() as patch:
        patch.setattr("v4l2emu.core.ioctls.formats.negotiate", lambda *_: 1 / 0)
        with refused("EIO", "a bug in the emulator"):
            card.TRY_FMT()
    assert logged_errors.pop().exc_info[0] is ZeroDivisionError
    assert card.bench.trace[-1].errno == errno.EIO
    assert (card.TRY_FMT().pix.width, card.take().sequence) == (256, 0)


def test_a_call_that_has_to_fetch_memory_first_is_attempted_again(monkeypatch):
    card = opened()
    card.allocate(2, Memory.USERPTR)
    call = card.begin("QBUF", memory=Memory.USERPTR, m=card.program.place(65536), length=65536)

    def not_yet(*_):
        raise NotFetched

    with monkeypatch.context() as patch, pytest.raises(NotFetched):
        patch.setattr(card.program, "read", not_yet)
        call.attempt()
    assert abi.BufFlag.QUEUED in abi.Buffer.unpack(call.attempt()).flags
    assert [entry.call for entry in card.bench.trace] == ["open", "REQBUFS", "QBUF"]
