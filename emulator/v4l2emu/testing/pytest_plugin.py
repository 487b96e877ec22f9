"""Fixtures for pytest. Nothing but pytest is imported until a test asks for one."""

import os
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from v4l2kit import Device

    from .emulator import Emulator
    from .runner import Runner


_NO_SHIM = pytest.StashKey[str]()
_SWITCH = "load the shim into pytest itself, for the fixture v4l2_system"


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.getgroup("v4l2emu").addoption("--v4l2", action="store_true", help=_SWITCH)
    parser.addini("v4l2", _SWITCH, type="bool", default=False)


# First of all, since a restart must find the standard streams before pytest captures them.
@pytest.hookimpl(hookwrapper=True, tryfirst=True)
def pytest_load_initial_conftests(early_config: pytest.Config) -> Iterator[None]:
    if early_config.known_args_namespace.v4l2 or early_config.getini("v4l2"):
        from .own_process import has_shim, restart_with_shim

        early_config.stash[_NO_SHIM] = "" if has_shim() else restart_with_shim()
    yield


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line(
        "markers",
        "v4l2(*models, scenario=, seed=, kernel=, paced=): the cards of the v4l2_* fixtures",
    )


def _setup(request: pytest.FixtureRequest) -> tuple[list[Any], dict[str, Any]]:
    """The arguments of the test's mark. A file is looked for beside the test first."""

    def found(named: object) -> object:
        if (
            isinstance(named, str | os.PathLike)
            and (beside := request.path.parent / named).is_file()
        ):
            return beside
        return named

    mark = request.node.get_closest_marker("v4l2")
    models, options = (mark.args, dict(mark.kwargs)) if mark else ((), {})
    options["scenario"] = found(options.get("scenario"))
    return [found(model) for model in models or ["hdmi-capture"]], options


@pytest.fixture
def v4l2_emulator(request: pytest.FixtureRequest) -> Iterator["Emulator"]:
    """Emulated cards in this process, on a virtual clock, with their controls and their trace."""
    from .. import Emulator, VirtualClock

    models, options = _setup(request)
    with Emulator(*models, clock=VirtualClock(), trace=True, **options) as emulator:
        yield emulator


@pytest.fixture
def v4l2_card(v4l2_emulator: "Emulator") -> "Device":
    """The first video node of `v4l2_emulator`, opened with the SDK."""
    return v4l2_emulator.open()


@pytest.fixture
def v4l2_runner(request: pytest.FixtureRequest) -> Iterator["Runner"]:
    """Runs commands that see the emulated cards in /dev. It has controls and a trace too."""
    from .. import Runner

    models, options = _setup(request)
    with Runner(*models, **options) as runner:
        yield runner


@pytest.fixture
def v4l2_system(request: pytest.FixtureRequest) -> Iterator["Runner"]:
    """Emulated cards in /dev, for this process and its children. It needs `pytest --v4l2`."""
    from .own_process import seeing

    switched_off = "run pytest with --v4l2, or put `v4l2 = true` among its settings"
    if problem := request.config.stash.get(_NO_SHIM, switched_off):
        pytest.fail(f"v4l2_system cannot put cards in /dev: {problem}", pytrace=False)
    runner = request.getfixturevalue("v4l2_runner")
    with seeing(runner.environment):
        yield runner
