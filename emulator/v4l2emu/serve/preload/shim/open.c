/* Opening. A device descriptor is a socket to the server, which sees the last copy of it close. */
#include "shim.h"

#include <sys/un.h>

long connect_to_server(int fd, const char *runtime)
{
    struct sockaddr_un name = {.sun_family = AF_UNIX};
    long result;

    snprintf(name.sun_path, sizeof name.sun_path, "%s/devices", runtime);
    do
        result = SYS(connect, fd, &name, sizeof name);
    while (result == -EINTR);
    return result == 0 || result == -EACCES ? result : -ENODEV;
}

static long introduce(int fd, const struct graft *node, int file, int flags)
{
    struct sockaddr_un name = {.sun_family = AF_UNIX};
    struct channel channel = {.fd = fd};
    struct call call = {
        .request = {.kind = OPEN, .value = flags, .address = (uintptr_t)name.sun_path},
        .payload = node->path,
        .payload_size = strlen(node->path),
        .send_fd = &file,
    };
    long result = connect_to_server(fd, node->runtime);

    if (result < 0)
        return result;
    /* A server that turns us away may have answered and hung up already. */
    result = call_begin(&channel, &call);
    if ((result < 0 && result != -ENODEV) || (result = call_end(&channel, &call)) < 0)
        return result;
    /* A read that gets past the shim must fail, and not wait for ever. */
    SYS(setsockopt, fd, SOL_SOCKET, SO_RCVTIMEO, (&(struct timeval){0, 1}), sizeof(struct timeval));
    SYS(fcntl, fd, F_SETFL, flags & (O_NONBLOCK | O_APPEND));
    return SYS(fchmod, fd, DEVICE_SOCKET_MODE)
               ?: SYS(bind, fd, &name,
                      offsetof(struct sockaddr_un, sun_path) + sizeof(struct identity));
}

static long open_device(const struct place *place, int flags)
{
    if ((flags & (O_CREAT | O_EXCL)) == (O_CREAT | O_EXCL))
        return SYS(faccessat, AT_FDCWD, place->path, F_OK) ?: -EEXIST;
    long fd = SYS(socket, AF_UNIX, SOCK_SEQPACKET | (flags & O_CLOEXEC ? SOCK_CLOEXEC : 0), 0);

    if (fd < 0)
        return fd;
    /* Here the kernel checks that the node is there, and that its mode lets this user in. */
    long file = SYS(openat, AT_FDCWD, place->path, (flags & O_ACCMODE) | O_CLOEXEC);
    long result = file < 0 ? file : introduce((int)fd, place->node, (int)file, flags);

    if (file >= 0)
        SYS(close, file);
    if (result < 0) {
        SYS(close, fd);
        return result;
    }
    descriptor_changed((int)fd);
    return fd;
}

/* access() needs no descriptor, so it does not fail for want of one, or of the server. */
long access_by_rules(const struct graft *node)
{
    struct channel channel = {.fd = (int)SYS(socket, AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0)};
    struct call call = {
        .request = {.kind = ACCESS}, .payload = node->path, .payload_size = strlen(node->path)};
    long refusal = 0;

    if (channel.fd < 0)
        return 0;
    if (connect_to_server(channel.fd, node->runtime) == 0 && call_begin(&channel, &call) == 0)
        refusal = call_end(&channel, &call);
    SYS(close, channel.fd);
    return refusal > 0 ? -refusal : 0;
}

long open_place(const struct place *place, int flags)
{
    if (place->node && !(flags & (O_PATH | O_DIRECTORY)))
        return open_device(place, flags);
    /* All else is read-only, to root as well. */
    if ((flags & O_ACCMODE) != O_RDONLY || flags & (O_CREAT | O_TRUNC))
        return -EACCES;
    return SYS(openat, AT_FDCWD, place->path, flags);
}

/* Creating through a link that seems to lead nowhere would leave a real file in /dev. */
bool place_to_open(int dirfd, const char *path, int flags, struct place *place)
{
    return readable_string(path) && (find_target(dirfd, path, !(flags & O_NOFOLLOW), place) ||
                                     ((flags & (O_CREAT | O_EXCL | O_NOFOLLOW)) == O_CREAT &&
                                      find_place_by_links(dirfd, path, place)));
}

int shim_openat(int dirfd, const char *path, int flags, mode_t mode)
{
    struct place place;

    if (!place_to_open(dirfd, path, flags, &place)) {
        long result = ATTEMPT(NEXT(openat)(dirfd, path, flags, mode));

        /* ENXIO: /dev/stdin and the like, when they stand for a socket. */
        if ((result != -ENOENT && result != -ENXIO) || flags & (O_NOFOLLOW | O_CREAT) ||
            !find_place_by_links(dirfd, path, &place))
            return (int)finish(result);
    }
    return (int)finish(open_place(&place, flags));
}
EXPORT(openat, shim_openat);
EXPORT(openat64, shim_openat);

static int shim_open(const char *path, int flags, mode_t mode)
{
    return shim_openat(AT_FDCWD, path, flags, mode);
}
EXPORT(open, shim_open);
EXPORT(open64, shim_open);
EXPORT(__open, shim_open);
EXPORT(__open64, shim_open);

static int fortified_openat(int dirfd, const char *path, int flags)
{
    if (flags & O_CREAT || (flags & O_TMPFILE) == O_TMPFILE)
        __chk_fail();
    return shim_openat(dirfd, path, flags, 0);
}
EXPORT(__openat_2, fortified_openat);
EXPORT(__openat64_2, fortified_openat);

static int fortified_open(const char *path, int flags)
{
    return fortified_openat(AT_FDCWD, path, flags);
}
EXPORT(__open_2, fortified_open);
EXPORT(__open64_2, fortified_open);

static int shim_creat(const char *path, mode_t mode)
{
    return shim_open(path, O_WRONLY | O_CREAT | O_TRUNC, mode);
}
EXPORT(creat, shim_creat);
EXPORT(creat64, shim_creat);
