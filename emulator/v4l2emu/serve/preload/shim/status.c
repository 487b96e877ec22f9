/* The stat family. The real call comes first: it finds bad pointers, and mostly is all it takes. */
#include "shim.h"

#include <sys/statfs.h>
#include <sys/statvfs.h>

ino_t node_inode(dev_t device)
{
    return 0x40000000 + device;
}

static void as_node(struct stat *status, dev_t device, const struct graft *node)
{
    struct stat directory;

    if (SYS(newfstatat, AT_FDCWD, "/dev", &directory, 0) == 0)
        status->st_dev = directory.st_dev;
    status->st_ino = node_inode(device);
    status->st_mode = S_IFCHR | (status->st_mode & ~S_IFMT);
    status->st_rdev = device;
    if (node && node->group) {
        status->st_uid = 0;
        status->st_gid = (gid_t)decimal(node->group);
    }
}

/*
 * The device number of what the kernel calls a socket, or 0 if it is one. The file at `place` has
 * the node's mode and owner; once that is unplugged, those of the socket will do.
 */
static dev_t behind_socket(int dirfd, const char *path, int flags, struct place *place)
{
    struct device device;

    if (path && *path)
        return !(flags & AT_SYMLINK_NOFOLLOW) && find_place_by_links(dirfd, path, place) &&
                       place->node
                   ? place->node->device
                   : 0;
    if (!device_of(dirfd, &device))
        return 0;
    if (!find_place(AT_FDCWD, device.id.path, place))
        *place = (struct place){NULL, ""};
    return makedev(device.id.major, device.id.minor);
}

int shim_fstatat(int dirfd, const char *path, struct stat *status, int flags)
{
    long result = SYS(newfstatat, dirfd, path, status, flags);
    struct place place;
    dev_t device = 0;

    if (redirected(dirfd, path, result, !(flags & AT_SYMLINK_NOFOLLOW), &place)) {
        result = SYS(newfstatat, AT_FDCWD, place.path, status, flags);
        device = place.node ? place.node->device : 0;
    } else if (result == 0 && S_ISSOCK(status->st_mode)) {
        if ((device = behind_socket(dirfd, path, flags, &place)))
            SYS(newfstatat, AT_FDCWD, place.path, status, 0);
    }
    if (result == 0 && device)
        as_node(status, device, place.node);
    return (int)finish(result);
}
EXPORT(fstatat, shim_fstatat);
EXPORT(fstatat64, shim_fstatat);

#ifdef STATX_TYPE
static void as_node_statx(struct statx *status, dev_t device, const struct graft *node)
{
    struct stat plain = {
        .st_mode = status->stx_mode, .st_uid = status->stx_uid, .st_gid = status->stx_gid};

    as_node(&plain, device, node);
    status->stx_uid = plain.st_uid;
    status->stx_gid = plain.st_gid;
    status->stx_dev_major = major(plain.st_dev);
    status->stx_dev_minor = minor(plain.st_dev);
    status->stx_ino = plain.st_ino;
    status->stx_mode = (uint16_t)plain.st_mode;
    status->stx_rdev_major = major(device);
    status->stx_rdev_minor = minor(device);
}

int shim_statx(int dirfd, const char *path, int flags, unsigned mask, struct statx *status)
{
    long result = SYS(statx, dirfd, path, flags, mask, status);
    struct place place;
    dev_t device = 0;

    if (redirected(dirfd, path, result, !(flags & AT_SYMLINK_NOFOLLOW), &place)) {
        result = SYS(statx, AT_FDCWD, place.path, flags, mask, status);
        device = place.node ? place.node->device : 0;
    } else if (result == 0 && S_ISSOCK(status->stx_mode)) {
        if ((device = behind_socket(dirfd, path, flags, &place)))
            SYS(statx, AT_FDCWD, place.path, 0, mask, status);
    }
    if (result == 0 && device)
        as_node_statx(status, device, place.node);
    return (int)finish(result);
}
EXPORT(statx, shim_statx);
#endif

int shim_fstat(int fd, struct stat *status)
{
    long result = SYS(fstat, fd, status);

    if (result == 0 && S_ISSOCK(status->st_mode) && is_device(fd))
        return shim_fstatat(fd, "", status, AT_EMPTY_PATH);
    return (int)finish(result);
}
EXPORT(fstat, shim_fstat);
EXPORT(fstat64, shim_fstat);

int shim_stat(const char *path, struct stat *status)
{
    return shim_fstatat(AT_FDCWD, path, status, 0);
}
EXPORT(stat, shim_stat);
EXPORT(stat64, shim_stat);

int shim_lstat(const char *path, struct stat *status)
{
    return shim_fstatat(AT_FDCWD, path, status, AT_SYMLINK_NOFOLLOW);
}
EXPORT(lstat, shim_lstat);
EXPORT(lstat64, shim_lstat);

/* Programs built for glibc before 2.33, such as Python wheels, call these. */
#define VERSIONED(name, function, arguments, ...) \
    static int versioned_##name(int version __attribute__((unused)), __VA_ARGS__) \
    { \
        return function arguments; \
    } \
    EXPORT(name, versioned_##name); \
    EXPORT(name##64, versioned_##name)

VERSIONED(__xstat, shim_stat, (path, status), const char *path, struct stat *status);
VERSIONED(__lxstat, shim_lstat, (path, status), const char *path, struct stat *status);
VERSIONED(__fxstat, shim_fstat, (fd, status), int fd, struct stat *status);
VERSIONED(__fxstatat, shim_fstatat, (dirfd, path, status, flags), int dirfd, const char *path,
          struct stat *status, int flags);

/* A graft is on the file system of /dev or of /sys. NULL, with errno, if it is not there now. */
static const char *file_system_of(const struct place *place)
{
    if (finish(SYS(faccessat, AT_FDCWD, place->path, F_OK)) < 0)
        return NULL;
    return strncmp(apparent_path(place->path), "/sys/", 5) == 0 ? "/sys" : "/dev";
}

#define FILE_SYSTEM_CALL(type, name, Argument) \
    static type shim_##name(const char *path, Argument argument) \
    { \
        struct place place; \
        type result = NEXT(name)(path, argument); \
        if (!redirected(AT_FDCWD, path, result < 0 ? -errno : 0, true, &place)) \
            return result; \
        return (path = file_system_of(&place)) ? NEXT(name)(path, argument) : -1; \
    } \
    EXPORT(name, shim_##name)

#define FILE_SYSTEM_CALLS(name) \
    FILE_SYSTEM_CALL(int, name, struct name *); \
    EXPORT(name##64, shim_##name); \
    static int shim_f##name(int fd, struct name *status) \
    { \
        return is_device(fd) ? NEXT(name)("/dev", status) : NEXT(f##name)(fd, status); \
    } \
    EXPORT(f##name, shim_f##name); \
    EXPORT(f##name##64, shim_f##name)

FILE_SYSTEM_CALLS(statfs);
FILE_SYSTEM_CALLS(statvfs);
FILE_SYSTEM_CALL(long, pathconf, int);
