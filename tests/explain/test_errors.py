"""The errors that `explain` lists are those that the handlers can raise."""

import ast
import collections
import errno
import importlib
import inspect
import pkgutil
import random

import pytest

from support.bench import Bench
from v4l2emu import core
from v4l2emu.core.base.refusal import WOULD_BLOCK, Refusal
from v4l2emu.core.ioctls.table import TABLES
from v4l2emu.explain.ioctls import errors_of
from v4l2emu.explain.texts import texts
from v4l2emu.model.load import bundled_names
from v4l2kit import abi

ROWS = {row.ioctl.name: row for rows in reversed(TABLES.values()) for row in rows}
# The code has a way to these, which the ioctl's arguments to it rule out.
UNREACHABLE = {
    "S_CROP": {"ERANGE"},  # It passes no flags.
    "G_CTRL": {"ERANGE"},  # Only setting checks a value.
    "G_EXT_CTRLS": {"ERANGE", "EFAULT"},  # A payload that is too small is ENOSPC when getting...
    "S_EXT_CTRLS": {"ENOSPC"},  # ...and EFAULT otherwise.
    "TRY_EXT_CTRLS": {"ENOSPC", "EBUSY"},  # Only setting minds a grabbed control.
}


class Code:
    """The functions of the core. A method is taken for every method of its name."""

    def __init__(self):
        self.functions, self.methods = {}, collections.defaultdict(list)
        for found in pkgutil.walk_packages(core.__path__, f"{core.__name__}."):
            module = importlib.import_module(found.name)
            for node in ast.parse(inspect.getsource(module)).body:
                if isinstance(node, ast.FunctionDef):
                    self.functions[found.name, node.name] = node, module
                elif isinstance(node, ast.ClassDef):
                    for method in node.body:
                        if isinstance(method, ast.FunctionDef):
                            self.methods[method.name].append((method, module))

    def named(self, function):
        names = [
            name for name, each in vars(inspect.getmodule(function)).items() if each is function
        ]
        return [
            self.functions[key]
            for n in names
            if (key := (function.__module__, n)) in self.functions
        ]

    def called_by(self, call, module):
        if isinstance(call.func, ast.Attribute):
            owner = vars(module).get(getattr(call.func.value, "id", ""))
            if not inspect.ismodule(owner):
                # The caller's read() and write() are not the file's.
                return [] if call.func.attr in ("read", "write") else self.methods[call.func.attr]
            target = getattr(owner, call.func.attr)
        else:
            target = vars(module).get(getattr(call.func, "id", ""))
        return self.named(target) if inspect.isfunction(target) else []

    def errnos(self, function):
        waiting, seen, found = self.named(function), set(), set()
        assert waiting, function
        while waiting:
            definition, module = waiting.pop()
            for node in () if definition in seen else ast.walk(definition):
                name = getattr(node, "attr", None) or getattr(node, "id", "").lstrip("_")
                if name.startswith("E") and hasattr(errno, name):
                    found.add(name)
                if name == "WOULD_BLOCK":
                    found.add("EINTR")
                if isinstance(node, ast.Call):
                    waiting += self.called_by(node, module)
            seen.add(definition)
        return found


@pytest.fixture(scope="module")
def code():
    return Code()


def test_there_is_a_text_for_each_row_of_the_dispatch_table_and_no_other():
    assert texts("ioctls").keys() == ROWS.keys() == {each.name for each in abi.IOCTLS.values()}


@pytest.mark.parametrize("name", ROWS)
def test_the_listed_errors_are_those_in_the_code_that_the_handler_reaches(code, name):
    row = ROWS[name]
    raised = code.errnos(row.handler) | (code.errnos(row.pointer.locate) if row.pointer else set())
    excused = UNREACHABLE.get(name, set())
    assert excused <= raised
    assert texts("ioctls")[name].keys() - {"does"} == raised - excused


@pytest.mark.parametrize("card", bundled_names())
def test_random_calls_give_only_listed_errors(card):
    chance, bench = random.Random(card), Bench(card, observer=None)
    files = [bench.open(node.name) for node in bench.machine.nodes for _ in range(2)]
    given = set()
    for _ in range(3000):
        file, ioctl = chance.choice(files), chance.choice(list(abi.IOCTLS.values()))
        choices = [0, 0, 0, 0, 1, 2, int(file.type), int(abi.Cid.BRIGHTNESS), 2**32 - 1]
        words = (chance.choice(choices) for _ in range(ioctl.struct.sizeof // 4))
        data = b"".join(word.to_bytes(4, "little") for word in words)
        try:
            result = file.handle.ioctl(ioctl.number, data, bench.program, blocking=False).attempt()
            assert result is not WOULD_BLOCK
        except Refusal as refusal:
            given.add(name := errno.errorcode[refusal.errno])
            assert name in errors_of(ioctl), f"{ioctl.name}: {refusal}"
    assert given >= {"EINVAL", "ENOTTY"}
