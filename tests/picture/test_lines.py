import numpy as np
import pytest

from v4l2emu.picture import lines


@pytest.fixture(params=["compiled", "numpy"])
def copy_lines(request, monkeypatch):
    assert lines.IS_COMPILED, "the library was not built"
    monkeypatch.setattr(lines, "IS_COMPILED", request.param == "compiled")
    return lines.copy_lines


@pytest.mark.parametrize("size", [1, 33, 3840])
def test_any_byte_that_the_program_changed_is_put_right(copy_lines, size):
    random = np.random.default_rng(size)
    known, chosen = random.integers(256, size=(5, size), dtype=np.uint8), random.integers(5, size=9)
    memory = np.zeros((11, size), np.uint8)
    for column in (0, size // 2, size - 1):
        copy_lines(known, chosen, memory[1:-1])
        assert (memory[1:-1] == known[chosen]).all() and not memory[[0, -1]].any()
        memory[1:-1, column] ^= 1


def test_lines_with_gaps_are_copied_too(copy_lines):
    known, frame = np.arange(24, dtype=np.uint8).reshape(3, 8)[:, :4], np.zeros((2, 4), np.uint8)
    copy_lines(known, np.array([2, 0]), frame)
    assert frame.tolist() == [[16, 17, 18, 19], [0, 1, 2, 3]]


def test_an_index_beyond_the_lines_gives_the_last(copy_lines):
    frame = np.zeros((1, 2), np.uint8)
    copy_lines(np.array([[1, 2], [3, 4]], np.uint8), np.array([2**40]), frame)
    assert frame.tolist() == [[3, 4]]


@pytest.mark.parametrize("shape", [(1, 4), (2, 3)])
def test_a_frame_that_is_too_small_is_refused(copy_lines, shape):
    with pytest.raises(ValueError):
        copy_lines(np.ones((2, 4), np.uint8), np.array([0, 1]), np.zeros(shape, np.uint8))
