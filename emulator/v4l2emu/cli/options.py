"""The options of the commands that start an emulator."""

import contextlib
import dataclasses
import functools
import os
import re
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import click

from ..core.base.state import OperatorError
from ..core.machine.assembly import assemble
from ..core.machine.machine import Machine
from ..model.card import Kernel, Model
from ..model.errors import printable
from ._errors import user_errors
from ._watching import Watching, watch_options


@dataclasses.dataclass(frozen=True)
class MachineSetup:
    watching: Watching
    scenario: tuple[str, ...]
    seed: int | None
    kernel: str | None
    unpaced: bool
    first_node: int
    picture: tuple[str, ...]
    save: tuple[tuple[str, str], ...]
    loop: tuple[tuple[str, str], ...]
    control: Path | None

    @contextlib.contextmanager
    def machine(self, models: Sequence[str]) -> Iterator[Machine]:
        """The machine that the options describe. Errors of the user's become messages."""
        # Closing a file may fail, so those come last, after the advice.
        with contextlib.ExitStack() as files, contextlib.ExitStack() as stack:
            with user_errors():
                self._check_files_differ()
                make = functools.partial(self._make, stack)
                machine = assemble(make, models, self.scenario, self.seed)
                self._connect(machine, files)
            try:
                yield machine
            except OperatorError as error:
                raise click.ClickException(str(error)) from None

    def _check_files_differ(self) -> None:
        trace = self.watching.trace
        for _, path in self.save:
            if trace and os.path.realpath(path) == os.path.realpath(trace):
                raise OperatorError(f"{printable(path)}: --trace and --save need a file each")

    def _make(self, stack: contextlib.ExitStack, models: Sequence[Model]) -> Machine:
        machine = Machine(
            models,
            now=time.monotonic_ns(),
            first_node=self.first_node,
            kernel=self.kernel,
            paced=not self.unpaced,
        )
        stack.enter_context(self.watching.observing(machine))
        return machine

    def _connect(self, machine: Machine, stack: contextlib.ExitStack) -> None:
        for written in self.picture:
            named = re.fullmatch(r"((?:/dev/)?video\d+)=(.+)", written, re.DOTALL)
            machine.set_picture(*(named.groups() if named else (None, written)))
        for output, receiver in self.loop:
            node, _, index = receiver.partition(":")
            if index and not re.fullmatch(r"[0-9]{1,4}", index):
                raise OperatorError(f"--loop: {index!r} is not the number of an input")
            machine.loop(output, node, int(index) if index else None)
        for output, path in self.save:
            from ..recording.frames import FrameFile

            machine.add_sink(output, stack.enter_context(FrameFile(Path(path))))


def _pairs(
    context: click.Context, option: click.Parameter, values: tuple[str, ...]
) -> tuple[tuple[str, str], ...]:
    pairs = [value.partition("=")[::2] for value in values]
    if not all(left and right for left, right in pairs):
        raise click.BadParameter(f"write it as {option.metavar}")
    return tuple(pairs)


_OPTIONS = (
    click.option(
        "--scenario",
        multiple=True,
        metavar="NAME|FILE",
        help="Faults to inject: a bundled scenario, a file, or a rule written out as JSON.",
    ),
    click.option("--seed", type=int, help="The seed of the scenarios, in the place of their own."),
    click.option(
        "--kernel",
        type=click.Choice([kernel.value for kernel in Kernel]),
        help="Mimic this kernel, whatever the models say.",
    ),
    click.option("--unpaced", is_flag=True, help="Deliver frames as fast as they are taken."),
    click.option(
        "--first-node",
        type=click.IntRange(0, 255),
        default=0,
        metavar="N",
        help="Number the nodes from N, so that real cameras stay visible.",
    ),
    click.option(
        "--picture",
        multiple=True,
        metavar="[NODE=]PATH",
        help="Show an image, a folder of images or a video in the place of the test card.",
    ),
    click.option(
        "--save",
        multiple=True,
        callback=_pairs,
        metavar="NODE=FILE",
        help="Save the frames that an output sends, raw, to a new file.",
    ),
    click.option(
        "--loop",
        multiple=True,
        callback=_pairs,
        metavar="NODE=NODE[:INPUT]",
        help="Plug an output into an input, as in video0=video1.",
    ),
    click.option(
        "--control",
        type=click.Path(readable=False, path_type=Path),
        metavar="DIR",
        help="Mount a tree of files here that show and change the cards' state.",
    ),
)


def machine_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add the options, and hand them to the command as one argument, `setup`."""

    @functools.wraps(command)
    def with_setup(*args: Any, **kwargs: Any) -> Any:
        given = {field.name: kwargs.pop(field.name) for field in dataclasses.fields(MachineSetup)}
        return command(*args, setup=MachineSetup(**given), **kwargs)

    return watch_options(
        functools.reduce(lambda f, option: option(f), reversed(_OPTIONS), with_setup)
    )
