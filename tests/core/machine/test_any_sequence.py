"""No sequence of calls, valid or not, crashes a card or leaves it in a state that cannot be.

For a long run: V4L2EMU_EXAMPLES=300 pytest tests/core/machine/test_any_sequence.py --timeout=0
"""

import collections
import contextlib
import dataclasses
import enum
import errno
import functools
import json
import logging
import os
import random

import pytest
from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    rule,
    run_state_machine_as_test,
)

from support.bench import Bench
from v4l2emu.core.base.refusal import WOULD_BLOCK, Refusal
from v4l2emu.core.base.state import OperatorError
from v4l2emu.core.base.storage import Storage, page_aligned
from v4l2emu.core.buffers import queue as queues
from v4l2emu.core.buffers.slot import State
from v4l2emu.model.load import bundled_names
from v4l2emu.trace.plain import plain_entry
from v4l2kit import abi
from v4l2kit.abi import Memory

EXAMPLES = int(os.environ.get("V4L2EMU_EXAMPLES", 5))
ANYWHERE = {"EINVAL", "ENOTTY", "ENODEV", "EBUSY", "EFAULT"}
ONLY_FROM = {
    "EACCES": "G_CTRL S_CTRL G_EXT_CTRLS S_EXT_CTRLS TRY_EXT_CTRLS",
    "EAGAIN": "DQBUF read write",
    "EBADR": "QBUF",
    "E2BIG": "S_EDID SUBDEV_G_ROUTING SUBDEV_S_ROUTING",
    "EIO": "STREAMON read",
    "ENXIO": "SUBDEV_S_ROUTING",
    "ENOBUFS": "CREATE_BUFS",
    "ENODATA": "ENUMSTD G_STD S_STD QUERYSTD G_EDID G_DV_TIMINGS S_DV_TIMINGS QUERY_DV_TIMINGS "
    "ENUM_DV_TIMINGS DV_TIMINGS_CAP CROPCAP G_CROP S_CROP G_SELECTION S_SELECTION",
    "ENOENT": "DQEVENT UVCIOC_CTRL_QUERY",
    "ENOLCK": "QUERY_DV_TIMINGS",
    "ENOLINK": "QUERY_DV_TIMINGS",
    "ENOMEM": "REQBUFS CREATE_BUFS read write",
    "ENOSPC": "G_EXT_CTRLS S_EXT_CTRLS TRY_EXT_CTRLS MEDIA_IOC_G_TOPOLOGY",
    "EPERM": "S_STD S_DV_TIMINGS SUBDEV_S_FMT",
    "EPIPE": "DQBUF STREAMON read",
    "ERANGE": "S_CTRL S_EXT_CTRLS TRY_EXT_CTRLS QUERY_DV_TIMINGS S_SELECTION",
}
# The kernel frees or allocates buffers before it finds that these fail.
CHANGES_EVEN_SO = {("REQBUFS", "ENOMEM"), ("read", "EAGAIN"), ("write", "EAGAIN")}
SIGNALS = "no-cable no-lock out-of-range locked 720x576i50 640x480p59.94 NTSC SECAM".split()  # noqa: SIM905
# The EDID is built when first asked for, and a quirk counts the calls that it sees.
NOT_STATE = {"edid", "_seen", "applied", "rows", "observer", "handles_made", "waiter", "view"}
NOT_STATE |= {"_in_vain"}  # What the trace has been told.
NUMBERS = (0, 0, 0, 1, 1, 2, 3, 4, 17, 64, 481, 4096, 2**31 - 1, 2**31, 2**32 - 1)


def disturbed(value, rng, chance):
    """A struct with some of its fields changed to values near the edges."""
    changes = {}
    for name, item in vars(value).items():
        if isinstance(item, abi.Struct):
            changes[name] = disturbed(item, rng, chance)
        elif rng.random() >= chance:
            continue
        elif isinstance(item, enum.Enum):
            changes[name] = rng.choice([*type(item), type(item)(200)])
        elif isinstance(item, int):
            changes[name] = rng.choice(NUMBERS)
        elif isinstance(item, bytes):
            words = bytearray(item)
            at = rng.randrange(0, max(1, min(len(item), 48)), 4)
            words[at : at + 4] = rng.choice(NUMBERS).to_bytes(4, "little")
            changes[name] = bytes(words[: len(item)])
    for name, item in changes.items():
        with contextlib.suppress(ValueError):
            value.replace(**{name: item}).pack()
            value = value.replace(**{name: item})
    return value


