/*
 * udev's netlink socket, to which only root can send. When a program binds one, a Unix socket takes
 * its number. Every server writes its events to that, and one of them is given the real socket and
 * passes on what arrives there. The kernel runs the program's filter on either kind of socket.
 */
#include "shim.h"

#include <sys/un.h>

/* From <linux/netlink.h> and <linux/filter.h>. */
#define UEVENT_PROTOCOL 15
enum { KERNEL_GROUP = 1, UDEV_GROUP = 2 };

struct netlink_name {
    sa_family_t family;
    uint16_t padding;
    uint32_t port;
    uint32_t groups;
};

struct filter {
    unsigned short length;
    uint64_t *instructions;
};

#define MAX_INSTRUCTIONS 4096

static int option(int fd, int name)
{
    int value = 0;

    SYS(getsockopt, fd, SOL_SOCKET, name, &value, &(socklen_t){sizeof value});
    return value;
}

/* Give `to` what the program has set on `from`. */
static void copy_settings(int from, int to)
{
    size_t size = MAX_INSTRUCTIONS * sizeof(uint64_t);
    uint64_t *instructions = fresh_memory(size);
    socklen_t length = MAX_INSTRUCTIONS;
    struct timeval patience = {0};

    if (instructions) {
        if (SYS(getsockopt, from, SOL_SOCKET, SO_ATTACH_FILTER, instructions, &length) == 0 &&
            length)
            SYS(setsockopt, to, SOL_SOCKET, SO_ATTACH_FILTER,
                (&(struct filter){(unsigned short)length, instructions}), sizeof(struct filter));
        SYS(munmap, instructions, size);
    }
    SYS(setsockopt, to, SOL_SOCKET, SO_PASSCRED, &(int){option(from, SO_PASSCRED)}, sizeof(int));
    SYS(getsockopt, from, SOL_SOCKET, SO_RCVTIMEO, &patience, &(socklen_t){sizeof patience});
    SYS(setsockopt, to, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience);
    SYS(fcntl, to, F_SETFL, SYS(fcntl, from, F_GETFL));
}

static bool replace(int fd, int by)
{
    long result = SYS(dup3, by, fd, SYS(fcntl, fd, F_GETFD) & FD_CLOEXEC ? O_CLOEXEC : 0);

    descriptor_changed(fd);
    return result >= 0;
}

static bool subscribe(const char *runtime, int far_end, uint32_t groups, const int *real)
{
    long fd = SYS(socket, AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0);
    struct channel channel = {.fd = (int)fd};
    struct message relay = {.kind = RELAY};
    struct call call = {.request = {.kind = MONITOR, .value = groups}, .send_fd = &far_end};

    if (fd < 0)
        return false;
    bool done = connect_to_server((int)fd, runtime) == 0 &&
                (!real || send_message((int)fd, &relay, NULL, 0, real) >= 0) &&
                call_begin(&channel, &call) >= 0 && call_end(&channel, &call) >= 0;

    SYS(close, fd);
    return done;
}

/* Whatever fails, the program keeps a real socket that works. */
static void stand_in(int fd)
{
    struct netlink_name real;
    struct stat status;
    int ends[2];

    if (SYS(getsockname, fd, &real, &(socklen_t){sizeof real}) < 0)
        return;
    /* Where it finds no udev, libudev joins no group. */
    bool lacks_udev = !real.groups && SYS(faccessat, AT_FDCWD, "/run/udev/control", F_OK) < 0;
    uint32_t groups = lacks_udev ? UDEV_GROUP : real.groups & (KERNEL_GROUP | UDEV_GROUP);

    if (!groups || SYS(socketpair, AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends) < 0)
        return;
    SYS(fstat, ends[0], &status);
    struct identity id = {.handle = status.st_ino, .major = real.port, .minor = real.groups};
    struct sockaddr_un name = {.sun_family = AF_UNIX};
    size_t count, served = 0;
    const struct server *servers = all_servers(&count);

    memcpy(id.magic, MONITOR_MAGIC, sizeof id.magic);
    memcpy(name.sun_path, &id, sizeof id);
    if (SYS(fchmod, ends[0], DEVICE_SOCKET_MODE) == 0 &&
        SYS(bind, ends[0], &name, offsetof(struct sockaddr_un, sun_path) + sizeof id) == 0) {
        copy_settings(fd, ends[0]);
        for (size_t i = 0; i < count; i++)
            served += subscribe(servers[i].runtime, ends[1], groups, served ? NULL : &fd);
    }
    if (served) {
        /* The program may change its filter later, and that reaches only the stand-in. */
        SYS(setsockopt, fd, SOL_SOCKET, SO_DETACH_FILTER, &(int){0}, sizeof(int));
        replace(fd, ends[0]);
    }
    SYS(close, ends[0]);
    SYS(close, ends[1]);
}

