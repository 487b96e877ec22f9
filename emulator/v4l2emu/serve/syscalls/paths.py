"""The calls that take a path, or that ask about the file behind a descriptor."""

import contextlib
import errno
import functools
import os
import stat
import struct
from collections.abc import Callable

from ...core.base.refusal import Refusal
from ..host.access import shown_group
from ..host.devices import DeviceFile
from ..loop import Loop
from . import kernel, rights
from .devices import Devices, stand_in
from .kernel import AT_EACCESS, AT_EMPTY_PATH, AT_FDCWD, AT_SYMLINK_NOFOLLOW
from .listing import Listings, node_inode
from .numbers import NATIVE
from .outcome import Handler, Opened, Outcome
from .request import Request
from .view import Place, View, encoded

_NEEDS = {os.O_RDONLY: os.R_OK, os.O_WRONLY: os.W_OK}
_STATX_SIZE, _STATFS_SIZE = 256, 120
_UID_IN_STATX, _MODE_IN_STATX, _INODE_IN_STATX, _DEVICES_IN_STATX = 20, 28, 32, 128
_RESOLVE_WITHIN = 0x08 | 0x10
_IN_DONT_FOLLOW = 0x02000000
_LINK = AT_SYMLINK_NOFOLLOW

_Act = Callable[[Request, Place], Outcome]


