"""The options of the commands that start an emulator."""

import contextlib
import dataclasses
import functools
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import click

from ..core.machine import Machine, OperatorError
from ..model.card import Kernel
from ..model.errors import ModelError, printable
from ..model.load import load_model


@contextlib.contextmanager
def user_errors() -> Iterator[None]:
    """Turn what is wrong with the user's input into a message without a traceback."""
    try:
        yield
    except (ModelError, OperatorError) as error:
        raise click.ClickException(str(error)) from None
    except OSError as error:
        place = f"{printable(str(error.filename))}: " if error.filename else ""
        raise click.ClickException(f"{place}{error.strerror or error}") from None


@dataclasses.dataclass(frozen=True)
class MachineSetup:
    trace: Path | None
    kernel: str | None
    unpaced: bool
    first_node: int
    save: tuple[tuple[str, str], ...]
    loop: tuple[tuple[str, str], ...]

    @contextlib.contextmanager
    def machine(self, models: Sequence[str]) -> Iterator[Machine]:
        with contextlib.ExitStack() as stack:
            with user_errors():
                machine = Machine(
                    [load_model(model) for model in models],
                    now=time.monotonic_ns(),
                    first_node=self.first_node,
                    kernel=self.kernel,
                    paced=not self.unpaced,
                )
                self._connect(machine, stack)
            yield machine

    def _connect(self, machine: Machine, stack: contextlib.ExitStack) -> None:
        for output, receiver in self.loop:
            node, _, index = receiver.partition(":")
            if index and not index.isdecimal():
                raise OperatorError(f"--loop: {index!r} is not the number of an input")
            machine.loop(output, node, int(index) if index else None)
        for output, path in self.save:
            from ..picture.saving import FrameFile

            machine.add_sink(output, stack.enter_context(FrameFile(Path(path))))
        if self.trace:
            from ..trace import TraceFile

            machine.observer = stack.enter_context(contextlib.closing(TraceFile(self.trace)))


def _pairs(
    context: click.Context, option: click.Parameter, values: tuple[str, ...]
) -> tuple[tuple[str, str], ...]:
    pairs = [value.partition("=")[::2] for value in values]
    if not all(left and right for left, right in pairs):
        raise click.BadParameter(f"write it as {option.metavar}")
    return tuple(pairs)


_OPTIONS = (
    click.option(
        "--trace",
        type=click.Path(dir_okay=False, path_type=Path),
        help="Write each call to this file as a JSON line.",
    ),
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
)


def machine_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add the options, and hand them to the command as one argument, `setup`."""

    @functools.wraps(command)
    def with_setup(*args: Any, **kwargs: Any) -> Any:
        given = {field.name: kwargs.pop(field.name) for field in dataclasses.fields(MachineSetup)}
        return command(*args, setup=MachineSetup(**given), **kwargs)

    return functools.reduce(lambda f, option: option(f), reversed(_OPTIONS), with_setup)