static int shim_bind(int fd, const struct sockaddr *name, socklen_t size)
{
    int result = PASS_ON(bind)(fd, (long)name, size, 0, 0);

    if (result == 0 && size >= sizeof(struct netlink_name) && name->sa_family == AF_NETLINK &&
        option(fd, SO_PROTOCOL) == UEVENT_PROTOCOL)
        stand_in(fd);
    return result;
}
EXPORT(bind, shim_bind);

static void give_name(void *name, socklen_t room, socklen_t *size, uint32_t port, uint32_t groups)
{
    struct netlink_name given = {AF_NETLINK, 0, port, groups};

    memcpy(name, &given, room < sizeof given ? room : sizeof given);
    *size = sizeof given;
}

static int shim_getsockname(int fd, struct sockaddr *name, socklen_t *size)
{
    struct identity id;

    if (!monitor_of(fd, &id) || !readable(size, sizeof *size) || !name)
        return PASS_ON(getsockname)(fd, (long)name, (long)size, 0, 0);
    give_name(name, *size, size, id.major, id.minor);
    return 0;
}
EXPORT(getsockname, shim_getsockname);

bool monitor_restored(int fd)
{
    struct identity id;
    struct pollfd entry = {.fd = fd};

    if (!monitor_of(fd, &id) || SYS(ppoll, &entry, 1, &(struct timespec){0}) != 1)
        return false;
    long real = SYS(socket, AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC, UEVENT_PROTOCOL);
    struct netlink_name name = {.family = AF_NETLINK, .groups = id.minor};

    if (real < 0)
        return false;
    copy_settings(fd, (int)real);
    bool done = SYS(bind, real, &name, sizeof name) == 0 && replace(fd, (int)real);

    SYS(close, real);
    return done;
}

/* The kernel sends from port 0, and udev from another. Both are root. */
static void give_sender(const void *event, size_t length, void *name, socklen_t room,
                        socklen_t *size)
{
    bool from_udev = length >= sizeof "libudev" && memcmp(event, "libudev", sizeof "libudev") == 0;

    if (name)
        give_name(name, room, size, from_udev, from_udev ? UDEV_GROUP : KERNEL_GROUP);
}

void monitor_received(struct msghdr *message, size_t length, socklen_t room)
{
    struct iovec first = message->msg_iovlen ? message->msg_iov[0] : (struct iovec){0};
    struct cmsghdr *part = CMSG_FIRSTHDR(message);

    give_sender(first.iov_base, length < first.iov_len ? length : first.iov_len, message->msg_name,
                room, &message->msg_namelen);
    if (part && part->cmsg_level == SOL_SOCKET && part->cmsg_type == SCM_CREDENTIALS &&
        part->cmsg_len == CMSG_LEN(sizeof(struct ucred)))
        memset(CMSG_DATA(part), 0, sizeof(struct ucred));
}

typedef ssize_t receiver(int, void *, size_t, int, void *, socklen_t *);

static ssize_t shim_recvfrom(int fd, void *buffer, size_t size, int flags, void *name,
                             socklen_t *name_size)
{
    receiver *next = next_function(NEXT_recvfrom);
    bool named = name && is_monitor(fd) && readable(name_size, sizeof *name_size);
    socklen_t room = named ? *name_size : 0;
    ssize_t result = next(fd, buffer, size, flags, name, name_size);

    if (result == 0 && monitor_restored(fd)) {
        if (named)
            *name_size = room;
        return next(fd, buffer, size, flags, name, name_size);
    }
    if (result >= 0 && named)
        give_sender(buffer, (size_t)result < size ? (size_t)result : size, name, room, name_size);
    return result;
}
EXPORT(recvfrom, shim_recvfrom);

static ssize_t shim_recv(int fd, void *buffer, size_t size, int flags)
{
    ssize_t result = NEXT(recv)(fd, buffer, size, flags);

    return result == 0 && monitor_restored(fd) ? NEXT(recv)(fd, buffer, size, flags) : result;
}
EXPORT(recv, shim_recv);