class Paths:
    def __init__(
        self, view: View, devices: Devices, settle: Callable[[], Loop], allow_other: bool
    ) -> None:
        self._view, self._devices, self._settle = view, devices, settle
        self._allow_other = allow_other
        self._listings = Listings(view)

    def handlers(self) -> dict[str, Handler]:
        on, part = self._on, functools.partial
        makes, removes = _refusing(errno.EEXIST, errno.EACCES), _refusing(errno.EACCES)
        changes = _refusing(errno.EPERM)
        return {
            "open": lambda r: self._open(r, AT_FDCWD, r.arguments[0], r.integer(1)),
            "creat": lambda r: self._open(r, AT_FDCWD, r.arguments[0], os.O_WRONLY | os.O_CREAT),
            "openat": lambda r: self._open(r, r.integer(0), r.arguments[1], r.integer(2)),
            "openat2": self._open_as_told,
            "stat": on(part(self._stat, 1), None, 0),
            "lstat": on(part(self._stat, 1), None, 0, _LINK),
            "fstat": on(part(self._stat, 1), 0, None),
            "newfstatat": on(part(self._stat, 2), 0, 1, flags_at=3),
            "statx": on(self._statx, 0, 1, flags_at=2),
            "statfs": on(_statfs, None, 0),
            "fstatfs": on(_statfs, 0, None),
            "access": on(lambda r, p: self._access(r, p, r.integer(1), 0), None, 0),
            "faccessat": on(lambda r, p: self._access(r, p, r.integer(2), 0), 0, 1),
            "faccessat2": on(
                lambda r, p: self._access(r, p, r.integer(2), r.integer(3)), 0, 1, flags_at=3
            ),
            "readlink": lambda r: self._read_link(r, AT_FDCWD, 0),
            "readlinkat": lambda r: self._read_link(r, r.integer(0), 1),
            "getdents64": self._listings.read,
            "inotify_add_watch": lambda r: on(
                _watch, None, 1, _LINK if r.integer(2) & _IN_DONT_FOLLOW else 0
            )(r),
            "getxattr": on(_refusing(errno.ENODATA), None, 0),
            "lgetxattr": on(_refusing(errno.ENODATA), None, 0, _LINK),
            "listxattr": on(_refusing(0), None, 0),
            "llistxattr": on(_refusing(0), None, 0, _LINK),
            # These must never reach the real path of a graft, which may be a real device.
            "chmod": on(part(_change, "fchmodat", 1), None, 0),
            "fchmod": on(part(_change, "fchmodat", 1), 0, None),
            "fchmodat": on(part(_change, "fchmodat", 2), 0, 1),
            "chown": on(part(_change, "fchownat", 1), None, 0),
            "lchown": on(part(_change, "fchownat", 1), None, 0, _LINK),
            "fchown": on(part(_change, "fchownat", 1), 0, None),
            "fchownat": on(part(_change, "fchownat", 2), 0, 1, flags_at=4),
            "utimensat": on(part(_change, "utimensat", 2), 0, 1, AT_EMPTY_PATH, flags_at=3),
            "truncate": on(_refusing(errno.EINVAL), None, 0),
            **dict.fromkeys(("setxattr", "removexattr"), on(changes, None, 0)),
            **dict.fromkeys(("lsetxattr", "lremovexattr"), on(changes, None, 0, _LINK)),
            **dict.fromkeys(("mkdir", "mknod"), on(makes, None, 0, _LINK)),
            **dict.fromkeys(("mkdirat", "mknodat"), on(makes, 0, 1, _LINK)),
            "symlink": on(makes, None, 1, _LINK),
            "symlinkat": on(makes, 1, 2, _LINK),
            **dict.fromkeys(("rmdir", "unlink"), on(removes, None, 0, _LINK)),
            "unlinkat": on(removes, 0, 1, _LINK),
            **dict.fromkeys(("link", "rename"), self._joining((None, 0), (None, 1))),
            **dict.fromkeys(("linkat", "renameat", "renameat2"), self._joining((0, 1), (2, 3))),
        }

    def _on(
        self,
        act: _Act,
        folder_at: int | None,
        path_at: int | None,
        always: int = 0,
        flags_at: int | None = None,
    ) -> Handler:
        """A handler that acts on our places. The numbers tell which argument is which."""

        def handler(request: Request) -> Outcome:
            folder = AT_FDCWD if folder_at is None else request.integer(folder_at)
            flags = always if flags_at is None else always | request.integer(flags_at)
            if path_at is None:
                place = self._behind(request, folder) if folder >= 0 else None
            else:
                place = self._find(request, folder, request.arguments[path_at], flags)
            return act(request, place) if place and place.ours else None

        return handler

    def _find(self, request: Request, folder: int, address: int, flags: int) -> Place | None:
        if path := request.string(address) if address else "":
            return self._view.find(request, folder, path, not flags & _LINK)
        return self._behind(request, folder) if path == "" and flags & AT_EMPTY_PATH else None

    def _behind(self, request: Request, fd: int) -> Place | None:
        if (path := self._view.apparent(request.link(fd))) is None:
            return None
        place = self._view.grafted(path)
        if device := self._devices.at(request, fd):  # It may have been unplugged.
            real = b"/proc/self/fd/%d" % device.node_file
            return place._replace(real=real, node=device.node)
        return place

    def _joining(self, *ends: tuple[int | None, int]) -> Handler:
        first, second = (self._on(lambda *_: -errno.EACCES, *end, _LINK) for end in ends)
        return lambda request: first(request) or second(request)

    def _open_as_told(self, request: Request) -> Outcome:
        if (how := request.peek(request.arguments[2], 24)) is None:
            return None
        flags, _, resolve = struct.unpack("=3Q", how)
        if resolve & _RESOLVE_WITHIN:  # The program has a root of its own in mind.
            return None
        return self._open(request, request.integer(0), request.arguments[1], flags & 0x7FFFFFFF)

    def _open(self, request: Request, folder: int, address: int, flags: int) -> Outcome:
        exclusive = flags & os.O_CREAT and flags & os.O_EXCL
        follow = not (flags & os.O_NOFOLLOW or exclusive)
        if (place := self._find(request, folder, address, 0 if follow else _LINK)) is None:
            return None
        self._listings.opened(request, place.path)
        if not place.ours:
            return None
        if flags & os.O_CREAT and not os.path.lexists(place.real):
            return -errno.EACCES
        if exclusive:
            return -errno.EEXIST
        if flags & os.O_PATH:
            return Opened(self._handle_on(request, place, flags), flags)
        if os.path.islink(place.real):
            return -errno.ELOOP
        wanted = _NEEDS.get(flags & os.O_ACCMODE, os.R_OK | os.W_OK)
        self._check(request, place, wanted | (os.W_OK if flags & os.O_TRUNC else 0))
        fd = os.open(place.real, flags & (os.O_ACCMODE | os.O_DIRECTORY))
        if not place.node:
            return Opened(fd, flags)
        with self._settle():
            return Opened(self._devices.open(place.node, fd, flags), flags)

    def _handle_on(self, request: Request, place: Place, flags: int) -> int:
        """The kernel hands over no descriptor that was opened with O_PATH."""
        self._check(request, place, os.F_OK)
        if flags & os.O_DIRECTORY or not (place.node or os.path.islink(place.real)):
            self._check(request, place, os.R_OK)
            return os.open(place.real, flags & (os.O_DIRECTORY | os.O_NOFOLLOW))
        return stand_in(0, place.path)

    def _check(self, request: Request, place: Place, wanted: int, real: bool = False) -> None:
        rights.check(request, place, wanted, self._allow_other, real)

    def _access(self, request: Request, place: Place, wanted: int, flags: int) -> int:
        if wanted & ~0o7:
            return -errno.EINVAL
        self._check(request, place, wanted, real=not flags & AT_EACCESS)
        if place.node and wanted != os.F_OK:  # A node that is there is so whatever the rules say.
            with self._settle() as machine:
                node = machine.by_name().get(place.node.name)
                if node and (refusal := machine.access(node)):
                    return -refusal.errno
        return 0

    def _stat(self, result_at: int, request: Request, place: Place) -> int:
        found = bytearray(NATIVE.stat_size)
        kernel.call("newfstatat", AT_FDCWD, place.real, found, 0 if place.node else _LINK)
        if node := place.node:
            number = os.makedev(node.major, node.minor)
            struct.pack_into("=QQ", found, 0, os.stat("/dev").st_dev, node_inode(number))
            struct.pack_into("=Q", found, NATIVE.rdev_in_stat, number)
            _make_character_device(found, NATIVE.mode_in_stat)
            _show_owners(found, NATIVE.uid_in_stat, node)
        request.write(request.arguments[result_at], bytes(found))
        return 0

    def _statx(self, request: Request, place: Place) -> int:
        found, flags = bytearray(_STATX_SIZE), 0 if place.node else _LINK
        kernel.call("statx", AT_FDCWD, place.real, flags, request.integer(3), found)
        if node := place.node:
            inode, dev = node_inode(os.makedev(node.major, node.minor)), os.stat("/dev").st_dev
            numbers = node.major, node.minor, os.major(dev), os.minor(dev)
            struct.pack_into("=Q", found, _INODE_IN_STATX, inode)
            struct.pack_into("=4I", found, _DEVICES_IN_STATX, *numbers)
            _make_character_device(found, _MODE_IN_STATX)
            _show_owners(found, _UID_IN_STATX, node)
        request.write(request.arguments[4], bytes(found))
        return 0

    def _read_link(self, request: Request, folder: int, path_at: int) -> int | None:
        address, into = request.arguments[path_at : path_at + 2]
        place = self._find(request, folder, address, _LINK | AT_EMPTY_PATH)
        if place is None or (room := request.integer(path_at + 2)) <= 0:
            return None
        if place.ours:
            target = os.readlink(place.real)
        elif place.path.startswith("/proc/") and (known := self._apparent_target(place)):
            target = encoded(known)
        else:
            return None
        request.write(into, target[:room])
        return min(len(target), room)

    def _apparent_target(self, place: Place) -> str | None:
        with contextlib.suppress(OSError):
            return self._view.apparent(os.readlink(place.real).decode(errors="surrogateescape"))
        return None


