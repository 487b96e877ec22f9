"""An emulator in a process of its own, for the commands of a test."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Self

from ..core.base.state import OperatorError
from ..model.scenario import scenario_document
from ..serve.control.address import VARIABLE
from ..trace.advice import Advice, Adviser
from ..trace.calls import TracedCall, traced_calls
from ..trace.lines import Line
from ..trace.reading import read_trace
from .remote import RemoteEmulator

_Named = str | os.PathLike[str] | Mapping[str, object]
_Command = Sequence[str | os.PathLike[str]]

_TELL_AND_WAIT = (
    "import json,os,sys; print(json.dumps(dict(os.environ)),flush=True); sys.stdin.read()"
)


class Runner(RemoteEmulator):
    """`v4l2emu run` for any number of commands, which share its cards. Time is real here."""

    def __init__(
        self,
        *models: _Named,
        kernel: str | None = None,
        paced: bool = True,
        scenario: _Named | None = None,
        seed: int | None = None,
    ) -> None:
        """The arguments are those of `Emulator`. ValueError with the cause if it cannot start."""
        self._folder = tempfile.TemporaryDirectory(prefix="v4l2emu-")
        self._started: list[subprocess.Popen[Any]] = []
        self._trace, self._log = (Path(self._folder.name, name) for name in ("trace", "log"))
        line = [sys.executable, "-m", "v4l2emu", "run", f"--trace={self._trace}"]
        options = {"kernel": kernel, "seed": seed, "scenario": scenario}
        if isinstance(scenario, Mapping):
            # Written out, it may name any file. But an argument has at most 128 KiB.
            text = json.dumps(scenario_document(scenario)[0], default=dict)
            options["scenario"] = text if len(text) < 100_000 else self._file(json.loads(text))
        line += [f"--{name}={value}" for name, value in options.items() if value is not None]
        line += [*["--unpaced"] * (not paced), *map(self._file, models)]
        with self._log.open("wb") as log:
            self._server = subprocess.Popen(
                [*line, "--", sys.executable, "-S", "-c", _TELL_AND_WAIT],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
            )
        assert self._server.stdout
        if not (told := self._server.stdout.readline()):
            raise OperatorError(self._end().removeprefix("Error: ").strip())
        changed = json.loads(told).items() - os.environ.items()
        self.environment: Mapping[str, str] = dict(changed)
        """What a process needs in its environment to see the cards."""
        super().__init__(self.environment[VARIABLE])

    def _file(self, named: _Named) -> str:
        if not isinstance(named, Mapping):
            return os.fspath(named)
        with tempfile.NamedTemporaryFile(
            "w", suffix=".json", dir=self._folder.name, delete=False
        ) as file:
            json.dump(named, file, default=dict)
        return file.name

    def _seeing_cards(self, options: dict[str, Any]) -> dict[str, Any]:
        given = options.get("env")
        return options | {"env": {**(os.environ if given is None else given), **self.environment}}

    def run(self, command: _Command, **options: Any) -> "subprocess.CompletedProcess[Any]":
        """As `subprocess.run`. By default the output is captured as text, within 60 s."""
        defaults: dict[str, Any] = {"text": True, "timeout": 60, "check": False}
        if not options.keys() & {"stdout", "stderr"}:
            defaults["capture_output"] = True
        return subprocess.run(command, **self._seeing_cards(defaults | options))

    def start(self, command: _Command, **options: Any) -> "subprocess.Popen[Any]":
        """As `subprocess.Popen`. `close` kills the process if it still runs."""
        self._started.append(subprocess.Popen(command, **self._seeing_cards(options)))
        return self._started[-1]

    @property
    def trace(self) -> tuple[TracedCall, ...]:
        """The calls so far."""
        lines: list[Line] = []
        read_trace(self._trace, lines.append)
        return traced_calls(lines)

    @property
    def advice(self) -> tuple[Advice, ...]:
        """The mistakes that the calls so far show. A correct program has none."""
        adviser = Adviser()
        read_trace(self._trace, adviser)
        return adviser.advice()

    def _end(self) -> str:
        for process in self._started:
            with process:
                process.kill()
        self._server.communicate()
        logged = self._log.read_text(errors="replace")
        self._folder.cleanup()
        return logged

    def close(self) -> None:
        """End the commands and the emulator. Its messages, if any, go to standard error."""
        if self._log.exists():
            sys.stderr.write(self._end())

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()
