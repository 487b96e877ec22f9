"""A fixture for each role in `support.rigs`. Cards may outlive a test, so each is reset first."""

import pytest

from support import rigs
from v4l2kit.abi import Cid, Field, MbusCode, MbusFramefmt

SMALL = "720x576p50"


def _skip_if_lacking(*names):
    for name in names:
        if reason := rigs.LACKS[rigs.TRANSPORT].get(name):
            pytest.skip(f"no {name} over {rigs.TRANSPORT}: {reason}")


@pytest.fixture(autouse=True)
def _abilities(request):
    for mark in request.node.iter_markers("needs"):
        _skip_if_lacking(*mark.args)


@pytest.fixture
def rig():
    rig = rigs.make_rig()
    with rig.cleanup:
        yield rig


def _receive_digital(rig, device):
    # Passing through another mode makes a driver forget formats and rectangles.
    device.set_dv_timings("1280x720p50")
    rig.set_signal(device, SMALL)
    device.set_dv_timings(device.query_dv_timings())
    device.set_format(device.enum_formats()[0].pixelformat)


def _hdmi(rig, device):
    _receive_digital(rig, device)
    device.set_controls(device.get_controls([Cid.BRIGHTNESS, Cid.CONTRAST], default=True))


def _webcam(rig, device):
    device.set_format("YUYV", 640, 480)
    device.set_frame_rate(30)


def _analog(rig, device):
    rig.set_signal(device, "PAL")
    device.set_standard("NTSC")
    device.set_standard("PAL")
    device.set_format("YUYV", 720, 576, field=Field.INTERLACED)


def _transmit(rig, device):
    device.set_dv_timings("1280x720p50")
    device.set_dv_timings(SMALL)
    device.set_format("YUYV", 720, 576)


def _workbench(rig, device):
    keys = ["boolean", "integer_32_bits", "menu"]
    device.set_controls(device.get_controls(keys, default=True))


def _pipeline(rig, device):
    raw = MbusFramefmt(64, 48, MbusCode.SRGGB8_1X8)
    for side, number in zip("AB", "01", strict=True):
        for name in (f"Sensor {side}", f"Debayer {side}"):
            with device.open_entity(name) as subdev:
                subdev.set_pad_format(raw)
        with device.open_entity(f"Raw Capture {number}") as node:
            node.set_format("RGGB", 64, 48)
    with device.open_entity("Scaler") as scaler:
        scaler.set_pad_format(raw.replace(code=MbusCode.RGB888_1X24))
        scaler.set_pad_format(MbusFramefmt(32, 24), 1)
    device.set_link(("Debayer A", 1), ("Scaler", 0))
    device.set_format("RGB3", 32, 24)


_RESETS = {
    "pipeline": _pipeline,
    "hdmi": _hdmi,
    "mplane": _receive_digital,
    "webcam": _webcam,
    "analog": _analog,
    "scaler": _analog,
    "output": _transmit,
    "workbench": _workbench,
}


def _role_fixture(role):
    @pytest.fixture(name=role)
    def fixture(rig):
        _skip_if_lacking(role)
        device = rig.cast(role)
        if role in _RESETS:
            _RESETS[role](rig, device)
        return device

    return fixture


globals().update({f"_{role}_fixture": _role_fixture(role) for role in rigs.ROLES})


@pytest.fixture
def device(request):
    """The role that a test is parametrized with, indirectly."""
    return request.getfixturevalue(request.param)


def pytest_configure(config):
    config.addinivalue_line("markers", "needs(*abilities): what a transport must not lack")