def _show_owners(status: bytearray, offset: int, node: DeviceFile) -> None:
    if (group := shown_group(node.permissions)) is not None:
        struct.pack_into("=II", status, offset, 0, group)


def _make_character_device(status: bytearray, mode_at: int) -> None:
    (mode,) = struct.unpack_from("=H", status, mode_at)
    struct.pack_into("=H", status, mode_at, stat.S_IFCHR | stat.S_IMODE(mode))


def _statfs(request: Request, place: Place) -> int:
    os.stat(place.real)
    found = bytearray(_STATFS_SIZE)
    kernel.call("statfs", encoded("/" + place.path.split("/")[1]), found)
    request.write(request.arguments[1], bytes(found))
    return 0


def _watch(request: Request, place: Place) -> int:
    inotify = request.take(request.integer(0))
    try:
        return kernel.call("inotify_add_watch", inotify, place.real, request.integer(2))
    finally:
        os.close(inotify)


def _refusing(present: int, absent: int = errno.ENOENT) -> _Act:
    return lambda _, place: -present if os.path.lexists(place.real) else -absent


def _change(call: str, first_at: int, request: Request, place: Place) -> int:
    """A node has a mode, an owner and times of its own, which the emulator's user may change."""
    if not place.node or rights.user_of(request) not in (0, os.geteuid()):
        os.lstat(place.real)
        raise Refusal(errno.EPERM, "it is not the program's to change")
    first, second = request.arguments[first_at : first_at + 2]
    if call == "utimensat":
        return kernel.call(call, AT_FDCWD, place.real, first and bytes(request.read(first, 32)), 0)
    return kernel.call(call, AT_FDCWD, place.real, first, second, 0)
