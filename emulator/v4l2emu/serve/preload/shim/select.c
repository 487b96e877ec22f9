/* select, by way of poll. */
#include "shim.h"

#include <sys/select.h>

/* For the read, write and exception sets of select: what to ask for, and what counts as ready. */
static const short asked[] = {POLLIN | POLLRDNORM | POLLRDBAND, POLLOUT | POLLWRNORM | POLLWRBAND,
                              POLLPRI};
static const short also_ready[] = {POLLHUP | POLLERR, POLLERR, 0};

/* Not the FD_ macros: a set may be longer or shorter than an fd_set. */
typedef unsigned long word;
#define WORD_BITS 64
#define SET_SIZE(limit) (((size_t)(limit) + WORD_BITS - 1) / WORD_BITS * sizeof(word))

static short events_of(word *const sets[3], int fd)
{
    short events = 0;

    for (int s = 0; s < 3; s++)
        if (sets[s] && sets[s][fd / WORD_BITS] >> fd % WORD_BITS & 1)
            events |= asked[s];
    return events;
}

/* Programs pass their descriptor limit with sets of the usual size, which the kernel forgives. */
static int usable_limit(int limit)
{
    if (limit <= FD_SETSIZE)
        return limit;
    char text[2048] = "";
    long fd = SYS(openat, AT_FDCWD, "/proc/self/status", O_RDONLY | O_CLOEXEC);

    SYS(read, fd, text, sizeof text - 1);
    SYS(close, fd);
    const char *field = strstr(text, "FDSize:");
    int table_size = field ? (int)decimal(field + strlen("FDSize:")) : FD_SETSIZE;

    return limit < table_size ? limit : table_size;
}

static bool selects_a_device(int limit, word *const sets[3])
{
    for (int s = 0; s < 3; s++)
        if (limit < 0 || (sets[s] && !readable(sets[s], SET_SIZE(limit))))
            return false;
    for (int s = 0; s < 3; s++) {
        for (int base = 0; sets[s] && base < limit; base += WORD_BITS) {
            for (word bits = sets[s][base / WORD_BITS]; bits; bits &= bits - 1) {
                int fd = base + __builtin_ctzl(bits);

                if (fd < limit && is_device(fd))
                    return true;
            }
        }
    }
    return false;
}

static bool ready_in(const struct pollfd *entry, int s)
{
    return entry->events & asked[s] && entry->revents & (asked[s] | also_ready[s]);
}

/* poll also reports a hang-up that no set asked for; select waits on without that descriptor. */
static long wait_as_select(struct pollfd *fds, size_t count, struct timespec *timeout,
                           const sigset_t *mask)
{
    for (;;) {
        struct timespec start;

        clock_gettime(CLOCK_MONOTONIC, &start);
        long polled = poll_devices(fds, count, timeout, mask), ready = 0;

        if (timeout)
            *timeout = time_left(timeout, &start);
        if (polled <= 0)
            return polled;
        for (struct pollfd *entry = fds; entry < fds + count; entry++) {
            if (entry->revents & POLLNVAL)
                return -EBADF;
            ready += ready_in(entry, 0) + ready_in(entry, 1) + ready_in(entry, 2);
        }
        if (ready)
            return ready;
        for (struct pollfd *entry = fds; entry < fds + count; entry++)
            if (entry->revents)
                entry->fd = -1;
    }
}

static long select_devices(int limit, word *const sets[3], struct timespec *timeout,
                           const sigset_t *mask)
{
    struct scratch scratch;
    size_t count = 0;

    if (timeout && (timeout->tv_sec < 0 || timeout->tv_nsec < 0 || timeout->tv_nsec >= 1000000000))
        return -EINVAL;
    for (int fd = 0; fd < limit; fd++)
        count += !!events_of(sets, fd);
    struct pollfd *fds = scratch_take(&scratch, count * sizeof *fds);

    if (!fds)
        return -ENOMEM;
    for (size_t fd = 0, i = 0; i < count; fd++)
        if (events_of(sets, (int)fd))
            fds[i++] = (struct pollfd){(int)fd, events_of(sets, (int)fd), 0};
    long ready = wait_as_select(fds, count, timeout, mask);

    for (int s = 0; s < 3 && ready >= 0; s++) {
        if (sets[s])
            memset(sets[s], 0, SET_SIZE(limit));
        for (struct pollfd *entry = fds; entry < fds + count; entry++)
            if (ready_in(entry, s))
                sets[s][entry->fd / WORD_BITS] |= 1ul << entry->fd % WORD_BITS;
    }
    scratch_give_back(&scratch);
    return ready;
}

static int shim_pselect(int limit, fd_set *in, fd_set *out, fd_set *except,
                        const struct timespec *timeout, const sigset_t *mask)
{
    word *const sets[] = {(word *)in, (word *)out, (word *)except};
    int usable = usable_limit(limit);

    if (!selects_a_device(usable, sets))
        return NEXT(pselect)(limit, in, out, except, timeout, mask);
    struct timespec left = timeout ? *timeout : (struct timespec){0, 0};

    return (int)finish(select_devices(usable, sets, timeout ? &left : NULL, mask));
}
EXPORT(pselect, shim_pselect);

static int shim_select(int limit, fd_set *in, fd_set *out, fd_set *except, struct timeval *timeout)
{
    word *const sets[] = {(word *)in, (word *)out, (word *)except};
    int usable = usable_limit(limit);

    if (!selects_a_device(usable, sets))
        return NEXT(select)(limit, in, out, except, timeout);
    if (!timeout)
        return (int)finish(select_devices(usable, sets, NULL, NULL));
    struct timespec left = {timeout->tv_sec + timeout->tv_usec / 1000000,
                            timeout->tv_usec % 1000000 * 1000};
    long ready = select_devices(usable, sets, &left, NULL);

    *timeout = (struct timeval){left.tv_sec, left.tv_nsec / 1000};
    return (int)finish(ready);
}
EXPORT(select, shim_select);
