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
#include <sys/time.h>
#include <time.h>
#include <unistd.h>

#include "wire.h"

#if !defined(__LP64__)
#error "the shim needs 64-bit Linux"
#endif

/* Offer `function` to the program as `name`, free of the attributes in libc's own prototype. */
#define EXPORT(name, function) \
    extern __typeof__(function) exported_##name __asm__(#name) \
        __attribute__((alias(#function), visibility("default")))

/* The same for one version of a symbol: `at` is "@", or "@@" for the one that new programs get. */
#define EXPORT_VERSION(name, at, version, function) \
    extern __typeof__(function) name##_by_##function \
        __attribute__((alias(#function), visibility("default"))); \
    __asm__(".symver " #name "_by_" #function ", " #name at version)

#define COUNT(array) (sizeof(array) / sizeof *(array))

#if defined(__x86_64__) || defined(__aarch64__)
#define DIRECT_SYSTEM_CALLS
#endif

#if !defined(__GLIBC__)
/* musl, which has no symbol versions. */
#define _pthread_cleanup_buffer __ptcb
#elif defined(__x86_64__)
#define FIRST_VERSION "GLIBC_2.2.5"
#define NEW_REALPATH "GLIBC_2.3"
#elif defined(__aarch64__)
#define FIRST_VERSION "GLIBC_2.17"
#endif

/* glibc 2.34 gave these new versions. With the first, the shim also loads into an older glibc. */
#ifdef FIRST_VERSION
#define AS_AT_FIRST(name) __asm__(".symver " #name ", " #name "@" FIRST_VERSION)
AS_AT_FIRST(dlerror);
AS_AT_FIRST(dlsym);
AS_AT_FIRST(dlvsym);
AS_AT_FIRST(_pthread_cleanup_pop);
AS_AT_FIRST(_pthread_cleanup_push);
#endif

/* next.c: the functions that the shim stands in front of. */

/* Each is one system call of the same name and arguments. */
#define KERNEL_FUNCTIONS(X) \
    X(dup) X(dup3) X(fcntl) X(flock) X(ioctl) X(mmap) X(openat) X(read) X(readv) X(syscall) \
    X(write) X(writev)

#define LIBRARY_FUNCTIONS(X) \
    X(bind) X(chmod) X(chown) X(closedir) X(dup2) X(epoll_ctl) X(epoll_pwait) X(epoll_wait) \
    X(faccessat) X(fchmod) X(fchmodat) X(fchown) X(fchownat) X(fdopen) X(fopen) X(freopen) \
    X(fstatfs) X(fstatvfs) X(futimens) X(getcwd) X(getsockname) X(lchmod) X(lchown) X(link) \
    X(linkat) X(lockf) X(lremovexattr) X(lsetxattr) X(lutimes) X(mkdir) X(mkdirat) X(mkfifo) \
    X(mkfifoat) X(mknod) X(mknodat) X(opendir) X(pathconf) X(poll) X(ppoll) X(pselect) X(readdir) \
    X(recv) X(recvfrom) X(recvmmsg) X(recvmsg) X(remove) X(removexattr) X(rename) X(renameat) \
    X(renameat2) X(rewinddir) X(rmdir) X(scandir) X(scandirat) X(select) X(sendfile) X(setxattr) \
    X(splice) X(statfs) X(statvfs) X(symlink) X(symlinkat) X(truncate) X(unlink) X(unlinkat) \
    X(utime) X(utimensat) X(utimes)

/* Where libc has two versions of a function, a program gets the one that it was linked with. */
#define NEW_GLOB "GLIBC_2.27"
#if defined(NEW_REALPATH)
#define VERSIONED_FUNCTIONS(X) \
    X(glob, glob, NEW_GLOB) X(old_glob, glob, FIRST_VERSION) X(realpath, realpath, NEW_REALPATH) \
    X(old_realpath, realpath, FIRST_VERSION)
#elif defined(FIRST_VERSION)
#define VERSIONED_FUNCTIONS(X) \
    X(glob, glob, NEW_GLOB) X(old_glob, glob, FIRST_VERSION) X(realpath, realpath, NULL)
#else
#define VERSIONED_FUNCTIONS(X) X(glob, glob, NULL) X(realpath, realpath, NULL)
#endif

#define NEXT_INDEX(name, ...) NEXT_##name,
enum next {
    KERNEL_FUNCTIONS(NEXT_INDEX) LIBRARY_FUNCTIONS(NEXT_INDEX) VERSIONED_FUNCTIONS(NEXT_INDEX)
        NEXT_COUNT
};

void *next_function(enum next which);
#define NEXT(name) ((__typeof__(&name))next_function(NEXT_##name))
/* For a wrapper that hands its arguments on unread. */
#define PASS_ON(name) ((int (*)(long, long, long, long, long))next_function(NEXT_##name))

bool on_glibc(void);
void in_forked_child(void (*handler)(void));

/* system.c */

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
/* Whether /proc's link for a descriptor begins with `prefix`, of at most 32 characters. */
bool link_begins(int fd, const char *prefix);
/* False in a child of vfork or of a bare clone, where our tables describe another process. */
bool tables_are_ours(void);
/* What is left of `timeout` since `start` on the monotonic clock; zero once it has passed. */
struct timespec time_left(const struct timespec *timeout, const struct timespec *start);

/* Not strtoul, which a new glibc's headers turn into a function that musl lacks. */
unsigned long decimal(const char *text);

/* Unlike pthread_cleanup_push, these also run when a signal handler leaves by longjmp. */
void _pthread_cleanup_push(struct _pthread_cleanup_buffer *, void (*)(void *), void *);
void _pthread_cleanup_pop(struct _pthread_cleanup_buffer *, int execute);
void __chk_fail(void) __attribute__((noreturn, weak));

/* scratch.c */

struct scratch {
    void *memory;
    size_t size;
    struct _pthread_cleanup_buffer cleanup;
    uint64_t small[128];
};

/* Zeroed pages, or NULL. */
void *fresh_memory(size_t size);
void *scratch_take(struct scratch *scratch, size_t size);
void scratch_give_back(struct scratch *scratch);

/* descriptors.c: which descriptors are devices. */

/* Other sockets have mode 0777, and are not asked their name: Chromium's sandbox kills for it. */
#define DEVICE_SOCKET_MODE 0660

struct device {
    int fd;
    struct identity id;
};

bool device_of(int fd, struct device *device);
bool is_device(int fd);
bool monitor_of(int fd, struct identity *id);
bool is_monitor(int fd);
bool any_device_of_server(uint32_t server, struct device *device);
void descriptor_changed(int fd);
int shim_dup3(int fd, int to, int flags);
int shim_fcntl(int fd, int command, long argument);

/* channel.c: a connection to a server, for one call at a time. */

struct channel {
    int fd;
    ino_t inode;
    struct slot *slot;
    bool faulted; /* the call failed on the program's memory, of which the server knows nothing */
    bool in_step; /* no call is under way, so the next one can use it */
    struct _pthread_cleanup_buffer cleanup;
};

long channel_take(struct channel *channel, const struct device *device);
/* Channels are given back in the reverse order of taking. */
void channel_give_back(struct channel *channel);
void drop_idle_channels(void);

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

/* monitor.c: the stand-in for udev's netlink socket. */

/* Make a message look as it would from netlink. `room` is what there was for the sender's name. */
void monitor_received(struct msghdr *message, size_t length, socklen_t room);
/* If `fd` is a stand-in whose servers have all ended, put a real socket back in its place. */
bool monitor_restored(int fd);

/* inotify.c */

bool has_twins(int fd);
/* Rewrite the events that were read, and give the length of those that the program is to see. */
size_t merge_twins(int inotify, char *events, size_t length);

/* table.c: the servers, and the paths that they add to the file system. */

struct server {
    const char *runtime; /* its directory */
    uint32_t number;
    const char *later; /* the grafts that are not in the environment */
    size_t seen;       /* how much of that the table holds */
};

struct graft {
    const char *runtime;
    const char *path;
    const char *name; /* the last part of `path` */
    dev_t device;     /* 0 unless it is a device node */
    const char *group; /* in decimal, if the node is to seem root's and this group's */
};

const struct server *all_servers(size_t *count);
const struct graft *all_grafts(size_t *count);
/* The directory of a server that the environment names, or NULL. */
const char *runtime_of(uint32_t server);
bool may_be_graft(const char *name, size_t length);
/* Whether any part of the path has the name of a graft. */
bool mentions_a_graft(const char *path);

/* grafts.c: where a path leads. */

#define PLACE_MAX 512

struct place {
    const struct graft *node; /* if the path names a device node */
    char path[PLACE_MAX];     /* where it really is */
};

/* The absolute path of a directory, without a slash at its end. */
bool directory_path(int dirfd, char path[PLACE_MAX]);
bool graft_place(const struct graft *graft, const char *rest, struct place *place);
bool find_place(int dirfd, const char *path, struct place *place);
/* The same, but with `follow` one of our links in /dev gives the node that it leads to. */
bool find_target(int dirfd, const char *path, bool follow, struct place *place);
bool find_place_by_links(int dirfd, const char *path, struct place *place);
bool place_of_descriptor(int fd, struct place *place);
/* Whether a call on `path`, which gave `result`, is to be made again on `place`. */
bool redirected(int dirfd, const char *path, long result, bool follow, struct place *place);
/* The path by which the program knows a real one. */
const char *apparent_path(const char *path);

/* The wrappers that other wrappers use. */

int shim_openat(int dirfd, const char *path, int flags, mode_t mode);
bool place_to_open(int dirfd, const char *path, int flags, struct place *place);
long connect_to_server(int fd, const char *runtime);
long access_by_rules(const struct graft *node);
long open_place(const struct place *place, int flags);
int shim_fstatat(int dirfd, const char *path, struct stat *status, int flags);
int shim_fstat(int fd, struct stat *status);
int shim_stat(const char *path, struct stat *status);
int shim_lstat(const char *path, struct stat *status);
#ifdef STATX_TYPE /* musl has it from 1.2.5 */
int shim_statx(int dirfd, const char *path, int flags, unsigned mask, struct statx *status);
#endif
ino_t node_inode(dev_t device);
long read_link(int dirfd, const char *path, char *buffer, size_t size);
long poll_devices(struct pollfd *, size_t count, const struct timespec *, const sigset_t *mask);
int shim_flock(int fd, int operation);
/* The command for lock_range() that stands for one of fcntl, or 0 if that is not about locks. */
int lock_command(int command);
long lock_range(const struct device *device, int command, struct flock *range);
int shim_ioctl(int fd, unsigned long request, void *argument);
ssize_t shim_read(int fd, void *buffer, size_t size);
ssize_t shim_write(int fd, const void *buffer, size_t size);
void *shim_mmap(void *address, size_t size, int protection, int flags, int fd, off_t offset);
