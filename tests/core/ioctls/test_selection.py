import pytest

from support.bench import model, opened, refused
from support.pictures import BARS, assert_bars
from v4l2kit.abi import Fract, Rect, SelFlag, SelTarget, Std

PAL = [{"name": "Composite", "standards": ["PAL"]}]


@pytest.mark.parametrize(
    ("std", "height", "aspect"), [(Std.PAL, 576, Fract(54, 59)), (Std.NTSC, 480, Fract(11, 10))]
)
def test_cropcap_follows_the_standard(std, height, aspect):
    card = opened("analog-grabber")
    card.S_STD(std)
    found = card.CROPCAP()
    assert (found.bounds, found.pixelaspect) == (Rect(0, 0, 720, height), aspect)
    assert card.G_SELECTION(target=SelTarget.CROP_DEFAULT).r == found.defrect == found.bounds


def test_a_scaler_enlarges_the_crop_even_while_streaming():
    card = opened("overlay-tv").start()
    size = card.size
    card.S_CROP(c=Rect(360, 0, 360, 480))
    assert card.G_SELECTION().r == card.G_CROP().c == Rect(360, 0, 360, 480)
    assert card.size == size
    assert_bars(card.picture(), expected=[bar for bar in BARS[4:] for _ in range(2)])


def test_without_a_scaler_the_crop_is_the_format():
    card = opened(model(inputs=PAL, formats=["YUYV"], crop="adjustable"))
    card.S_SELECTION(r=Rect(0, 0, 100, 60))
    assert card.size == (100, 60)
    card.allocate()
    assert card.S_SELECTION(r=Rect(20, 20, 100, 60)).r.left == 20
    with refused("EBUSY"):
        card.S_SELECTION(r=Rect(0, 0, 200, 60))


@pytest.mark.parametrize(
    ("wish", "flags", "taken"),
    [
        (Rect(-9, 9999, 9999, 100), 0, Rect(0, 380, 720, 100)),
        (Rect(0, 0, 101, 101), SelFlag.LE, Rect(0, 0, 100, 100)),
        (Rect(0, 0, 101, 101), SelFlag.GE, Rect(0, 0, 102, 102)),
    ],
)
def test_a_rectangle_is_adjusted_as_the_flags_allow(wish, flags, taken):
    assert opened("overlay-tv").S_SELECTION(flags=SelFlag(flags), r=wish).r == taken


def test_flags_that_cannot_be_met_are_out_of_range_and_bounds_cannot_be_set():
    card = opened("overlay-tv")
    with refused("ERANGE"):
        card.S_SELECTION(flags=SelFlag.GE, r=Rect(0, 0, 721, 100))
    with refused("EINVAL"):
        card.S_SELECTION(target=SelTarget.CROP_BOUNDS)


def test_a_new_standard_resets_the_crop():
    card = opened("overlay-tv")
    card.S_CROP(c=Rect(0, 0, 100, 100))
    card.S_STD(Std.PAL)
    assert card.G_CROP().c == Rect(0, 0, 720, 576)


def test_an_output_composes():
    card = opened(model(type="output", outputs=PAL, crop="adjustable"))
    card.S_SELECTION(target=SelTarget.COMPOSE, r=Rect(10, 10, 100, 60))
    assert card.G_CROP().c == Rect(10, 10, 100, 60)
    with refused("EINVAL"):
        card.G_SELECTION(target=SelTarget.CROP)


def test_a_sensor_crops_within_its_own_bounds():
    bounds = {"left": 8, "top": 16, "width": 512, "height": 160}
    start = {"crop": {"left": 264, "top": 16, "width": 256, "height": 160}}
    card = opened(model(crop="adjustable", crop_bounds=bounds, start=start))
    assert card.CROPCAP().bounds == Rect(8, 16, 512, 160)
    assert card.G_CROP().c == Rect(264, 16, 256, 160)
    assert_bars(card.snapshot(), expected=[bar for bar in BARS[4:] for _ in range(2)])
    assert card.S_SELECTION(r=Rect(0, 999, 100, 100)).r == Rect(8, 76, 100, 100)


def composer(fourcc="YUYV", **keys):
    formats = [{"fourcc": fourcc, "size_range": {"min": "16x16", "max": "2048x2048"}}]
    ports = {"outputs" if keys.get("type") == "output" else "inputs": PAL}
    return opened(model(formats=formats, crop="adjustable", compose=True, **ports, **keys))


@pytest.mark.parametrize("fourcc", ["YUYV", "NV12", "RGB3", "MJPG"])
def test_the_picture_is_composed_into_a_frame_that_is_otherwise_black(fourcc):
    card = composer(fourcc)
    card.S_SELECTION(target=SelTarget.COMPOSE, r=Rect(160, 96, 480, 320))
    picture = card.start().picture().copy()
    assert picture.shape[:2] == (576, 720)
    assert_bars(picture[96:416, 160:640])
    picture[88:424, 152:648] = 0
    assert picture.max() <= 2


def test_composing_stays_inside_the_frame_and_ends_with_the_standard():
    def compose():
        return card.G_SELECTION(target=SelTarget.COMPOSE).r

    card = composer(start={"compose": {"left": 400, "width": 300, "height": 500}})
    assert compose() == Rect(400, 0, 300, 500)
    card.set_format(size=(640, 480))
    assert compose() == Rect(340, 0, 300, 480)
    assert card.G_SELECTION(target=SelTarget.COMPOSE_DEFAULT).r == Rect(0, 0, 640, 480)
    assert card.G_SELECTION(target=SelTarget.COMPOSE_BOUNDS).r == Rect(0, 0, 2048, 2048)
    card.S_STD(Std.PAL_B)
    assert compose() == Rect(0, 0, 720, 576)
    card.set_format(size=(1280, 720))
    assert compose() == Rect(0, 0, 1280, 720)


def test_an_output_crops_its_frame_and_composes_into_the_signal():
    card = composer(type="output")
    card.set_format(size=(320, 240))
    wish = Rect(0, 0, 9999, 9999)
    assert card.S_SELECTION(target=SelTarget.CROP, r=wish).r == Rect(0, 0, 320, 240)
    assert card.S_SELECTION(target=SelTarget.COMPOSE, r=wish).r == Rect(0, 0, 720, 576)
