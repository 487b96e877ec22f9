"""From rules to the faults that carry them out, on the nodes that they name."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path

from v4l2kit.abi import Cid

from ...model.errors import Misfit, ModelError
from ...model.rules import EVERY_NODE, Rule
from ...model.state import TOTAL
from ...picture.drawing import PictureSource
from ...picture.stored_frames import StoredFrames
from ..base.state import OperatorError
from ..device.card import Card
from ..device.node import Node
from ..faults.fault import Fault
from .actions import card_action
from .board import Board
from .reading import Reading


class Arming:
    def __init__(
        self, nodes: Sequence[Node], by_name: Callable[[str], Node], boards: Mapping[Card, Board]
    ) -> None:
        """A rule counts places in `nodes`."""
        self._nodes, self._by_name, self._boards = nodes, by_name, boards

    def faults(
        self, rule: Rule, label: str, seed: str, permanent: bool
    ) -> Iterator[tuple[Fault, Node]]:
        """Misfit if the nodes cannot follow the rule."""
        everywhere = EVERY_NODE in rule.node
        listed = self._nodes if everywhere else [self._node(each, "node") for each in rule.node]
        group = [*dict.fromkeys(listed)]
        named = {
            name.node: self._node(name.node, *key)
            for name, key in rule.state_names()
            if name.node is not None and name.node != TOTAL
        }
        files, misfits = _open_files(rule), []
        for index, node in enumerate(group):
            try:
                _check_controls(rule, node, named)
                action = card_action(rule.do, node, self._boards[node.card])
            except Misfit as misfit:
                misfits.append(misfit)
                # "*" stands for all nodes that can follow it.
                if not everywhere or len(misfits) == len(group):
                    raise misfits[0] from None
                continue
            own_seed = f"{seed}/{index}" if index else seed
            reading = Reading(node, group, named)
            yield (
                Fault(
                    node.system,
                    rule,
                    node.name,
                    action,
                    label,
                    own_seed,
                    permanent,
                    reading,
                    *files,
                ),
                node,
            )

    def _node(self, written: int | str, *path: str) -> Node:
        try:
            return self._by_name(written) if isinstance(written, str) else self._nodes[written]
        except IndexError:
            raise Misfit(f"there are only {len(self._nodes)} nodes", *path) from None
        except OperatorError as error:
            raise Misfit(str(error), *path) from None


def _check_controls(rule: Rule, node: Node, named: Mapping[int | str, Node]) -> None:
    for name, key in rule.state_names():
        owner = node if name.node is None or name.node == TOTAL else named[name.node]
        if name.control and name.control not in owner.context.controls.by_id:
            raise Misfit(f"{owner.name} has no control {Cid(name.control).name}", *key)


def _open_files(rule: Rule) -> tuple[PictureSource | None, StoredFrames | None]:
    picture = frames = None
    try:
        if rule.do.picture:
            from ...picture.files import open_picture

            picture = open_picture(Path(rule.do.picture))
    except ModelError as error:
        raise Misfit(str(error), "do", "picture") from None
    try:
        frames = StoredFrames(Path(rule.do.bytes)) if rule.do.bytes else None
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise Misfit(f"{rule.do.bytes}: {cause}", "do", "bytes") from None
    return picture, frames
