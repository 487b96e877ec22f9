/*
 * The calls that change a file or a name. Unlike those that only look, they must never reach the
 * real path of a graft: it may be a real device, or a name that would stay behind in /dev.
 */
#include "shim.h"

static bool is_aimed_at(long dirfd, long address, long flags, struct place *place)
{
    const char *path = (const char *)address;

    if (path && !readable_string(path))
        return false;
    if (!path || (!*path && flags & AT_EMPTY_PATH))
        return place_of_descriptor((int)dirfd, place);
    return find_target((int)dirfd, path, !(flags & AT_SYMLINK_NOFOLLOW), place) ||
           (!(flags & AT_SYMLINK_NOFOLLOW) && find_place_by_links((int)dirfd, path, place));
}

/* `present` if something is there, and otherwise `absent`. */
static long refusal(const struct place *place, int present, int absent)
{
    struct stat status;
    long result = SYS(newfstatat, AT_FDCWD, place->path, &status, AT_SYMLINK_NOFOLLOW);

    return result == 0 ? -present : result == -ENOENT ? -absent : result;
}

/* The arguments are a to e. If `ours`, which sets `place`, then `outcome`; otherwise libc's. */
#define WRAP(name, ours, outcome) \
    static int shim_##name(long a, long b, long c, long d, long e) \
    { \
        struct place place; \
        return ours ? (int)finish(outcome) : (int)PASS_ON(name)(a, b, c, d, e); \
    } \
    EXPORT(name, shim_##name)

/* A node has a mode, an owner, times and an ACL of its own. All else is read-only. */
#define CHANGES(name, dirfd, path, flags, call) \
    WRAP(name, is_aimed_at(dirfd, path, flags, &place), \
         place.node ? (call) : refusal(&place, EPERM, ENOENT))
#define AGAIN(name) ATTEMPT(PASS_ON(name)((long)place.path, b, c, d, e))
#define SET_MODE(mode) SYS(fchmodat, AT_FDCWD, place.path, mode)
#define SET_OWNER(user, group) SYS(fchownat, AT_FDCWD, place.path, user, group)
#define SET_TIMES(times) SYS(utimensat, AT_FDCWD, place.path, times)
#define LINK_ITSELF AT_SYMLINK_NOFOLLOW

CHANGES(chmod, AT_FDCWD, a, 0, SET_MODE(b));
CHANGES(lchmod, AT_FDCWD, a, LINK_ITSELF, SET_MODE(b));
CHANGES(fchmod, a, 0, 0, SET_MODE(b));
CHANGES(fchmodat, a, b, d, SET_MODE(c));
CHANGES(chown, AT_FDCWD, a, 0, SET_OWNER(b, c));
CHANGES(lchown, AT_FDCWD, a, LINK_ITSELF, SET_OWNER(b, c));
CHANGES(fchown, a, 0, 0, SET_OWNER(b, c));
CHANGES(fchownat, a, b, e, SET_OWNER(c, d));
CHANGES(utime, AT_FDCWD, a, 0, AGAIN(utime));
CHANGES(utimes, AT_FDCWD, a, 0, AGAIN(utimes));
CHANGES(lutimes, AT_FDCWD, a, LINK_ITSELF, AGAIN(lutimes));
CHANGES(futimens, a, 0, 0, SET_TIMES(b));
CHANGES(utimensat, a, b, d, SET_TIMES(c));
CHANGES(setxattr, AT_FDCWD, a, 0, AGAIN(setxattr));
CHANGES(lsetxattr, AT_FDCWD, a, LINK_ITSELF, AGAIN(lsetxattr));
CHANGES(removexattr, AT_FDCWD, a, 0, AGAIN(removexattr));
CHANGES(lremovexattr, AT_FDCWD, a, LINK_ITSELF, AGAIN(lremovexattr));
CHANGES(truncate, AT_FDCWD, a, 0, refusal(&place, EINVAL, ENOENT));
EXPORT(truncate64, shim_truncate);

/* No name comes or goes, as for a user who is not root. */
#define NAMES(dirfd, path) (path && is_aimed_at(dirfd, path, LINK_ITSELF, &place))
#define MAKES(name, dirfd, path) WRAP(name, NAMES(dirfd, path), refusal(&place, EEXIST, EACCES))
#define REMOVES(name, dirfd, path) WRAP(name, NAMES(dirfd, path), refusal(&place, EACCES, ENOENT))
#define JOINS(name, from_dirfd, from, to_dirfd, to) \
    WRAP(name, NAMES(from_dirfd, from) || NAMES(to_dirfd, to), -EACCES)

MAKES(mkdir, AT_FDCWD, a);
MAKES(mkdirat, a, b);
MAKES(mkfifo, AT_FDCWD, a);
MAKES(mkfifoat, a, b);
MAKES(mknod, AT_FDCWD, a);
MAKES(mknodat, a, b);
MAKES(symlink, AT_FDCWD, b);
MAKES(symlinkat, b, c);
REMOVES(remove, AT_FDCWD, a);
REMOVES(rmdir, AT_FDCWD, a);
REMOVES(unlink, AT_FDCWD, a);
REMOVES(unlinkat, a, b);
JOINS(link, AT_FDCWD, a, AT_FDCWD, b);
JOINS(linkat, a, b, c, d);
JOINS(rename, AT_FDCWD, a, AT_FDCWD, b);
JOINS(renameat, a, b, c, d);
JOINS(renameat2, a, b, c, d);

/* What mknod and mknodat are in programs built for glibc before 2.33. */
static int old_mknodat(int version __attribute__((unused)), int dirfd, long path, mode_t mode,
                       const dev_t *device)
{
    struct place place;

    return (int)finish(NAMES(dirfd, path) ? refusal(&place, EEXIST, EACCES)
                                          : SYS(mknodat, dirfd, path, mode, *device));
}
EXPORT(__xmknodat, old_mknodat);

static int old_mknod(int version, long path, mode_t mode, const dev_t *device)
{
    return old_mknodat(version, AT_FDCWD, path, mode, device);
}
EXPORT(__xmknod, old_mknod);
