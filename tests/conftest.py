"""Fixtures of every test."""

import logging
import logging.handlers
import sys

import pytest


@pytest.fixture(autouse=True)
def logged_errors():
    """The emulator survives its bugs and logs them. A test that expects one clears this list."""
    handler = logging.handlers.BufferingHandler(capacity=sys.maxsize)
    handler.setLevel(logging.ERROR)
    logger = logging.getLogger("v4l2emu")
    logger.addHandler(handler)
    yield handler.buffer
    logger.removeHandler(handler)
    if handler.buffer:
        pytest.fail(f"the emulator logged an error: {handler.format(handler.buffer[0])}", False)


@pytest.fixture
def no_pyav(monkeypatch):
    """As if the `video` extra were not installed."""
    monkeypatch.setitem(sys.modules, "av", None)
