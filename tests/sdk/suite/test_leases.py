import itertools

import numpy as np
import pytest

import v4l2kit


@pytest.fixture
def frames(hdmi):
    with hdmi.capture(buffers=3) as frames:
        yield frames


def test_an_array_is_a_read_only_view_of_the_buffer(frames):
    frame, format = frames.get(), frames.format
    array = frame.to_numpy()
    assert array.shape == (format.height, format.width, 2)
    assert np.shares_memory(array, np.frombuffer(frame.data, np.uint8))
    assert frame.data.readonly and not array.flags.writeable


def test_a_released_frame_has_no_pixels_but_keeps_its_facts(frames):
    with frames.get() as frame:
        view, sequence = frame.data, frame.sequence
    frame.release()
    assert frame.released and frame.sequence == sequence
    for use in (frame.to_numpy, frame.to_image, frame.copy, lambda: frame.data):
        with pytest.raises(v4l2kit.ReleasedError, match=r"Keep frame.copy\(\)"):
            use()
    with pytest.raises(ValueError, match="released"):
        view[0]


def test_a_loop_releases_each_frame_when_it_moves_on(frames):
    seen = list(itertools.islice(frames, 5))
    assert [frame.released for frame in seen] == [True] * 4 + [False]


@pytest.mark.parametrize(
    "view_of", [lambda frame: frame.to_numpy()[1:], lambda frame: frame.data[1:]], ids=["np", "mv"]
)
def test_a_view_that_outlives_its_frame_never_shows_another(frames, view_of):
    with frames.get() as frame:
        view, index = view_of(frame), frame.index
    before = view.tobytes()
    assert index not in [next(frames).index for _ in range(6)]
    assert view.tobytes() == before
    del view
    assert index in [next(frames).index for _ in range(6)]


def test_a_forgotten_frame_gives_its_buffer_back(frames):
    assert len({frames.get().sequence for _ in range(8)}) == 8


def test_holding_every_buffer_is_named_as_the_cause(frames):
    arrays = [next(frames).to_numpy() for _ in range(frames.buffers)]
    frames.timeout = 0.1
    with pytest.raises(v4l2kit.TimedOutError, match=r"(\d) of \1 buffers are held"):
        next(frames)
    arrays.clear()
    frames.timeout = 10
    assert next(frames).data


def test_copies_and_views_outlive_the_stream(hdmi, frames):
    frame = frames.get()
    copy, array = frame.copy(), frame.to_numpy()
    frames.close()
    assert frame.released and array.tobytes() == bytes(copy)
    assert hdmi.set_format("UYVY").pixelformat == "UYVY"
