"""Cloning and recording a USB camera: on the bench, and on the kernel's own uvcvideo."""

import json
import shlex
import subprocess
import sys

import pytest

import v4l2emu
from support.dumps import facts_of, printed
from support.running import python_line, run
from support.tools import ROOT, V4L2EMU, need
from support.vm import run_in_vm
from uvc import camera
from v4l2emu.importing import usb
from v4l2emu.importing.clone import clone
from v4l2emu.importing.dump import import_dump
from v4l2emu.model.written import written_json

UNITS = [
    {
        "id": camera.UNIT,
        "controls": [
            {"selector": 1, "default": "07 00"},
            {"selector": 2, "default": b"abcdefgh".hex(" "), "writable": False},
            {"selector": 4, "default": "00", "readable": False},
        ],
    }
]
# Sets a control of the extension unit, and reads it and a missing one. It runs without site.
QUERY = """
    import ctypes, fcntl, struct
    node = open("/dev/video0")
    for selector, request, given in (1, 0x01, b"hi"), (1, 0x81, b"??"), (3, 0x81, b"??"):
        data = ctypes.create_string_buffer(given, 2)
        query = struct.pack("BBBHP", 4, selector, request, 2, ctypes.addressof(data))
        try:
            fcntl.ioctl(node, 0xC0007521 | len(query) << 16, query)
            print(data.raw)
        except OSError as error:
            print(error.errno)
"""


def test_the_units_that_the_descriptors_declare_are_asked_and_not_set(tmp_path, monkeypatch):
    (interface := tmp_path / "1-1:1.0").mkdir()
    files = {"idVendor": "046d", "idProduct": "0825", "speed": "5000", "serial": "X1"}
    for name, text in (files | {"1-1:1.0/bInterfaceClass": "0e"}).items():
        (tmp_path / name).write_text(f"{text}\n")
    (tmp_path / "descriptors").write_bytes(camera._configuration())
    monkeypatch.setattr(usb, "parent_of", lambda path: interface)
    first, second, _ = UNITS[0]["controls"]
    units = [{"id": camera.UNIT, "controls": [first | {"max": "ff 01"}, second]}]
    real = {"version": 1, "card": "Cam", "behaves_like": "uvcvideo", "formats": ["YUYV"]}
    with v4l2emu.Emulator(real | {"extension_units": units}) as emulator:
        model, notes = clone(held := emulator.open())
        emulator.open().set_format("YUYV")  # The clone's handle has not taken the camera.
        held.close()
    assert model["usb"] == {"vendor": "046d", "product": "0825", "serial": "X1", "speed": "super"}
    assert model["extension_units"] == units
    assert "control 4 of extension unit 4 does not answer" in notes


def test_descriptors_that_break_off_give_the_units_before():
    whole = camera._configuration()
    found = [usb.declared_units(whole[:end] + b"\x05\x24\x06\x09\x00") for end in range(200)]
    assert all(units.keys() <= {camera.UNIT} for units in found)
    assert found[-1] == {camera.UNIT: [1, 2, 4]}


@pytest.mark.parametrize("name", ["logitech-c920", "usbtv007"])
def test_the_ids_and_the_serial_come_from_sysfs(name):
    cloned = json.loads(run(name, [*V4L2EMU, "clone", "/dev/video0"]).stdout)["usb"]
    own = json.loads((ROOT / f"devices/{name}.json").read_text().replace("{n}", "0"))["usb"]
    assert cloned == {"revision": "0100"} | own


@pytest.mark.timeout(460)
def test_a_camera_on_the_real_driver_is_imported_cloned_and_replayed(tmp_path):
    listing = "--all --list-formats-ext --list-ctrls-menus"
    query = shlex.join([sys.executable, "-S", *python_line(QUERY)[1:]])
    stream = f"{need('v4l2-ctl')} -v width=160,height=120 --stream-mmap --stream-count 3 --verbose"
    script = f"{query}; {stream} 2>&1 | grep -o 'seq: *[0-9]* bytesused: [0-9]*'"
    tool = shlex.join(V4L2EMU)
    done = run_in_vm(
        f"""set -e
        modprobe -a vhci-hcd uvcvideo
        {sys.executable} -S -c 'import uvc.camera; uvc.camera.plug_in()' &
        until [ -e /dev/media0 ]; do sleep 0.5; done
        for n in 0 1; do echo "$ v4l2-ctl -d $n --all"; v4l2-ctl -d $n {listing}; done > $OUT/paste
        {tool} clone /dev/video0 -o $OUT/clone.json
        {tool} record /dev/video0 -o $OUT/recording -- sh -c {shlex.quote(script)} > $OUT/seen""",
        out=tmp_path,
        timeout=400,
        env={"PYTHONPATH": str(ROOT / "tests")},
    )
    assert done.returncode == 0, done.stdout + done.stderr

    cloned = json.loads((tmp_path / "clone.json").read_text())
    assert (cloned["usb"]["vendor"], cloned["usb"]["serial"]) == ("1209", camera.SERIAL)
    assert (cloned["extension_units"], cloned.get("quirks")) == (UNITS, None)
    imported, _ = import_dump((tmp_path / "paste").read_bytes(), "paste")
    assert imported["usb"]["serial"] == camera.SERIAL
    assert imported["other_nodes"] == [{"type": "meta-capture"}]
    (tmp_path / "import.json").write_text(written_json(imported))
    # Of the media graph, a model has only what its preset gives.
    first, _, rest = (tmp_path / "paste").read_text().partition("Interface Info")
    wanted = facts_of(first + rest[rest.index("Priority") : rest.index("$ v4l2-ctl")])
    for model in ("clone.json", "import.json"):
        got = facts_of(printed(tmp_path / model, listing.split()))
        assert [line for line in wanted if line not in got] == [], model

    seen = (tmp_path / "seen").read_text()
    assert seen.startswith("b'hi'\nb'hi'\n2\n") and seen.count("bytesused: 38400") >= 3
    line = [*V4L2EMU, "replay", tmp_path / "recording", "--", "sh", "-c", script]
    again = subprocess.run(line, capture_output=True, text=True, timeout=60, check=False)
    assert (again.stdout, again.stderr) == (seen, "")
