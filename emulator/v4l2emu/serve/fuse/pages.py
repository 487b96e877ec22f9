"""MMAP buffers on a FUSE node.

mmap() never reaches us: a program maps the kernel's page cache of the file. DQBUF stores a frame
in that cache and QBUF retrieves one. The kernel may drop or write back a page at any time, and
then the buffer's own memory is what lies behind the file.
"""

import errno
from collections.abc import Iterator

from v4l2kit.abi import Memory

from ...core.base.refusal import Refusal
from ...core.base.storage import PAGE
from ...core.buffers.queue import MAX_QUEUE_MEMORY
from ...core.buffers.slot import Slot, State
from ...core.device.handle import Handle
from . import protocol as fuse
from .channel import Channel, Request
from .open_file import OpenFile
from .process import ProcessCaller
from .protocol import InHeader, Notify, Opcode
from .stand_in import StandIn

FILE_SIZE = 2 * MAX_QUEUE_MEMORY
"""Past the end of its file a mapping gives SIGBUS, so the file covers every buffer offset."""


class Pages:
    def __init__(self, channel: Channel, files: dict[int, OpenFile]) -> None:
        self._channel = channel
        self._files = files
        self.stand_in = StandIn(channel, self._take_request)

    def answer(self, header: InHeader, body: bytes) -> bool:
        """Answer a request if it is the page cache's, and not a program's read() or write()."""
        if header.opcode == Opcode.READ:
            wanted = fuse.ReadIn.unpack(body)
            if not wanted.read_flags & fuse.READ_LOCKOWNER:
                self._supply(header.unique, wanted)
                return True
        elif header.opcode == Opcode.WRITE:
            given = fuse.WriteIn.unpack(body)
            if given.write_flags & fuse.WRITE_CACHE:
                self._take_back(given, memoryview(body)[given.sizeof :])
                self._channel.reply(header.unique, fuse.WriteOut(given.size).pack())
                return True
        return False

    def _supply(self, unique: int, wanted: fuse.ReadIn) -> None:
        file = self._files[wanted.fh]
        parts = list(_overlaps(file.handle, wanted.offset, wanted.size))
        if file.cached and not parts:
            self._channel.fail(unique, errno.EINVAL)  # It is a read(), which cannot work so.
            return
        # Always in full: the kernel takes a short answer for the end of the file.
        data = bytearray(wanted.size)
        for _, memory, place in parts:
            data[place] = memory
        self._channel.reply(unique, data=memoryview(data))

    def _take_back(self, given: fuse.WriteIn, data: memoryview) -> None:
        handle = self._files[given.fh].handle
        for slot, memory, place in _overlaps(handle, given.offset, given.size):
            # A late write-back must not spoil a frame that the card has or has made.
            if slot.state is State.DEQUEUED:
                memory[:] = data[place]

    def store(self, inode: int, offset: int, data: memoryview) -> None:
        head = fuse.NotifyStoreOut(inode, offset, len(data)).pack()
        with self.stand_in:
            self._channel.notify(Notify.STORE, head, data)

    def retrieve(self, inode: int, offset: int, into: memoryview) -> None:
        done = 0
        while done < len(into):
            question = fuse.NotifyRetrieveOut(0, inode, offset + done, len(into) - done)
            self._channel.notify(Notify.RETRIEVE, question.pack())
            data = self._await_retrieved()[fuse.NotifyRetrieveIn.sizeof :]
            into[done : done + len(data)] = data
            # The kernel stops at a page that it does not hold. We have that one already.
            done += len(data) or PAGE
        self._channel.wake()

    def _await_retrieved(self) -> memoryview:
        # The answer is in the queue by now, behind whatever came before it.
        while request := self._channel.receive():
            if request[0].opcode == Opcode.NOTIFY_REPLY:
                return self._channel.retrieved
            self._answer_or_defer(request)
        raise Refusal(errno.EIO, "the kernel did not hand over the pages of the buffer")

    def _take_request(self) -> None:
        if request := self._channel.receive():
            self._answer_or_defer(request)

    def _answer_or_defer(self, request: Request) -> None:
        if not self.answer(*request):
            self._channel.backlog.append(request)


def _overlaps(handle: Handle, offset: int, size: int) -> Iterator[tuple[Slot, memoryview, slice]]:
    """The buffer memory within a range of the file, and the place of each part in the range."""
    # A handle from before an unplug shares the file's pages with those from after it.
    context = handle.context if handle.node.spec.type.has_two_sides else handle.node.context
    queues = [stream.queue for stream in context.streams if stream.queue.memory is Memory.MMAP]
    for slot in (slot for queue in queues if not queue.fileio for slot in queue.slots.values()):
        for plane in slot.planes:
            assert plane.storage
            start, end = max(offset, plane.m), min(offset + size, plane.m + plane.storage.size)
            if start < end:
                memory = plane.storage.view[start - plane.m : end - plane.m]
                yield slot, memory, slice(start - offset, end - offset)


class MappingCaller(ProcessCaller):
    _WITH_MMAP = ProcessCaller.memories | {Memory.MMAP}
    sees_mmap = False

    def __init__(self, header: InHeader, pages: Pages, can_map: bool) -> None:
        super().__init__(header.pid)
        self._inode, self._pages = header.nodeid, pages
        self.around_access = pages.stand_in
        if can_map:
            self.memories = self._WITH_MMAP

    def publish(self, offset: int, data: memoryview) -> None:
        self._pages.store(self._inode, offset, data)

    def collect(self, offset: int, into: memoryview) -> None:
        self._pages.retrieve(self._inode, offset, into)
