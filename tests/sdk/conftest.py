import contextlib

import pytest

import v4l2emu


@pytest.fixture
def virtual_clock():
    return v4l2emu.VirtualClock()


@pytest.fixture
def emulate(virtual_clock):
    """Makes emulators on the virtual clock, and closes them."""
    with contextlib.ExitStack() as stack:
        yield lambda *models, **options: stack.enter_context(
            v4l2emu.Emulator(*models, **{"clock": virtual_clock, **options})
        )
