"""Which parts of a paste are one card, and which are none."""

import pytest

from support.pastes import current, imported, info
from v4l2emu.model.errors import ModelError

DEVICES = "$ v4l2-ctl --list-devices\nThermal (usb-2):\n\t/dev/video2\n\t/dev/media0\n\n"
META = "Format Metadata Capture:\nSample Format : 'UVCH'\n"
STRACE = 'write(1, "\\tDriver name      : cam\\n", 24\tDriver name      : cam\n) = 24\n'


def shape(paste):
    """The number of nodes of each card."""
    counts = []
    while True:
        try:
            model, _ = imported(paste, len(counts) + 1)
        except ModelError:
            return counts
        counts.append(1 + len(model.get("other_nodes", ())))


def test_a_card_that_only_list_devices_shows_is_named():
    note = "Thermal (usb-2): left out, since only --list-devices shows them: /dev/video2"
    assert note in imported(f"{DEVICES}$ v4l2-ctl -d0 -D\n{info()}")[1]
    with pytest.raises(ModelError, match="--list-devices, which only names the nodes"):
        imported(DEVICES)


@pytest.mark.parametrize("command", ["$ v4l2-ctl -d2 -D\n", ""])
def test_a_card_that_is_described_is_not_called_left_out(command):
    _, notes = imported(DEVICES + command + info("Thermal", "usb-2"))
    assert not [note for note in notes if "--list-devices" in note]


@pytest.mark.parametrize("options", ["", "-d0", "-d $CAMERA", "-z platform:isp -d main"])
def test_video_nodes_that_nothing_ties_together_are_two_cards(options):
    paste = f"$ v4l2-ctl -d /dev/video11 -V\n{current('H264')}$ v4l2-ctl {options} -V\n{current()}"
    assert shape(paste) == [1, 1]
    assert imported(paste, 2)[0]["formats"] == ["YUYV"]


def test_a_metadata_node_without_a_name_goes_with_the_card_before_it():
    assert shape(f"$ v4l2-ctl -d0 -V\n{current()}$ v4l2-ctl -d1 --get-fmt-meta\n{META}") == [2]


@pytest.mark.parametrize(
    ("first", "second", "nodes"),
    [
        ("$ v4l2-ctl -d0 -D\n", "$ v4l2-ctl -d1 -D\n", [2]),
        ("$ v4l2-ctl -d0 -D\n", "$ v4l2-ctl -d0 -D\n", [1, 1]),
        ("", "", [1, 1]),
    ],
    ids=["two nodes", "one node", "no commands"],
)
def test_two_drivers_on_one_bus_are_one_card_if_they_have_different_nodes(first, second, nodes):
    assert shape(first + info("A", driver="one") + second + info("B", driver="two")) == nodes


def test_a_listed_node_needs_no_driver_name_to_be_of_its_card():
    paste = "Cam (usb-1):\n\t/dev/video0\n\t/dev/video1\n\n"
    assert shape(f"{paste}$ v4l2-ctl -d0 -D\n{info()}$ v4l2-ctl -d1 -V\n{current()}") == [2]


def test_the_listing_of_another_tool_spoils_no_paste():
    model, notes = imported(info(driver="real") + STRACE)
    assert model == imported(info(driver="real"))[0]
    assert "lines 7-8: skipped, since output of strace" in notes
