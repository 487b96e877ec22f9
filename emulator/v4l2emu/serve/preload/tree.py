"""What the cards add to /dev and /sys: real files in a directory, which the shim grafts on."""

import logging
import os
import shutil
from collections.abc import Sequence
from pathlib import Path

from ...core.device.node import Node

_CLASS = "/sys/class/video4linux"


class Tree:
    def __init__(self, root: Path, nodes: Sequence[Node], node_mode: int) -> None:
        self._root = root
        self._nodes = nodes
        self._node_mode = node_mode
        self._shown = [True] * len(nodes)
        for directory in ("/dev", _CLASS, "/sys/dev/char"):
            _make_directory(self._real(directory))
        for node in nodes:
            self._show(node)

    def grafts(self) -> list[str]:
        """The paths, as shim/grafts.c reads them. They stay claimed while a card is unplugged."""
        paths = [] if os.path.isdir(_CLASS) else [_CLASS]
        for node in self._nodes:
            paths += [f"/dev/{node.name}={_number(node)}", *_links(node), self._card(node)]
        return list(dict.fromkeys(paths))

    def update(self) -> bool:
        """Follow unplugging and replugging. As a waiter of the loop, it is never done."""
        present = [node.card.present for node in self._nodes]
        if present != self._shown:
            for node, shown in zip(self._nodes, self._shown, strict=True):
                if node.present != shown:
                    (self._hide if shown else self._show_again)(node)
            self._shown = present
        return False

    def _real(self, path: str) -> Path:
        return self._root / path.lstrip("/")

    def _card(self, node: Node) -> str:
        first = next(other for other in self._nodes if other.bus_info == node.bus_info)
        return f"/sys/devices/platform/v4l2emu.{first.name}"

    def _directory(self, node: Node) -> Path:
        return self._real(self._card(node)) / "video4linux" / node.name

    def _show(self, node: Node) -> None:
        directory = self._directory(node)
        card = directory.parents[1]
        _make_directory(directory)
        for path, text in {
            directory / "name": node.title,
            directory / "index": node.index,
            directory / "dev": _number(node),
            directory / "uevent": f"MAJOR={node.major}\nMINOR={node.minor}\nDEVNAME={node.name}",
            card / "modalias": f"platform:{node.driver}",
            card / "uevent": f"DRIVER={node.driver}\nMODALIAS=platform:{node.driver}",
        }.items():
            if not path.exists():
                path.write_text(f"{text}\n", encoding="utf-8")
                path.chmod(0o444)
        _link(directory / "device", card)
        _link(directory / "subsystem", self._real(_CLASS))
        for link in _links(node):
            _link(self._real(link), directory)
        self._real(f"/dev/{node.name}").touch()
        self._real(f"/dev/{node.name}").chmod(self._node_mode)

    def _show_again(self, node: Node) -> None:
        try:
            self._show(node)
        except OSError as error:
            self._hide(node)
            logging.getLogger("v4l2emu").error(
                "cannot plug %s in again: %s: %s", node.name, self._root.parent, error.strerror
            )

    def _hide(self, node: Node) -> None:
        for path in (f"/dev/{node.name}", *_links(node)):
            self._real(path).unlink(missing_ok=True)
        directory = self._directory(node)
        shutil.rmtree(directory, ignore_errors=True)
        if not any(directory.parent.glob("*")):
            shutil.rmtree(directory.parents[1], ignore_errors=True)


def _number(node: Node) -> str:
    return f"{node.major}:{node.minor}"


def _links(node: Node) -> tuple[str, str]:
    return f"{_CLASS}/{node.name}", f"/sys/dev/char/{_number(node)}"


def _make_directory(path: Path) -> None:
    """With the mode that it has in /sys, whatever the umask."""
    if not path.is_dir():
        _make_directory(path.parent)
        path.mkdir()
        path.chmod(0o755)


def _link(link: Path, target: Path) -> None:
    link.symlink_to(os.path.relpath(target, link.parent))
