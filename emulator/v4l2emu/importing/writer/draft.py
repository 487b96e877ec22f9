"""A node of a model while it is being written."""

from dataclasses import dataclass, field
from typing import Any, TypeVar

import pydantic

from v4l2kit.abi import BufType

from ...model.document import Spec
from ...model.node import NodeType
from ..facts import Facts, Graph, Picture, Port

Json = dict[str, Any]
MOST_PORTS = 64
NAME_ROOM = {"card": 31, "driver": 15, "bus_info": 31}
_S = TypeVar("_S", bound=Spec)


@dataclass
class Trial:
    """What the device made of a format, for comparing it with what the model makes of it."""

    port: int | None
    type: BufType
    format: Json
    picture: Picture
    current: bool
    unwished: Picture
    """The same where no stride was asked for, as far as that is known."""


@dataclass
class Draft:
    facts: Facts
    kind: NodeType
    kernel: str
    preset: Json
    """The keys that its driver's preset gives it."""
    graph: Graph | None = None
    """That of its card."""
    guessed: bool = False
    """Whether only that graph tells of it."""
    notes: list[str] = field(default_factory=list)
    keys: Json = field(default_factory=dict)
    quirks: list[Json] = field(default_factory=list)
    trials: list[Trial] = field(default_factory=list)

    @property
    def transmits(self) -> bool:
        facts = self.facts
        return self.kind.is_output or (facts.subdevice and bool(facts.outputs) and not facts.inputs)

    @property
    def ports(self) -> dict[int, Port]:
        return self.facts.outputs if self.transmits else self.facts.inputs

    @property
    def current(self) -> int:
        return self.facts.output if self.transmits else self.facts.input

    def part(self, key: str) -> Json:
        found: Json = self.keys.setdefault(key, {})
        return found

    def note(self, text: str) -> None:
        self.notes.append(text)

    def quirk(self, description: str, when: Json, do: Json) -> None:
        when = {key: value for key, value in when.items() if value}
        self.quirks.append({"description": description, "when": when, "do": do})

    def checked(self, spec: type[_S], document: Json, what: str) -> _S | None:
        """`document` as a model loads it. What a model cannot hold is left out, with a note."""
        try:
            return spec.model_validate(document)
        except pydantic.ValidationError as error:
            problem = error.errors()[0]
            raised = problem.get("ctx", {}).get("error")
            place = [*problem["loc"], *getattr(raised, "path", ())]
            key = next((f"{step}: " for step in reversed(place) if isinstance(step, str)), "")
            self.note(f"{what} is left out: {key}{raised or problem['msg']}")
            return None

    def fitted(self, name: str, room: int = 31) -> str:
        """A name that fits the kernel's array."""
        whole = name.replace("\0", "").encode(errors="replace")
        fitted = whole[:room].decode(errors="ignore")
        if fitted != name:
            self.note(f"the name {name[:80]!r} does not fit the kernel, and is now {fitted!r}")
        return fitted
