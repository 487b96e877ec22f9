"""The links that `serve --cuse` keeps in /dev/v4l."""

import os

from v4l2emu.serve.fuse.links import Links

OURS, THEIRS = "v4l/by-id/usb-a-video-index0", "v4l/by-id/usb-b-video-index0"


def test_a_link_follows_its_node_and_nothing_is_left(tmp_path):
    links = Links(tmp_path)
    for node in ("video0", "video1"):
        links.show({OURS: node})
        assert os.readlink(tmp_path / OURS) == f"../../{node}"
    links.close()
    assert not os.listdir(tmp_path)


def test_the_links_of_a_killed_server_go_and_those_of_other_nodes_stay(tmp_path):
    (tmp_path / "video0").touch()
    Links(tmp_path).show({THEIRS: "video0", OURS: "video1"})
    links = Links(tmp_path)
    assert not (tmp_path / OURS).is_symlink()
    (tmp_path / "video1").touch()
    links.show({THEIRS: "video1"})
    links.close()
    assert os.readlink(tmp_path / THEIRS) == "../../video0"
