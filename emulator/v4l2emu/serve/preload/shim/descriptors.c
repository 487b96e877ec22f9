/*
 * Which descriptors are devices. The kernel is asked each time, except about a number that is known
 * to be something else. So no way of closing needs a wrapper: only those that make a descriptor do.
 */
#include "shim.h"

#include <sys/un.h>

/* Odd: not one of ours. The other bits count changes, so that a late verdict is dropped. */
static _Atomic unsigned char verdicts[1 << 20];
static _Atomic int highest_device = 1023;

static bool known_plain(int fd)
{
    return fd < 0 || ((size_t)fd < COUNT(verdicts) &&
                      atomic_load_explicit(&verdicts[fd], memory_order_relaxed) & 1);
}

void descriptor_changed(int fd)
{
    if (fd < 0 || (size_t)fd >= COUNT(verdicts))
        return;
    unsigned char old = verdicts[fd];

    while (!atomic_compare_exchange_weak(&verdicts[fd], &old, (old | 1) + 1))
        ;
}

static bool identify(int fd, struct identity *id)
{
    struct sockaddr_un name;
    socklen_t size = sizeof name;
    struct stat status;

    if (SYS(fstat, fd, &status) < 0 || status.st_mode != (S_IFSOCK | DEVICE_SOCKET_MODE) ||
        SYS(getsockname, fd, &name, &size) < 0 ||
        size != offsetof(struct sockaddr_un, sun_path) + sizeof *id || name.sun_family != AF_UNIX)
        return false;
    memcpy(id, name.sun_path, sizeof *id);
    id->path[sizeof id->path - 1] = '\0';
    return memcmp(id->magic, IDENTITY_MAGIC, sizeof id->magic) == 0 ||
           memcmp(id->magic, MONITOR_MAGIC, sizeof id->magic) == 0;
}

static bool is_ours(int fd, const char *magic, struct identity *id)
{
    if (known_plain(fd))
        return false;
    bool listed = (size_t)fd < COUNT(verdicts);
    unsigned char before = listed ? verdicts[fd] : 0;

    if (identify(fd, id))
        return memcmp(id->magic, magic, sizeof id->magic) == 0;
    if (listed && tables_are_ours())
        atomic_compare_exchange_strong(&verdicts[fd], &before, before | 1);
    return false;
}

bool device_of(int fd, struct device *device)
{
    if (!is_ours(fd, IDENTITY_MAGIC, &device->id))
        return false;
    device->fd = fd;
    if (fd > highest_device)
        highest_device = fd;
    return true;
}

bool monitor_of(int fd, struct identity *id)
{
    return is_ours(fd, MONITOR_MAGIC, id);
}

bool is_monitor(int fd)
{
    struct identity id;

    return monitor_of(fd, &id);
}

bool is_device(int fd)
{
    struct device device;

    return device_of(fd, &device);
}

bool any_device_of_server(uint32_t server, struct device *device)
{
    for (int fd = 0; fd <= highest_device; fd++)
        if (device_of(fd, device) && device->id.server == server)
            return true;
    return false;
}

static int copied(int from, int to)
{
    if (!known_plain(from))
        descriptor_changed(to);
    return to;
}

static int shim_dup(int fd)
{
    return copied(fd, NEXT(dup)(fd));
}
EXPORT(dup, shim_dup);

static int shim_dup2(int fd, int to)
{
    return copied(fd, NEXT(dup2)(fd, to));
}
EXPORT(dup2, shim_dup2);

int shim_dup3(int fd, int to, int flags)
{
    return copied(fd, NEXT(dup3)(fd, to, flags));
}
EXPORT(dup3, shim_dup3);

int shim_fcntl(int fd, int command, long argument)
{
    struct device device;

    if (lock_command(command) && device_of(fd, &device))
        return (int)finish(lock_range(&device, lock_command(command), (struct flock *)argument));
    int result = NEXT(fcntl)(fd, command, argument);

    if (command == F_DUPFD || command == F_DUPFD_CLOEXEC)
        return copied(fd, result);
    if (command == F_GETFL && result >= 0 && device_of(fd, &device))
        return (result & ~O_ACCMODE) | (int)device.id.access;
    return result;
}
EXPORT(fcntl, shim_fcntl);
EXPORT(fcntl64, shim_fcntl);

#ifdef SYS_pidfd_getfd
static int shim_pidfd_getfd(int process, int fd, unsigned flags)
{
    long copy = SYS(pidfd_getfd, process, fd, flags);

    descriptor_changed((int)copy);
    return (int)finish(copy);
}
EXPORT(pidfd_getfd, shim_pidfd_getfd);
#endif

/* Not CMSG_NXTHDR, which may be a call to a function that musl lacks. */
static void received(struct msghdr *message)
{
    struct cmsghdr *part;

    for (size_t done = 0; done + sizeof *part <= message->msg_controllen;
         done += CMSG_ALIGN(part->cmsg_len)) {
        part = (struct cmsghdr *)((char *)message->msg_control + done);
        if (part->cmsg_len < sizeof *part)
            break;
        if (part->cmsg_level != SOL_SOCKET || part->cmsg_type != SCM_RIGHTS)
            continue;
        for (size_t at = 0; CMSG_LEN(at + sizeof(int)) <= part->cmsg_len; at += sizeof(int)) {
            int fd;

            memcpy(&fd, CMSG_DATA(part) + at, sizeof fd);
            descriptor_changed(fd);
        }
    }
}

static ssize_t shim_recvmsg(int fd, struct msghdr *message, int flags)
{
    bool monitor = is_monitor(fd) && readable(message, sizeof *message);
    struct msghdr given = monitor ? *message : (struct msghdr){0};
    ssize_t result = NEXT(recvmsg)(fd, message, flags);

    if (monitor && result == 0 && monitor_restored(fd)) {
        *message = given;
        return NEXT(recvmsg)(fd, message, flags);
    }
    if (monitor && result >= 0)
        monitor_received(message, (size_t)result, given.msg_namelen);
    else if (result >= 0)
        received(message);
    return result;
}
EXPORT(recvmsg, shim_recvmsg);

static int shim_recvmmsg(int fd, struct mmsghdr *messages, unsigned count, int flags,
                         struct timespec *timeout)
{
    int result = NEXT(recvmmsg)(fd, messages, count, flags, timeout);

    for (int i = 0; i < result; i++)
        received(&messages[i].msg_hdr);
    return result;
}
EXPORT(recvmmsg, shim_recvmmsg);
