/*
 * The preload shim: it makes sockets to the server look like character devices.
 *
 * Wrappers of variadic functions name their last argument, which the 64-bit Linux ABIs allow.
 * It takes no locks, so that it is safe in signal handlers and across fork. Functions that return
 * `long` give a result or -errno and leave errno alone; finish() turns that into libc's convention.
 */
#pragma once

#undef _FORTIFY_SOURCE
#define _GNU_SOURCE

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/sysmacros.h>
#include <time.h>
#include <unistd.h>

#include "wire.h"

#if !defined(__GLIBC__) || !defined(__LP64__)
#error "the shim needs 64-bit Linux with glibc"
#endif

/* Offer `function` to the program as `name`, free of the attributes in libc's own prototype. */
#define EXPORT(name, function) \
    extern __typeof__(function) exported_##name __asm__(#name) \
        __attribute__((alias(#function), visibility("default")))

#define COUNT(array) (sizeof(array) / sizeof *(array))

/* system.c: the functions that the shim stands in front of. */

#define NEXT_FUNCTIONS(X) \
    X(access) X(closedir) X(dup) X(dup2) X(dup3) X(epoll_ctl) X(epoll_pwait) X(epoll_wait) \
    X(faccessat) X(fcntl) X(fdopen) X(fopen) X(freopen) X(glob) X(ioctl) X(mmap) X(openat) \
    X(opendir) X(poll) X(ppoll) X(pselect) X(read) X(readdir) X(readv) X(realpath) X(recvmmsg) \
    X(recvmsg) X(rewinddir) X(scandirat) X(select) X(sendfile) X(splice) X(syscall) X(write) \
    X(writev)

#define NEXT_INDEX(name) NEXT_##name,
enum next { NEXT_FUNCTIONS(NEXT_INDEX) NEXT_COUNT };

void *next_function(enum next which);
#define NEXT(name) ((__typeof__(&name))next_function(NEXT_##name))

long system_call(long number, long a, long b, long c, long d, long e, long f);
#define SYS_(number, a, b, c, d, e, f, ...) \
    system_call(number, (long)(a), (long)(b), (long)(c), (long)(d), (long)(e), (long)(f))
#define SYS(name, ...) SYS_(SYS_##name, __VA_ARGS__, 0, 0, 0, 0, 0, 0)

static inline long finish(long result)
{
    if (result >= 0)
        return result;
    errno = (int)-result;
    return -1;
}

/* The reverse of finish(), for a call to libc. */
#define ATTEMPT(call) \
    ({ \
        int saved_ = errno; \
        long result_ = (call); \
        if (result_ < 0) \
            result_ = -errno; \
        errno = saved_; \
        result_; \
    })

bool readable(const void *start, size_t size);
bool readable_string(const char *text);
/* False in a child of vfork or of a bare clone, where our tables describe another process. */
bool tables_are_ours(void);
/* What is left of `timeout` since `start` on the monotonic clock; zero once it has passed. */
struct timespec time_left(const struct timespec *timeout, const struct timespec *start);

/* Unlike pthread_cleanup_push, these also run when a signal handler leaves by longjmp. */
void _pthread_cleanup_push(struct _pthread_cleanup_buffer *, void (*)(void *), void *);
void _pthread_cleanup_pop(struct _pthread_cleanup_buffer *, int execute);
void __chk_fail(void) __attribute__((noreturn));

/* scratch.c */

struct scratch {
    void *memory;
    size_t size;
    struct _pthread_cleanup_buffer cleanup;
    uint64_t small[128];
};

void *scratch_take(struct scratch *scratch, size_t size);
void scratch_give_back(struct scratch *scratch);

/* descriptors.c: which descriptors are devices. */

/* Other sockets have mode 0777. They are not asked their name: Chromium's sandbox kills for that.
 */
#define DEVICE_SOCKET_MODE 0660

struct device {
    int fd;
    struct identity id;
};

bool device_of(int fd, struct device *device);
bool is_device(int fd);
bool any_device_of_server(uint32_t server, struct device *device);
void descriptor_changed(int fd);
int shim_dup3(int fd, int to, int flags);
int shim_fcntl(int fd, int command, long argument);

/* channel.c: a connection to a server, for one call at a time. */

struct channel {
    int fd;
    ino_t inode;
    struct slot *slot;
    bool in_step; /* no call is under way, so the next one can use it */
    struct _pthread_cleanup_buffer cleanup;
};

long channel_take(struct channel *channel, const struct device *device);
bool server_is_known(uint32_t server);
/* Channels are given back in the reverse order of taking. */
void channel_give_back(struct channel *channel);

/* call.c: a request, the server's questions, and the result. */

struct call {
    struct message request;
    const void *payload;
    size_t payload_size;
    const int *send_fd;
    int *receive_fd;
    bool cancellation_point;
};

long send_message(int socket, const struct message *, const void *payload, size_t, const int *fd);
long call_begin(struct channel *channel, const struct call *call);
void call_cancel(struct channel *channel);
long call_end(struct channel *channel, const struct call *call);
long call_device(const struct device *device, struct call *call);

/* grafts.c: the paths that servers add to the file system. */

#define PLACE_MAX 512

struct graft {
    const char *runtime; /* the server's directory */
    const char *path;
    const char *name; /* the last part of `path` */
    dev_t device;     /* 0 unless it is a device node */
};

struct place {
    const struct graft *node; /* if the path names a device node */
    char path[PLACE_MAX];     /* where it really is */
};

const struct graft *all_grafts(size_t *count);
bool may_be_graft(const char *name, size_t length);
bool graft_place(const struct graft *graft, const char *rest, struct place *place);
bool find_place(int dirfd, const char *path, struct place *place);
bool find_place_by_links(int dirfd, const char *path, struct place *place);
/* Whether a call on `path`, which gave `result`, is to be made again on `place`. */
bool redirected(int dirfd, const char *path, long result, bool follow, struct place *place);
/* The path by which the program knows a real one. */
const char *apparent_path(const char *path);

/* The wrappers that other wrappers use. */

int shim_openat(int dirfd, const char *path, int flags, mode_t mode);
bool place_to_open(int dirfd, const char *path, int flags, struct place *place);
long open_place(const struct place *place, int flags);
int shim_fstatat(int dirfd, const char *path, struct stat *status, int flags);
int shim_fstat(int fd, struct stat *status);
int shim_stat(const char *path, struct stat *status);
int shim_lstat(const char *path, struct stat *status);
int shim_statx(int dirfd, const char *path, int flags, unsigned mask, struct statx *status);
ino_t node_inode(dev_t device);
long read_link(int dirfd, const char *path, char *buffer, size_t size);
long poll_devices(struct pollfd *, size_t count, const struct timespec *, const sigset_t *mask);
int shim_ioctl(int fd, unsigned long request, void *argument);
ssize_t shim_read(int fd, void *buffer, size_t size);
ssize_t shim_write(int fd, const void *buffer, size_t size);
void *shim_mmap(void *address, size_t size, int protection, int flags, int fd, off_t offset);
