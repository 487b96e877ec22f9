"""The options that all commands with an emulator share."""

import json
import logging
import os

import click
import pytest
from click.testing import CliRunner

from support.bench import Bench, File, model
from support.running import run
from v4l2emu.cli.options import machine_options

FRAME = 256 * 80 * 2


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "screen.json").write_text(json.dumps(model(type="output")))
    (tmp_path / "camera.json").write_text(json.dumps(model(inputs=["One", "Two"])))
    return tmp_path


def started(options, use=lambda screen, camera: None):
    """Run a command that has the options, with a file of each of two cards."""

    @click.command()
    @machine_options
    def command(setup):
        with setup.machine(["screen.json", "camera.json"]) as machine:
            bench = Bench()
            bench.machine = machine
            use(*(File(bench, node) for node in machine.nodes))

    return CliRunner().invoke(command, options.split(), catch_exceptions=False)


def test_kernel_first_node_and_unpaced_reach_the_cards():
    def use(screen, camera):
        camera.blocking = False
        click.echo(f"{camera.node.name} {camera.QUERYCAP().version:x} {len(camera.read())}")

    assert (
        started("--kernel 6.12 --first-node 7 --unpaced", use).stdout == f"video8 60c00 {FRAME}\n"
    )


def test_trace_writes_the_calls(folder):
    started("--trace calls", lambda screen, camera: camera.QUERYCAP())
    assert json.loads((folder / "calls").read_text().splitlines()[-1])["call"] == "QUERYCAP"


def write_three(screen, camera):
    for shade in b"abc":
        screen.write(bytes([shade]) * FRAME)
    screen.close()


def test_save_keeps_every_frame_up_to_the_last(folder):
    started("--save video0=out.raw", write_three)
    assert (folder / "out.raw").read_bytes() == b"a" * FRAME + b"b" * FRAME + b"c" * FRAME


def test_save_keeps_the_last_frames_of_a_program_that_ends_at_once(folder):
    command = ["dd", "if=/dev/zero", "of=/dev/video0", f"bs={FRAME}", "count=3"]
    run([str(folder / "screen.json")], command, options=["--save", f"video0={folder}/out.raw"])
    assert (folder / "out.raw").stat().st_size == 3 * FRAME


def test_save_to_a_full_disk_warns_once_and_the_output_goes_on(caplog):
    with pytest.raises(OSError, match="is incomplete"):
        started("--save video0=/dev/full", write_three)
    assert [record.levelno for record in caplog.records] == [logging.WARNING]


def test_loop_plugs_the_output_into_the_input_that_is_named():
    def use(screen, camera):
        screen.write(b"\x50\x80" * (FRAME // 2))
        camera.S_INPUT(1)
        click.echo(sorted(set(camera.read())))

    assert started("--unpaced --loop video0=/dev/video1:1", use).stdout == "[80, 128]\n"


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--kernel 4.19", "'5.15', '6.12'"),
        ("--first-node 256", "0<=x<=255"),
        ("--save video0", "NODE=FILE"),
        ("--save video1=out", "video1 is not an output"),
        ("--save video0=camera.json", "camera.json: File exists"),
        ("--save video0=no/out", "no/out: No such file"),
        ("--save video0=out --trace camera.json", "camera.json: it exists and is not a trace"),
        ("--save video0=out --trace out", "out: "),
        ("--trace no/calls", "no/calls: No such file"),
        ("--loop video0=video2", "there is no node 'video2'"),
        ("--loop video0=video1:x", "'x' is not the number of an input"),
        ("--loop video0=video1:2", "inputs 0 to 1"),
    ],
)
def test_a_bad_option_is_explained_and_leaves_the_files_as_they_were(folder, options, cause):
    before = {name: (folder / name).read_bytes() for name in os.listdir()}
    result = started(options)
    assert result.exit_code and cause in result.stderr
    assert {name: (folder / name).read_bytes() for name in os.listdir()} == before
