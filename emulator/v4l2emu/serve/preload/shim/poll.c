/*
 * poll. The devices in a set become one request to their server, and the kernel waits for its
 * result along with the program's other descriptors.
 */
#include "shim.h"

#include <sys/resource.h>

#define MAX_SERVERS 8
#define UNPLUGGED (POLLERR | POLLHUP | POLLPRI)

/* The devices of one server. */
struct group {
    struct interest *interests;
    size_t count;
    struct channel channel;
    struct call call;
    bool has_channel;
    long status;
};

/* Take the devices of `first`'s server out of `set`, and ask that server about them. */
static void begin_group(struct group *group, const struct device *first, struct pollfd *set,
                        size_t from, size_t count, bool instant)
{
    struct device device;

    for (size_t i = from; i < count; i++) {
        if (!device_of(set[i].fd, &device) || device.id.server != first->id.server)
            continue;
        group->interests[group->count++] =
            (struct interest){device.id.handle, (uint32_t)i, (uint16_t)set[i].events, 0};
        set[i].fd = -1;
    }
    group->call = (struct call){
        .request = {.kind = POLL, .nonblocking = instant, .address = (uintptr_t)group->interests},
        .payload = group->interests,
        .payload_size = group->count * sizeof(struct interest),
    };
    group->status = group->count > MAX_INTERESTS ? -EINVAL : channel_take(&group->channel, first);
    group->has_channel = group->status == 0;
    if (group->has_channel)
        group->status = call_begin(&group->channel, &group->call);
}

static long end_group(struct group *group, bool answered, struct pollfd *set)
{
    if (group->status == 0) {
        if (!answered && !group->call.request.nonblocking)
            call_cancel(&group->channel);
        group->status = call_end(&group->channel, &group->call);
    }
    if (group->has_channel)
        channel_give_back(&group->channel);
    for (struct interest *each = group->interests; each < group->interests + group->count; each++)
        set[each->index].revents =
            (short)(group->status != -ENODEV ? each->revents
                                             : UNPLUGGED & (each->events | POLLERR | POLLHUP));
    return group->status == -ENODEV ? 0 : group->status;
}

long poll_devices(struct pollfd *fds, size_t count, const struct timespec *timeout,
                  const sigset_t *mask)
{
    static const struct timespec at_once;
    struct group groups[MAX_SERVERS];
    struct scratch scratch;
    struct device device;
    size_t servers = 0;
    struct pollfd *set = scratch_take(&scratch, (count + MAX_SERVERS) * sizeof *set +
                                                    count * sizeof(struct interest));

    if (!set)
        return -ENOMEM;
    struct interest *interests = (struct interest *)(set + count + MAX_SERVERS);
    bool instant = timeout && readable(timeout, sizeof *timeout) && !timeout->tv_sec &&
                   !timeout->tv_nsec;

    for (size_t i = 0; i < count; i++)
        set[i] = (struct pollfd){fds[i].fd, fds[i].events, 0};
    for (size_t i = 0; i < count && servers < MAX_SERVERS; i++) {
        if (!device_of(set[i].fd, &device))
            continue;
        struct group *group = &groups[servers];

        *group = (struct group){.interests = interests};
        begin_group(group, &device, set, i, count, instant);
        interests += group->count;
        set[count + servers++] = (struct pollfd){group->status ? -1 : group->channel.fd, POLLIN, 0};
        if (group->status)
            timeout = &at_once;
    }
    long waited = ATTEMPT(NEXT(ppoll)(set, count + servers, timeout, mask)), failure = 0, ready = 0;

    while (servers--)
        failure = end_group(&groups[servers], set[count + servers].revents, set) ?: failure;
    for (size_t i = 0; i < count; i++)
        ready += !!(fds[i].revents = set[i].revents);
    scratch_give_back(&scratch);
    /* What is ready counts for more than a signal. */
    return failure ?: waited >= 0 || (waited == -EINTR && ready) ? ready : waited;
}

static bool within_limit(size_t count)
{
    struct rlimit limit;

    return count <= FD_SETSIZE ||
           (getrlimit(RLIMIT_NOFILE, &limit) == 0 && count <= limit.rlim_cur);
}

static bool polls_a_device(const struct pollfd *fds, nfds_t count)
{
    if (!within_limit(count) || !readable(fds, count * sizeof *fds))
        return false;
    for (nfds_t i = 0; i < count; i++)
        if (is_device(fds[i].fd))
            return true;
    return false;
}

static int shim_ppoll(struct pollfd *fds, nfds_t count, const struct timespec *timeout,
                      const sigset_t *mask)
{
    if (!polls_a_device(fds, count))
        return NEXT(ppoll)(fds, count, timeout, mask);
    return (int)finish(poll_devices(fds, count, timeout, mask));
}
EXPORT(ppoll, shim_ppoll);

static int shim_poll(struct pollfd *fds, nfds_t count, int milliseconds)
{
    struct timespec timeout = {milliseconds / 1000, milliseconds % 1000 * 1000000L};

    if (!polls_a_device(fds, count))
        return NEXT(poll)(fds, count, milliseconds);
    return (int)finish(poll_devices(fds, count, milliseconds < 0 ? NULL : &timeout, NULL));
}
EXPORT(poll, shim_poll);

static int fortified_poll(struct pollfd *fds, nfds_t count, int milliseconds, size_t room)
{
    if (count > room / sizeof *fds)
        __chk_fail();
    return shim_poll(fds, count, milliseconds);
}
EXPORT(__poll_chk, fortified_poll);

static int fortified_ppoll(struct pollfd *fds, nfds_t count, const struct timespec *timeout,
                           const sigset_t *mask, size_t room)
{
    if (count > room / sizeof *fds)
        __chk_fail();
    return shim_ppoll(fds, count, timeout, mask);
}
EXPORT(__ppoll_chk, fortified_ppoll);
