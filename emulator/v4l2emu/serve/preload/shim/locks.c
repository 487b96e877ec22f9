/*
 * File locks. A socket has an inode of its own, so a lock on it would exclude nobody. The lock is
 * taken on the node's file instead, of which the server keeps one open file for each handle.
 */
#include "shim.h"

#include <sys/file.h>

static void close_file(void *fd)
{
    SYS(close, *(int *)fd);
}

/* Take `step` on `file`. It may wait, and a signal handler or a cancellation may then leave it. */
#define ON_NODE_FILE(device, step) \
    ({ \
        int file = -1; \
        struct _pthread_cleanup_buffer cleanup; \
        struct call lend = {.request = {.kind = NODE_FILE}, .receive_fd = &file}; \
        long result = call_device(device, &lend); \
        _pthread_cleanup_push(&cleanup, close_file, &file); \
        result = result < 0 ? result : ATTEMPT(step); \
        _pthread_cleanup_pop(&cleanup, true); \
        result; \
    })

int shim_flock(int fd, int operation)
{
    struct device device;

    if (!device_of(fd, &device))
        return NEXT(flock)(fd, operation);
    return (int)finish(ON_NODE_FILE(&device, NEXT(flock)(file, operation)));
}
EXPORT(flock, shim_flock);

/* A process's lock would end when we close `file`, so it becomes a lock of the open file. */
int lock_command(int command)
{
    switch (command) {
    case F_GETLK:
    case F_OFD_GETLK:
        return F_OFD_GETLK;
    case F_SETLK:
    case F_OFD_SETLK:
        return F_OFD_SETLK;
    case F_SETLKW:
    case F_OFD_SETLKW:
        return F_OFD_SETLKW;
    }
    return 0;
}

long lock_range(const struct device *device, int command, struct flock *range)
{
    if (!readable(range, sizeof *range))
        return -EFAULT;
    struct flock copy = *range;

    copy.l_pid = 0;
    long outcome = ON_NODE_FILE(device, NEXT(fcntl)(file, command, &copy));

    if (outcome == 0 && command == F_OFD_GETLK)
        *range = copy;
    return outcome;
}

static int shim_lockf(int fd, int command, off_t length)
{
    struct flock range = {command == F_ULOCK ? F_UNLCK : F_WRLCK, SEEK_CUR, 0, length, 0};
    struct device device;

    if (command < F_ULOCK || command > F_TEST || !device_of(fd, &device))
        return NEXT(lockf)(fd, command, length);
    int how = command == F_TEST ? F_OFD_GETLK : command == F_LOCK ? F_OFD_SETLKW : F_OFD_SETLK;
    long result = lock_range(&device, how, &range);

    return (int)finish(result ?: command == F_TEST && range.l_type != F_UNLCK ? -EACCES : 0);
}
EXPORT(lockf, shim_lockf);
EXPORT(lockf64, shim_lockf);
