/* The other calls that take a path: access, links, attributes and the working directory. */
#include "shim.h"

#include <limits.h>

/* Make a call on the path, and again on its place if it is a graft. `call` uses `at` and `name`,
 * and `node` if the place is one. */
#define ON_PATH(dirfd, path, follow, call) \
    ({ \
        int at __attribute__((unused)) = dirfd; \
        const char *name = path; \
        const struct graft *node __attribute__((unused)) = NULL; \
        struct place place; \
        long result = call; \
        if (redirected(dirfd, path, result, follow, &place)) { \
            at = AT_FDCWD; \
            name = place.path; \
            node = place.node; \
            result = call; \
        } \
        result; \
    })

/* A node that is there is so whatever the rules say. */
static long by_rules(const struct graft *node, int mode)
{
    return node && mode != F_OK ? access_by_rules(node) : 0;
}

static int shim_faccessat(int dirfd, const char *path, int mode, int flags)
{
    return (int)finish(ON_PATH(dirfd, path, !(flags & AT_SYMLINK_NOFOLLOW),
                               ATTEMPT(NEXT(faccessat)(at, name, mode, flags))
                                   ?: by_rules(node, mode)));
}
EXPORT(faccessat, shim_faccessat);

static int shim_access(const char *path, int mode)
{
    return (int)finish(
        ON_PATH(AT_FDCWD, path, true, SYS(faccessat, at, name, mode) ?: by_rules(node, mode)));
}
EXPORT(access, shim_access);

static int shim_eaccess(const char *path, int mode)
{
    return shim_faccessat(AT_FDCWD, path, mode, AT_EACCESS);
}
EXPORT(eaccess, shim_eaccess);
EXPORT(euidaccess, shim_eaccess);

static int shim_chdir(const char *path)
{
    struct place place;

    if (readable_string(path) && find_place(AT_FDCWD, path, &place))
        path = place.path;
    return (int)finish(SYS(chdir, path));
}
EXPORT(chdir, shim_chdir);

static char *as_apparent(char *path)
{
    if (path) {
        const char *apparent = apparent_path(path);

        memmove(path, apparent, strlen(apparent) + 1);
    }
    return path;
}

static char *shim_getcwd(char *buffer, size_t size)
{
    return as_apparent(NEXT(getcwd)(buffer, size));
}
EXPORT(getcwd, shim_getcwd);

static char *fortified_getcwd(char *buffer, size_t size, size_t room)
{
    if (size > room)
        __chk_fail();
    return shim_getcwd(buffer, size);
}
EXPORT(__getcwd_chk, fortified_getcwd);

#define ATTRIBUTE_CALL(function, follow) \
    static ssize_t shim_##function(const char *path, long a, long b, long c) \
    { \
        return finish(ON_PATH(AT_FDCWD, path, follow, SYS(function, name, a, b, c))); \
    } \
    EXPORT(function, shim_##function)

ATTRIBUTE_CALL(getxattr, true);
ATTRIBUTE_CALL(lgetxattr, false);
ATTRIBUTE_CALL(listxattr, true);
ATTRIBUTE_CALL(llistxattr, false);

/* The device behind a link such as /proc/self/fd/3, given the kernel's "socket:[inode]". */
static bool device_of_link(const char *path, const char *target, size_t length,
                           struct device *device)
{
    const char *slash = strrchr(path, '/');
    struct stat status;
    char expected[32];

    return length > 8 && memcmp(target, "socket:[", 8) == 0 &&
           device_of((int)decimal(slash ? slash + 1 : path), device) &&
           SYS(fstat, device->fd, &status) == 0 &&
           (size_t)snprintf(expected, sizeof expected, "socket:[%lu]", status.st_ino) == length &&
           memcmp(target, expected, length) == 0;
}

long read_link(int dirfd, const char *path, char *buffer, size_t size)
{
    long length = SYS(readlinkat, dirfd, path, buffer, size);
    struct device device;

    if (length > 0 && device_of_link(path, buffer, (size_t)length, &device)) {
        memset(buffer, 0, (size_t)length); /* Programs count on a cleared buffer staying so. */
        length = (long)strnlen(device.id.path, size);
        memcpy(buffer, device.id.path, (size_t)length);
    }
    return length;
}

static ssize_t shim_readlinkat(int dirfd, const char *path, char *buffer, size_t size)
{
    struct place place;

    /* Not ON_PATH: the buffer may be the path itself. */
    if (readable_string(path) && find_place(dirfd, path, &place))
        return finish(SYS(readlinkat, AT_FDCWD, place.path, buffer, size));
    return finish(read_link(dirfd, path, buffer, size));
}
EXPORT(readlinkat, shim_readlinkat);

static ssize_t shim_readlink(const char *path, char *buffer, size_t size)
{
    return shim_readlinkat(AT_FDCWD, path, buffer, size);
}
EXPORT(readlink, shim_readlink);

static ssize_t fortified_readlinkat(int dirfd, const char *path, char *buffer, size_t size,
                                    size_t room)
{
    if (size > room)
        __chk_fail();
    return shim_readlinkat(dirfd, path, buffer, size);
}
EXPORT(__readlinkat_chk, fortified_readlinkat);

static ssize_t fortified_readlink(const char *path, char *buffer, size_t size, size_t room)
{
    return fortified_readlinkat(AT_FDCWD, path, buffer, size, room);
}
EXPORT(__readlink_chk, fortified_readlink);

static char *resolve(__typeof__(&realpath) next, const char *path, char *buffer)
{
    struct place place;
    bool grafted = path && find_place(AT_FDCWD, path, &place);
    char *real = next(grafted ? place.path : path, buffer);

    if (!real && !grafted && errno == ENOENT && find_place_by_links(AT_FDCWD, path, &place))
        real = next(place.path, buffer);
    return as_apparent(real);
}

static char *shim_realpath(const char *path, char *buffer)
{
    return resolve(NEXT(realpath), path, buffer);
}

#ifdef NEW_REALPATH
static char *old_realpath(const char *path, char *buffer)
{
    return resolve(next_function(NEXT_old_realpath), path, buffer);
}
EXPORT_VERSION(realpath, "@", FIRST_VERSION, old_realpath);
EXPORT_VERSION(realpath, "@@", NEW_REALPATH, shim_realpath);
#else
EXPORT(realpath, shim_realpath);
#endif

static char *fortified_realpath(const char *path, char *buffer, size_t room)
{
    if (room < PATH_MAX)
        __chk_fail();
    return shim_realpath(path, buffer);
}
EXPORT(__realpath_chk, fortified_realpath);

static char *shim_canonicalize_file_name(const char *path)
{
    return shim_realpath(path, NULL);
}
EXPORT(canonicalize_file_name, shim_canonicalize_file_name);
