"""What can be done to the cards of an emulator, in this process or in another."""

import abc
import os
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

from ..core.base.state import NodeState

if TYPE_CHECKING:
    from numpy.typing import NDArray
    from PIL.Image import Image

    from v4l2kit import Timings

    _Picture = NDArray[Any] | Image


class Operator(abc.ABC):
    """Where a method takes a `node`, the default is the first video node, or else the first.

    A node, input or signal that there is not is a ValueError; a bad file is a ModelError.
    """

    @abc.abstractmethod
    def _operate(self, operation: str, **arguments: object) -> Any: ...

    @property
    def nodes(self) -> tuple[str, ...]:
        """The V4L2 nodes that are plugged in, such as "video0". `states` has media nodes too."""
        plugged = (state.node for state in self.states() if state.plugged)
        return tuple(name for name in plugged if not name.startswith("media"))

    def states(self) -> tuple[NodeState, ...]:
        """The state of every node, plugged in or not."""
        return tuple(self._operate("states"))

    def state(self, node: str | None = None) -> NodeState:
        """A snapshot of what the node receives, what it is set to, and what it is doing."""
        state: NodeState = self._operate("state", node=node)
        return state

    def set_signal(
        self, signal: "str | Timings", *, node: str | None = None, input: int | None = None
    ) -> None:
        """Change what arrives at an input, by default the current one.

        A signal is timings ("1280x720p50"), a standard ("PAL"), "no-cable", "no-lock",
        "out-of-range", or "locked": whatever the input is set to.
        """
        written: object = signal
        if not isinstance(signal, str):
            from ..model.written import written_timings

            written = written_timings(signal)
        self._operate("set_signal", node=node, signal=written, input=input)

    def set_picture(
        self,
        path: "str | os.PathLike[str] | _Picture | Callable[[int], _Picture] | None",
        *,
        node: str | None = None,
    ) -> None:
        """Show something in the place of the test card; with None, the test card again.

        It is the path of an image, a folder of images, a video or a pipe; an array of uint8 in
        RGB, RGBA or grey; a Pillow image; or a function that gives one of those two for the
        number of a frame in its stream. The function must not use the emulator.
        """
        if path is None or isinstance(path, str | bytes | os.PathLike):
            found = None if path is None else os.path.abspath(os.fsdecode(path))
            self._operate("set_picture", node=node, path=found)
        else:
            self._show(node, path)

    def _show(self, node: str | None, picture: object) -> None:
        from ..picture.given import source_of

        self._operate("show", node=node, picture=source_of(picture))

    def unplug(self, node: str | None = None) -> None:
        """Pull out the card that has this node. Its open handles fail from then on."""
        self._operate("unplug", node=node)

    def replug(self, node: str | None = None, *, renumber: bool = False) -> None:
        """Plug the card in again. It has to be opened anew.

        With `renumber`, or the model's key of that name, its nodes take the lowest free numbers.
        As in Linux, a number is not free while a handle from before the unplug is open.
        """
        self._operate("replug", node=node, renumber=renumber)

    def add(self, model: str | os.PathLike[str] | Mapping[str, object]) -> tuple[str, ...]:
        """Plug in one more card: a bundled name, the path of a model, or a model as a dict.

        Returns the names of its nodes, which take the lowest free numbers.
        """
        if isinstance(model, Mapping):
            added = self._operate("add", document=dict(model), source="the model", folder=None)
        else:
            from ..model.load import model_document

            document, source, folder = model_document(model)
            added = self._operate(
                "add", document=document, source=source, folder=os.path.abspath(folder)
            )
        return tuple(state.node for state in added)

    def inject(
        self,
        scenario: str | os.PathLike[str] | Mapping[str, object],
        *,
        node: str | None = None,
        seed: int | None = None,
    ) -> None:
        """Put in force a bundled scenario, a file, a scenario as a dict, or one rule as a dict.

        Its time and its counts begin now. `node` is for the rules that name none.
        """
        from ..model.scenario import scenario_document

        document, source = scenario_document(scenario)
        self._operate("inject", node=node, document=document, source=source, seed=seed)

    def clear_faults(self) -> None:
        """End every injected rule. What they did to a signal or a plug stays done."""
        self._operate("clear_faults")