@functools.cache
def shape_of(cls):
    if issubclass(cls, dict):
        return dict
    if cls in (list, tuple, collections.deque):
        return list
    is_frozen = dataclasses.is_dataclass(cls) and cls.__dataclass_params__.frozen
    is_ours = cls.__module__.startswith("v4l2emu.core") and not issubclass(cls, tuple | enum.Enum)
    return object if is_ours and not is_frozen else None


def state_of(value, ignored, seen):
    """All that the core holds, as plain values that can be compared."""
    shape = shape_of(type(value))
    if shape is None or (shape is object and id(value) in seen):
        return value
    if shape is list:
        return [state_of(item, ignored, seen) for item in value]
    if shape is object:
        seen.add(id(value))
        value = vars(value)
    return {
        key: state_of(item, ignored, seen) if shape_of(type(item)) else item
        for key, item in value.items()
        if key not in ignored
    }


class Programs(RuleBasedStateMachine):
    card = kernel = errors = None

    @initialize(seed=st.integers(0, 2**32), paced=st.booleans())
    def plug_in(self, seed, paced):
        # Hypothesis chooses the steps. Drawing every field too would take most of the time.
        self.rng = random.Random(f"{self.card} {self.kernel} {seed}")
        self.bench = Bench(self.card, kernel=self.kernel, paced=paced, observer=self.observe)
        self.machine, self.program = self.bench.machine, self.bench.program
        self.memory = self.program.place(1 << 21)
        self.program.export_buffer(Storage.allocate(1 << 21), 0)
        self.files, self.mappings, self.waiting = [], [], []
        self.home = self.rng.choice(self.machine.nodes)
        self.media = any(node.name.startswith("media") for node in self.machine.nodes)
        self.files += [self.bench.open(self.home.name) for _ in range(2)]
        # Small frames keep the test quick.
        for port in (self.home.source or self.home).ports[:1]:
            for mode in port.spec.timings.listed if port.timings else ():
                if mode.height <= 576 and not self.home.spec.read_only:
                    sender = self.bench.open((self.home.source or self.home).name)
                    sender.S_DV_TIMINGS(mode.to_abi())
                    sender.close()
                    with contextlib.suppress(OperatorError):
                        sender.set_signal(mode.name)
                    break

    def observe(self, entry):
        json.dumps(plain_entry(entry))

    def file(self, rng):
        return self.files[0] if rng.random() < 0.7 else rng.choice(self.files)

    def checked(self, name, action):
        """The result of a call, or None after a refusal that the kernel could have given."""
        # In Linux 6.12, a failed read() or write() gives up the ownership.
        disowns = name in ("read", "write") and self.kernel != "5.15"
        ignored = NOT_STATE | {"owner"} if disowns else NOT_STATE
        if name in ("S_INPUT", "S_OUTPUT", "S_FMT", "S_PARM", "REQBUFS", "CREATE_BUFS"):
            ignored = ignored | {"holder"}  # uvcvideo gives the camera to the handle, then checks.
        if name in ("read", "write") and self.card == "loopback":
            ignored = ignored | {"holder"}
        before = state_of(self.machine, ignored, set())
        try:
            return action()
        except Refusal as refusal:
            code = errno.errorcode[refusal.errno]
            if code == "EIO" and self.media and "unplugged" in refusal.reason:
                code = "ENODEV"  # What a media node says in its place.
            assert code in ANYWHERE or name in ONLY_FROM.get(code, "").split(), (name, refusal)
            assert len(refusal.reason.split()) > 1, (name, refusal)
            if refusal.answer:
                refusal.answer.pack()
            # Unpaced, the asking itself makes a frame.
            if (name, code) not in CHANGES_EVEN_SO and (self.machine.paced or name != "DQBUF"):
                assert state_of(self.machine, ignored, set()) == before, (name, refusal)

    def attempt(self, call):
        result = self.checked(call.name, call.attempt)
        if result is WOULD_BLOCK:
            self.waiting.append(call)
        return result

    def ioctl(self, file, ioctl, argument, blocking=False):
        data = argument.pack() if ioctl.copies_in else b""
        answer = self.attempt(
            file.handle.ioctl(ioctl.number, data, self.program, blocking=blocking)
        )
        if isinstance(answer, bytes):
            assert len(answer) == (ioctl.struct.sizeof if ioctl.copies_out else 0)
            return ioctl.struct.unpack(answer) if answer else None

    def plausible(self, file, ioctl, rng, stream=None):
        """An argument that has a good chance of being taken."""
        cls, node = ioctl.struct, file.node
        stream = stream or rng.choice(file.handle.context.streams or [None])
        type = stream.type if stream else abi.BufType(0)
        memory = (stream and stream.queue.memory) or rng.choice([Memory.MMAP, *Memory])
        spec = rng.choice(stream.formats) if stream else None
        control = rng.choice([0, *file.handle.context.controls.by_id])
        if ioctl.name.startswith("STREAM"):
            return cls(type)
        if cls is abi.Buffer:
            index = rng.randrange(3)
            plane = abi.Plane(length=1 << 21, m=self.memory if memory is Memory.USERPTR else 3)
            buffer = cls(index, type, memory=memory, m=plane.m, length=plane.length)
            planes = b"".join(disturbed(plane, rng, 0.03).pack() for _ in range(8))
            is_planar = "MPLANE" in type.name
            return buffer.replace(m=self.program.place(planes), length=8) if is_planar else buffer
        if cls in (abi.Format, abi.CreateBuffers):
            now = self.ioctl(file, abi.VIDIOC_G_FMT, abi.Format(type)) if stream else None
            now = now or abi.Format(type)
            if cls is abi.CreateBuffers:
                return cls(0, 1, memory, now)
            if spec and node.spec.type.is_video and rng.random() < 0.7:
                wish = now.pix.replace(
                    width=rng.randrange(200),
                    height=rng.randrange(200),
                    pixelformat=abi.fourcc(spec.fourcc),
                )
                return now.replace(fmt=disturbed(wish, rng, 0.3).pack())
            return now
        if cls is abi.DvTimings and node.port and node.port.timings:
            mode = rng.choice([m for m in node.port.spec.timings.listed if m.height <= 1080])
            return cls(u=disturbed(mode.to_abi().bt, rng, rng.choice([0, 0.1])).pack())
        if cls is abi.ExtControls:
            item = disturbed(abi.ExtControl(control), rng, 0.3)
            return cls(count=2, controls=self.program.place(item.pack() * 2))
        if cls is abi.EventSubscription:
            kind = rng.choice(list(abi.EventType))
            return cls(kind, control if kind is abi.EventType.CTRL else 0, abi.EventSubFlag(3))
        known = {
            "type": type,
            "memory": memory,
            "count": rng.randrange(4),
            "id": control,
            "edid": self.memory,
            "pixel_format": abi.fourcc(spec.fourcc) if spec else 0,
            "value": rng.choice([0, 1, 2, 3, 0xFF, 0x1000]),
        }
        if not isinstance(getattr(cls(), "type", type), abi.BufType):
            known["type"] = rng.choice(list(cls().type.__class__))
        return cls(**{name: known[name] for name in known.keys() & vars(cls()).keys()})

    @rule()
    def call_ioctls(self):
        rng = self.rng
        for _ in range(6):
            file = self.file(rng)
            ioctl = rng.choice(list(file.handle.rows.values())).ioctl
            argument = disturbed(self.plausible(file, ioctl, rng), rng, rng.choice([0, 0.1, 0.5]))
            self.ioctl(file, ioctl, argument, blocking=rng.random() < 0.2)

    @rule(
        names=st.sampled_from(
            [
                "REQBUFS QBUF QBUF QBUF STREAMON",
                "S_FMT REQBUFS REQBUFS QBUF QBUF QBUF QBUF STREAMON STREAMON",
                "DQBUF QBUF DQBUF QBUF",
                "PREPARE_BUF CREATE_BUFS REMOVE_BUFS QBUF ENCODER_CMD DECODER_CMD",
                "STREAMOFF REQBUFS S_FMT",
            ]
        ),
    )
    def stream(self, names):
        rng = self.rng
        file = self.file(rng)
        for name in names.split():
            ioctl = getattr(abi, f"VIDIOC_{name}")
            self.ioctl(file, ioctl, self.plausible(file, ioctl, rng), blocking=rng.random() < 0.2)
        self.let_time_pass(rng.choice([0, 0.05]))

    @rule()
    def run_a_stream(self):
        """Valid calls in the right order, so that the other rules often meet a running stream."""
        file, rng = self.files[0], self.rng
        streams = file.handle.context.streams

        def pass_buffer(ioctl, stream, index):
            argument = self.plausible(file, ioctl, rng, stream).replace(index=index)
            return self.ioctl(file, ioctl, argument)

        for stream in streams:
            if not stream.queue.streaming:
                memory = rng.choice([Memory.MMAP, Memory.MMAP, Memory.USERPTR, Memory.DMABUF])
                self.ioctl(file, abi.VIDIOC_REQBUFS, abi.RequestBuffers(3, stream.type, memory))
                for index in range(3):
                    pass_buffer(abi.VIDIOC_QBUF, stream, index)
                self.ioctl(file, abi.VIDIOC_STREAMON, abi.IntArg(stream.type))
        self.let_time_pass(0.05)
        for stream in streams:
            if done := pass_buffer(abi.VIDIOC_DQBUF, stream, 0):
                pass_buffer(abi.VIDIOC_QBUF, stream, done.index)

    @rule()
    def send_random_bytes(self):
        rng = self.rng
        number = rng.choice([*abi.IOCTLS, *[rng.getrandbits(32)] * 9])
        data = rng.randbytes(rng.choice([number >> 16 & 0x3FFF] * 9 + [3]))
        self.attempt(self.file(rng).handle.ioctl(number, data, self.program, blocking=False))

    @rule(what=st.sampled_from(["read", "write", "poll", "mmap", "mmap"]))
    def use_the_file(self, what):
        rng = self.rng
        handle, count = self.file(rng).handle, rng.choice([0, 1, 4096, 1 << 20])
        if what == "read":
            self.attempt(handle.read(count, blocking=rng.random() < 0.5))
        elif what == "write":
            self.attempt(handle.write(bytes(count), blocking=rng.random() < 0.5))
        elif what == "poll":
            assert not handle.poll(rng.getrandbits(9)) & ~0x15F
        else:
            offset = rng.choice([0, 0, 1, 1 << 30, 1 << 63])
            if mapping := self.checked(what, lambda: handle.mmap(offset, count, 3, 1)):
                self.mappings.append(mapping)

    @rule()
    def open_and_close(self):
        rng = self.rng
        node = rng.choice([self.home, *self.machine.nodes[:: rng.choice([1, 99])]])
        if file := self.checked("open", lambda: self.bench.open(node.name)):
            self.files.append(file)
            if rng.random() < 0.5:
                self.files.pop(rng.randrange(len(self.files))).close()
        if self.mappings and rng.random() < 0.5:
            self.mappings.pop().release()
        if self.waiting and rng.random() < 0.5:
            self.waiting.pop().interrupt()

    @rule(duration=st.sampled_from([0.001, 0.04, 1, 86400]))
    def let_time_pass(self, duration):
        self.bench.wait(duration)
        waiting, self.waiting = self.waiting, []
        for call in waiting:
            self.attempt(call)

    @rule(signal=st.sampled_from([*SIGNALS, "replug"]))
    def touch_the_hardware(self, signal):
        if signal == "replug":
            self.machine.unplug(self.home.name)
            self.let_time_pass(0)
            self.machine.replug(self.home.name)
            self.files.insert(0, self.bench.open(self.home.name))
        else:
            with contextlib.suppress(OperatorError):
                self.machine.set_signal(self.home.name, signal)

    @invariant()
    def the_queues_are_sound(self):
        assert not self.errors, logging.Formatter().format(self.errors.pop())
        memory = 0
        nodes = self.machine.nodes
        for context in {user.context for node in nodes for user in (node, *node.handles)}:
            for queue in (stream.queue for stream in context.streams):
                slots = list(queue.slots.values())
                for state, line in ((State.QUEUED, queue.queued), (State.DONE, queue.done)):
                    assert sorted(s.index for s in line) == sorted(
                        s.index for s in slots if s.state is state
                    )
                assert len(slots) <= queue.most
                assert queue.streaming or not (queue.done or queue.started)
                assert queue.owner in (None, *context.handles)
                assert context.handles or not slots
                for slot in slots:
                    for plane, needed in zip(slot.planes, queue.driver.format.planes, strict=True):
                        assert plane.bytesused <= plane.length >= needed.sizeimage
                        memory += page_aligned(plane.least)
        assert self.machine.buffer_memory == memory

    def teardown(self):
        if not hasattr(self, "files"):
            return
        for call in self.waiting:
            call.interrupt()
        for mapping in self.mappings:
            mapping.release()
        for file in self.files:
            file.close()
        machine = self.machine
        assert (machine.buffer_memory, machine.open_handles, machine.deadline()) == (0, 0, None)


@pytest.mark.parametrize("kernel", ["5.15", "6.12"])
@pytest.mark.parametrize("card", bundled_names())
def test_every_call_succeeds_or_is_refused_without_a_trace(
    card, kernel, logged_errors, monkeypatch
):
    monkeypatch.setattr(queues, "MAX_MACHINE_MEMORY", 64 << 20)
    attributes = {"card": card, "kernel": kernel, "errors": logged_errors}
    run_state_machine_as_test(
        type(f"Programs of {card} {kernel}", (Programs,), attributes),
        settings=settings(
            max_examples=EXAMPLES,
            stateful_step_count=30,
            derandomize=True,
            deadline=None,
            database=None,
            phases=[Phase.generate],
            suppress_health_check=list(HealthCheck),
        ),
    )
