"""The messages of linux/fuse.h that device nodes need. Names are the header's."""

import enum

from v4l2kit.abi import Struct
from v4l2kit.abi.layout import nested, s32, u16, u32, u64, words

KERNEL_VERSION = 7
MINOR_VERSION = 38
ROOT_ID = 1

BIG_WRITES = 1 << 5
MAX_PAGES = 1 << 22
INIT_EXT = 1 << 30
DIRECT_IO_ALLOW_MMAP = 1 << 36
CUSE_UNRESTRICTED_IOCTL = 1 << 0

FOPEN_DIRECT_IO = 1 << 0
FOPEN_KEEP_CACHE = 1 << 1
FOPEN_STREAM = 1 << 4
FOPEN_NOFLUSH = 1 << 5
FOPEN_PARALLEL_DIRECT_WRITES = 1 << 6

FATTR_MODE = 1 << 0
FATTR_UID = 1 << 1
FATTR_GID = 1 << 2

READ_LOCKOWNER = 1 << 1
WRITE_CACHE = 1 << 0
POLL_SCHEDULE_NOTIFY = 1 << 0
IOCTL_RETRY = 1 << 2
IOCTL_MAX_IOV = 256


class Opcode(enum.IntEnum):
    LOOKUP = 1
    FORGET = 2
    GETATTR = 3
    SETATTR = 4
    READLINK = 5
    SYMLINK = 6
    MKNOD = 8
    MKDIR = 9
    UNLINK = 10
    RENAME = 12
    LINK = 13
    OPEN = 14
    READ = 15
    WRITE = 16
    STATFS = 17
    RELEASE = 18
    INIT = 26
    OPENDIR = 27
    READDIR = 28
    RELEASEDIR = 29
    INTERRUPT = 36
    IOCTL = 39
    POLL = 40
    NOTIFY_REPLY = 41
    BATCH_FORGET = 42


class Notify(enum.IntEnum):
    POLL = 1
    STORE = 4
    RETRIEVE = 5


class InHeader(Struct, c_name="fuse_in_header"):
    len: int = u32()
    opcode: int = u32()
    unique: int = u64()
    nodeid: int = u64()
    uid: int = u32()
    gid: int = u32()
    pid: int = u32()
    total_extlen: int = u16()
    padding: int = u16()


class OutHeader(Struct, c_name="fuse_out_header"):
    len: int = u32()
    error: int = s32()
    unique: int = u64()


class InitIn(Struct, c_name="fuse_init_in"):
    major: int = u32()
    minor: int = u32()
    max_readahead: int = u32()
    flags: int = u32()
    flags2: int = u32()
    unused: bytes = words(11)


class InitOut(Struct, c_name="fuse_init_out"):
    major: int = u32()
    minor: int = u32()
    max_readahead: int = u32()
    flags: int = u32()
    max_background: int = u16()
    congestion_threshold: int = u16()
    max_write: int = u32()
    time_gran: int = u32()
    max_pages: int = u16()
    map_alignment: int = u16()
    flags2: int = u32()
    max_stack_depth: int = u32()
    unused: bytes = words(6)


class CuseInitOut(Struct, c_name="cuse_init_out"):
    major: int = u32()
    minor: int = u32()
    unused: int = u32()
    flags: int = u32()
    max_read: int = u32()
    max_write: int = u32()
    dev_major: int = u32()
    dev_minor: int = u32()
    spare: bytes = words(10)


class Attr(Struct, c_name="fuse_attr"):
    ino: int = u64()
    size: int = u64()
    blocks: int = u64()
    atime: int = u64()
    mtime: int = u64()
    ctime: int = u64()
    atimensec: int = u32()
    mtimensec: int = u32()
    ctimensec: int = u32()
    mode: int = u32()
    nlink: int = u32()
    uid: int = u32()
    gid: int = u32()
    rdev: int = u32()
    blksize: int = u32()
    flags: int = u32()


class EntryOut(Struct, c_name="fuse_entry_out"):
    nodeid: int = u64()
    generation: int = u64()
    entry_valid: int = u64()
    attr_valid: int = u64()
    entry_valid_nsec: int = u32()
    attr_valid_nsec: int = u32()
    attr: Attr = nested(Attr)


