"""test_calls.py runs here over FUSE, and in the guest over CUSE: see test_cuse.py."""

import os
import time
import types
from pathlib import Path

import pytest

import v4l2emu
from support import rigs, serving, static_client

TITLES = {
    "webcam": "Emulated USB webcam",
    "hdmi": "Emulated HDMI capture",
    "output": "Emulated HDMI output",
    "encoder": "jpeg-encoder",
}


def pytest_collection_finish():
    """In the guest, the server has been starting on the other core meanwhile."""
    if rigs.TRANSPORT == "cuse":
        while not any(Path(os.environ["OUT"], name).read_text() for name in ("listing", "log")):
            time.sleep(0.2)


def with_roles(server):
    """Of the nodes that share a name, the first has the role."""
    nodes = dict(reversed(line.split("\t")) for line in reversed(server.listing.splitlines()))
    vars(server).update({role: Path(nodes[title]) for role, title in TITLES.items()})
    return server


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    if rigs.TRANSPORT == "cuse":
        listing = Path(os.environ["OUT"], "listing").read_text()
        yield with_roles(types.SimpleNamespace(listing=listing, control=v4l2emu.connect()))
    else:
        with serving.serve(rigs.MODELS, tmp_path_factory.mktemp("nodes")) as server:
            yield with_roles(server)


@pytest.fixture(scope="session")
def client(tmp_path_factory):
    if rigs.TRANSPORT == "cuse":
        return Path(os.environ["STATIC_CLIENT"])
    return static_client.build(tmp_path_factory.mktemp("client"))
