import pytest


@pytest.fixture(autouse=True)
def no_traceback(capsys):
    """A Runner passes on its emulator's messages as it closes, which is before this ends."""
    yield
    logged = capsys.readouterr().err
    assert "Traceback" not in logged, logged
