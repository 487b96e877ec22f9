/*
 * Watching a directory in /dev. What happens to its grafts happens in a server's tree, so the twin
 * of the directory there is watched too, and its events get the number of the program's watch.
 */
#include "shim.h"

#include <sys/inotify.h>

/* A free one has 0 for `watch`, and one that is being filled -1. */
static struct twin {
    _Atomic int watch;
    int inotify;
    int own;
} twins[256];
static _Atomic int twins_end;

#define EACH_TWIN(twin, fd) \
    for (struct twin *twin = twins; twin < twins + twins_end; twin++) \
        if (twin->watch > 0 && twin->inotify == fd)

static struct twin *twin_of(int inotify, int watch)
{
    EACH_TWIN (twin, inotify)
        if (twin->watch == watch)
            return twin;
    return NULL;
}

static bool is_inotify(int fd)
{
    return link_begins(fd, "anon_inode:inotify");
}

/* The number may have been that of an earlier instance. */
static int forget(int fd)
{
    EACH_TWIN (twin, fd)
        twin->watch = 0;
    return fd;
}

static bool remember(int inotify, int watch, int own)
{
    struct twin *known = twin_of(inotify, watch);

    if (known)
        known->own = own;
    for (int i = 0; !known && i < (int)COUNT(twins); i++) {
        int old = twins[i].watch;

        if ((old == 0 || (old > 0 && !is_inotify(twins[i].inotify))) &&
            atomic_compare_exchange_strong(&twins[i].watch, &old, -1)) {
            known = &twins[i];
            known->inotify = inotify;
            known->own = own;
            known->watch = watch;
            for (int end = twins_end; end <= i;)
                atomic_compare_exchange_weak(&twins_end, &end, i + 1);
        }
    }
    return known;
}

static void watch_twins(int inotify, int own, const char *path, uint32_t mask)
{
    char directory[PLACE_MAX];
    int flags = O_PATH | O_DIRECTORY | O_CLOEXEC | (mask & IN_DONT_FOLLOW ? O_NOFOLLOW : 0);
    long fd = SYS(openat, AT_FDCWD, path, flags);

    if (fd < 0)
        return;
    bool in_dev = directory_path((int)fd, directory) && strncmp(directory, "/dev", 4) == 0;
    size_t count;
    const struct server *servers = all_servers(&count);

    SYS(close, fd);
    for (size_t i = 0; in_dev && i < count; i++) {
        struct graft whole = {.runtime = servers[i].runtime, .path = directory};
        struct place place;
        long watch = graft_place(&whole, "", &place)
                         ? SYS(inotify_add_watch, inotify, place.path, mask)
                         : -1;

        if (watch > 0 && watch != own && !remember(inotify, (int)watch, own))
            SYS(inotify_rm_watch, inotify, watch);
    }
}

static int shim_inotify_add_watch(int inotify, const char *path, uint32_t mask)
{
    struct place place;
    bool follow = !(mask & IN_DONT_FOLLOW);

    if (readable_string(path) && (find_target(AT_FDCWD, path, follow, &place) ||
                                  (follow && find_place_by_links(AT_FDCWD, path, &place))))
        path = place.path;
    long watch = SYS(inotify_add_watch, inotify, path, mask);

    if (watch > 0)
        watch_twins(inotify, (int)watch, path, mask);
    return (int)finish(watch);
}
EXPORT(inotify_add_watch, shim_inotify_add_watch);

/* A twin is remembered until its last event, IN_IGNORED, has been read. */
static int shim_inotify_rm_watch(int inotify, int watch)
{
    EACH_TWIN (twin, inotify)
        if (twin->own == watch)
            SYS(inotify_rm_watch, inotify, twin->watch);
    return (int)finish(SYS(inotify_rm_watch, inotify, watch));
}
EXPORT(inotify_rm_watch, shim_inotify_rm_watch);

static int shim_inotify_init1(int flags)
{
    return forget((int)finish(SYS(inotify_init1, flags)));
}
EXPORT(inotify_init1, shim_inotify_init1);

static int shim_inotify_init(void)
{
    return shim_inotify_init1(0);
}
EXPORT(inotify_init, shim_inotify_init);

bool has_twins(int fd)
{
    EACH_TWIN (twin, fd) {
        if (is_inotify(fd))
            return true;
        if (tables_are_ours())
            forget(fd);
        break;
    }
    return false;
}

size_t merge_twins(int inotify, char *events, size_t length)
{
    struct inotify_event event;
    size_t kept = 0;

    for (size_t at = 0, size; at + sizeof event <= length; at += size) {
        memcpy(&event, events + at, sizeof event);
        size = sizeof event + event.len;
        struct twin *twin = twin_of(inotify, event.wd);

        if (twin && event.mask & IN_IGNORED)
            twin->watch = 0;
        /* An event with no name is about the twin itself. */
        if (twin && !event.len)
            continue;
        memmove(events + kept, events + at, size);
        if (twin)
            memcpy(events + kept, &twin->own, sizeof event.wd);
        kept += size;
    }
    return kept;
}
