from support.bench import opened, refused
from v4l2kit import abi
from v4l2kit.abi import BufType, FbufFlag, Rect


def screen(fourcc):
    return abi.FramebufferFormat(pixelformat=abi.fourcc(fourcc))


def test_the_window_is_moved_onto_the_screen_and_leaves_the_capture_alone():
    card = opened("overlay-tv")
    before, wish = card.G_FMT(), abi.Window(Rect(1900, -5, 320, 240), chromakey=7)
    card.S_FMT(BufType.VIDEO_OVERLAY, wish.pack())
    window = card.G_FMT(BufType.VIDEO_OVERLAY).win
    assert (window.w, window.chromakey, card.G_FMT()) == (Rect(1600, 0, 320, 240), 7, before)


def test_the_framebuffer_takes_a_listed_format_and_the_flags_that_it_can_do():
    card = opened("overlay-tv")
    card.S_FBUF(flags=FbufFlag.CHROMAKEY | FbufFlag.LOCAL_ALPHA, fmt=screen("RGBP"))
    found = card.G_FBUF()
    assert (found.flags, found.fmt.bytesperline) == (FbufFlag.CHROMAKEY, 2 * 1920)
    with refused("EINVAL"):
        card.S_FBUF(fmt=screen("YUYV"))


def test_an_overlay_belongs_to_the_handle_that_switched_it_on():
    card = opened("overlay-tv")
    other = card.another()
    card.OVERLAY(1)
    with refused("EBUSY"):
        other.OVERLAY(0)
    with refused("EBUSY"):
        card.S_FBUF(fmt=screen("RGBP"))
    card.close()
    other.OVERLAY(1)