class AttrOut(Struct, c_name="fuse_attr_out"):
    attr_valid: int = u64()
    attr_valid_nsec: int = u32()
    dummy: int = u32()
    attr: Attr = nested(Attr)


class SetattrIn(Struct, c_name="fuse_setattr_in"):
    valid: int = u32()
    padding: int = u32()
    fh: int = u64()
    size: int = u64()
    lock_owner: int = u64()
    atime: int = u64()
    mtime: int = u64()
    ctime: int = u64()
    atimensec: int = u32()
    mtimensec: int = u32()
    ctimensec: int = u32()
    mode: int = u32()
    unused4: int = u32()
    uid: int = u32()
    gid: int = u32()
    unused5: int = u32()


class Kstatfs(Struct, c_name="fuse_kstatfs"):
    blocks: int = u64()
    bfree: int = u64()
    bavail: int = u64()
    files: int = u64()
    ffree: int = u64()
    bsize: int = u32()
    namelen: int = u32()
    frsize: int = u32()
    padding: int = u32()
    spare: bytes = words(6)


class Dirent(Struct, c_name="fuse_dirent"):
    """The name follows, padded to eight bytes."""

    ino: int = u64()
    off: int = u64()
    namelen: int = u32()
    type: int = u32()


class OpenIn(Struct, c_name="fuse_open_in"):
    flags: int = u32()
    open_flags: int = u32()


class OpenOut(Struct, c_name="fuse_open_out"):
    fh: int = u64()
    open_flags: int = u32()
    backing_id: int = s32()


class ReleaseIn(Struct, c_name="fuse_release_in"):
    fh: int = u64()
    flags: int = u32()
    release_flags: int = u32()
    lock_owner: int = u64()


class ReadIn(Struct, c_name="fuse_read_in"):
    fh: int = u64()
    offset: int = u64()
    size: int = u32()
    read_flags: int = u32()
    lock_owner: int = u64()
    flags: int = u32()
    padding: int = u32()


class WriteIn(Struct, c_name="fuse_write_in"):
    fh: int = u64()
    offset: int = u64()
    size: int = u32()
    write_flags: int = u32()
    lock_owner: int = u64()
    flags: int = u32()
    padding: int = u32()


class WriteOut(Struct, c_name="fuse_write_out"):
    size: int = u32()
    padding: int = u32()


class InterruptIn(Struct, c_name="fuse_interrupt_in"):
    unique: int = u64()


class IoctlIn(Struct, c_name="fuse_ioctl_in"):
    fh: int = u64()
    flags: int = u32()
    cmd: int = u32()
    arg: int = u64()
    in_size: int = u32()
    out_size: int = u32()


class IoctlIovec(Struct, c_name="fuse_ioctl_iovec"):
    base: int = u64()
    len: int = u64()


class IoctlOut(Struct, c_name="fuse_ioctl_out"):
    result: int = s32()
    flags: int = u32()
    in_iovs: int = u32()
    out_iovs: int = u32()


class PollIn(Struct, c_name="fuse_poll_in"):
    fh: int = u64()
    kh: int = u64()
    flags: int = u32()
    events: int = u32()


class PollOut(Struct, c_name="fuse_poll_out"):
    revents: int = u32()
    padding: int = u32()


class NotifyPollWakeupOut(Struct, c_name="fuse_notify_poll_wakeup_out"):
    kh: int = u64()


class NotifyStoreOut(Struct, c_name="fuse_notify_store_out"):
    nodeid: int = u64()
    offset: int = u64()
    size: int = u32()
    padding: int = u32()


class NotifyRetrieveOut(Struct, c_name="fuse_notify_retrieve_out"):
    notify_unique: int = u64()
    nodeid: int = u64()
    offset: int = u64()
    size: int = u32()
    padding: int = u32()


class NotifyRetrieveIn(Struct, c_name="fuse_notify_retrieve_in"):
    dummy1: int = u64()
    offset: int = u64()
    size: int = u32()
    dummy2: int = u32()
    dummy3: int = u64()
    dummy4: int = u64()
