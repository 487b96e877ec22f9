/*
 * epoll. An epoll descriptor may itself be polled, so it must really become ready. For each device
 * in it, it holds a watch: an eventfd that the server raises. Only the server keeps that open, so
 * it leaves the set when the device is closed. epoll_wait turns a watch's tag into the program's
 * event.
 *
 * The device's socket is in the set too, asking for nothing. That gives the kernel's own errors for
 * epoll_ctl, and a hang-up if the server dies.
 */
#include "shim.h"

#include <sys/epoll.h>

#define MODES (EPOLLET | EPOLLONESHOT | EPOLLEXCLUSIVE | EPOLLWAKEUP)

static long watch(int epoll, int operation, const struct device *device, struct epoll_event event)
{
    int signal = -1;
    struct call call = {
        .request = {.kind = WATCH,
                    .value = operation,
                    .size = (uint64_t)device->fd,
                    .extra = event.events,
                    .address = event.data.u64},
        .send_fd = &epoll,
        .receive_fd = &signal,
    };
    long result = call_device(device, &call);

    if (signal >= 0) {
        uint64_t tag =
            (uint64_t)TAG_MAGIC << 48 | (uint64_t)device->id.server << 24 | (uint64_t)result;

        result = SYS(epoll_ctl, epoll, EPOLL_CTL_ADD, signal,
                     (&(struct epoll_event){EPOLLIN, {.u64 = tag}}));
        SYS(close, signal);
    }
    return result == -ENODEV ? 0 : result;
}

static int shim_epoll_ctl(int epoll, int operation, int fd, struct epoll_event *event)
{
    struct epoll_event wanted = {0};
    struct device device;

    if (!device_of(fd, &device))
        return NEXT(epoll_ctl)(epoll, operation, fd, event);
    if (operation != EPOLL_CTL_DEL) {
        if (!readable(event, sizeof *event))
            return (int)finish(-EFAULT);
        wanted = *event;
    }
    long result = SYS(epoll_ctl, epoll, operation, fd,
                      (&(struct epoll_event){wanted.events & MODES, wanted.data}));

    if (result == 0 && (result = watch(epoll, operation, &device, wanted)) < 0 &&
        operation == EPOLL_CTL_ADD)
        SYS(epoll_ctl, epoll, EPOLL_CTL_DEL, fd, NULL);
    return (int)finish(result);
}
EXPORT(epoll_ctl, shim_epoll_ctl);

static long collect(const struct device *device, struct epoll_event *event)
{
    uint64_t data = 0;
    struct call call = {
        .request = {.kind = COLLECT,
                    .value = event->data.u64 & 0xffffff,
                    .address = (uintptr_t)&data},
    };
    long events = call_device(device, &call);

    *event = (struct epoll_event){(uint32_t)events, {.u64 = data}};
    return events;
}

/* Whether the event is one to report. */
static bool translate(struct epoll_event *event)
{
    struct device device = {.id.server = TAG_SERVER(event->data.u64)};

    if (!IS_TAG(event->data.u64))
        return true;
    const char *runtime = runtime_of(device.id.server);
    struct device open;

    if (any_device_of_server(device.id.server, &open))
        return collect(&open, event) > 0;
    if (!runtime)
        return true; /* The program's own data looks like a tag. */
    /* Only another process has the device open. A channel that we kept needs no connection. */
    device.fd = (int)SYS(socket, AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0);
    connect_to_server(device.fd, runtime);
    long events = collect(&device, event);

    SYS(close, device.fd);
    return events > 0;
}

static int translate_all(struct epoll_event *events, int count)
{
    int kept = 0;

    for (int i = 0; i < count; i++)
        if (translate(&events[i]))
            events[kept++] = events[i];
    return kept;
}

/*
 * After a wait that found only stale watches: whether to wait again, for `left`. Those may have
 * crowded out real events, so a few more looks follow even when the time is up.
 */
#define LATE_LOOKS 16

static bool again(const struct timespec *timeout, const struct timespec *start,
                  struct timespec *left, int *late_looks)
{
    *left = time_left(timeout, start);
    return left->tv_sec || left->tv_nsec || ++*late_looks < LATE_LOOKS;
}

static int shim_epoll_pwait(int epoll, struct epoll_event *events, int room, int milliseconds,
                            const sigset_t *mask)
{
    struct timespec timeout = {milliseconds / 1000, milliseconds % 1000 * 1000000L};
    struct timespec start = {0}, left;

    if (milliseconds > 0)
        clock_gettime(CLOCK_MONOTONIC, &start);
    for (int late_looks = 0;;) {
        int count = mask ? NEXT(epoll_pwait)(epoll, events, room, milliseconds, mask)
                         : NEXT(epoll_wait)(epoll, events, room, milliseconds);

        if (count <= 0 || (count = translate_all(events, count)))
            return count;
        if (milliseconds < 0)
            continue;
        if (!again(&timeout, &start, &left, &late_looks))
            return 0;
        milliseconds = (int)(left.tv_sec * 1000 + (left.tv_nsec + 999999) / 1000000);
    }
}
EXPORT(epoll_pwait, shim_epoll_pwait);

static int shim_epoll_wait(int epoll, struct epoll_event *events, int room, int milliseconds)
{
    return shim_epoll_pwait(epoll, events, room, milliseconds, NULL);
}
EXPORT(epoll_wait, shim_epoll_wait);

#ifdef SYS_epoll_pwait2
static int shim_epoll_pwait2(int epoll, struct epoll_event *events, int room,
                             const struct timespec *timeout, const sigset_t *mask)
{
    struct timespec start, left;
    const struct timespec *wait = timeout;

    clock_gettime(CLOCK_MONOTONIC, &start);
    for (int late_looks = 0;;) {
        int type;

        /* libc may lack the function, so this is how it becomes a cancellation point. */
        pthread_setcanceltype(PTHREAD_CANCEL_ASYNCHRONOUS, &type);
        long result = SYS(epoll_pwait2, epoll, events, room, wait, mask, _NSIG / 8);

        pthread_setcanceltype(type, NULL);
        int count = (int)finish(result);

        if (count <= 0 || (count = translate_all(events, count)))
            return count;
        if (!timeout)
            continue;
        if (!again(timeout, &start, &left, &late_looks))
            return 0;
        wait = &left;
    }
}
EXPORT(epoll_pwait2, shim_epoll_pwait2);
#endif
