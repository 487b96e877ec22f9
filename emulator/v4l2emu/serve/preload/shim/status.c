/* The stat family. The real call comes first: it finds bad pointers, and mostly is all it takes. */
#include "shim.h"

#define NODE_MODE (S_IFCHR | 0660)

ino_t node_inode(dev_t device)
{
    return 0x40000000 + device;
}

static void as_node(struct stat *status, dev_t device)
{
    struct stat directory;

    if (SYS(newfstatat, AT_FDCWD, "/dev", &directory, 0) == 0)
        status->st_dev = directory.st_dev;
    status->st_ino = node_inode(device);
    status->st_mode = NODE_MODE;
    status->st_rdev = device;
}

static void as_node_statx(struct statx *status, dev_t device)
{
    struct stat plain = {0};

    as_node(&plain, device);
    status->stx_dev_major = major(plain.st_dev);
    status->stx_dev_minor = minor(plain.st_dev);
    status->stx_ino = plain.st_ino;
    status->stx_mode = NODE_MODE;
    status->stx_rdev_major = major(device);
    status->stx_rdev_minor = minor(device);
}

/* The device number of what the kernel calls a socket, or 0 if it is one. */
static dev_t behind_socket(int dirfd, const char *path, int flags)
{
    struct device device;
    struct place place;

    if (!path || !*path)
        return device_of(dirfd, &device) ? makedev(device.id.major, device.id.minor) : 0;
    if (!(flags & AT_SYMLINK_NOFOLLOW) && find_place_by_links(dirfd, path, &place) && place.node)
        return place.node->device;
    return 0;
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
        device = behind_socket(dirfd, path, flags);
    }
    if (result == 0 && device)
        as_node(status, device);
    return (int)finish(result);
}
EXPORT(fstatat, shim_fstatat);
EXPORT(fstatat64, shim_fstatat);

int shim_statx(int dirfd, const char *path, int flags, unsigned mask, struct statx *status)
{
    long result = SYS(statx, dirfd, path, flags, mask, status);
    struct place place;
    dev_t device = 0;

    if (redirected(dirfd, path, result, !(flags & AT_SYMLINK_NOFOLLOW), &place)) {
        result = SYS(statx, AT_FDCWD, place.path, flags, mask, status);
        device = place.node ? place.node->device : 0;
    } else if (result == 0 && S_ISSOCK(status->stx_mode)) {
        device = behind_socket(dirfd, path, flags);
    }
    if (result == 0 && device)
        as_node_statx(status, device);
    return (int)finish(result);
}
EXPORT(statx, shim_statx);

int shim_fstat(int fd, struct stat *status)
{
    long result = SYS(fstat, fd, status);
    dev_t device = result == 0 && S_ISSOCK(status->st_mode) ? behind_socket(fd, "", 0) : 0;

    if (device)
        as_node(status, device);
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
