/* Listing a directory: its own entries, less those that a graft covers, and then the grafts. */
#include "shim.h"

#include <glob.h>

/* A directory that holds grafts. */
struct parent {
    dev_t device;
    ino_t inode;
    const struct graft *graft; /* one of them */
};

struct parents {
    const struct graft *grafts; /* the table that they were found for */
    size_t count;
    struct parent list[];
};

/* A listing that has got as far as the grafts. */
static struct tail {
    DIR *_Atomic directory;
    const struct graft *sibling;
    size_t next;
    struct dirent entry;
} tails[64];
static _Atomic int tails_in_use;

static bool siblings(const struct graft *a, const struct graft *b)
{
    return a->name - a->path == b->name - b->path &&
           memcmp(a->path, b->path, (size_t)(a->name - a->path)) == 0;
}

static const struct parents *all_parents(void)
{
    static struct parents *_Atomic published;
    struct parents *parents, *other = published;
    size_t count;
    const struct graft *grafts = all_grafts(&count);
    size_t size = sizeof *parents + count * sizeof(struct parent);

    /* Not from the heap, where a leak checker would find it. */
    if ((other && other->grafts == grafts) || !(parents = fresh_memory(size)))
        return other;
    parents->grafts = grafts;
    for (const struct graft *graft = grafts; graft < grafts + count; graft++) {
        char path[PLACE_MAX];
        struct stat status;
        bool known = false;

        for (size_t i = 0; i < parents->count; i++)
            known |= siblings(parents->list[i].graft, graft);
        snprintf(path, sizeof path, "%.*s", (int)(graft->name - graft->path), graft->path);
        if (!known && ATTEMPT(shim_stat(path, &status)) == 0)
            parents->list[parents->count++] = (struct parent){status.st_dev, status.st_ino, graft};
    }
    if (atomic_compare_exchange_strong(&published, &other, parents))
        return parents;
    SYS(munmap, parents, size);
    return other;
}

static const struct graft *a_graft_in(dev_t device, ino_t inode)
{
    const struct parents *parents = all_parents();

    for (size_t i = 0; parents && i < parents->count; i++)
        if (parents->list[i].device == device && parents->list[i].inode == inode)
            return parents->list[i].graft;
    return NULL;
}

static const struct graft *a_graft_listed_by(DIR *directory)
{
    struct stat status;

    return SYS(fstat, dirfd(directory), &status) < 0 ? NULL
                                                     : a_graft_in(status.st_dev, status.st_ino);
}

/* The graft of that name beside `sibling`: the innermost server's, if several have one. */
static const struct graft *graft_beside(const struct graft *sibling, const char *name)
{
    size_t count;
    const struct graft *grafts = all_grafts(&count);

    for (size_t i = 0; sibling && i < count; i++)
        if (siblings(sibling, &grafts[i]) && strcmp(grafts[i].name, name) == 0)
            return &grafts[i];
    return NULL;
}

static struct tail *tail_of(DIR *directory)
{
    for (struct tail *tail = tails; tails_in_use && tail < tails + COUNT(tails); tail++)
        if (tail->directory == directory)
            return tail;
    return NULL;
}

static struct tail *begin_tail(DIR *directory)
{
    const struct graft *sibling = a_graft_listed_by(directory);

    for (struct tail *tail = tails; sibling && tail < tails + COUNT(tails); tail++) {
        DIR *none = NULL;

        if (atomic_compare_exchange_strong(&tail->directory, &none, directory)) {
            tails_in_use++;
            tail->sibling = sibling;
            tail->next = 0;
            return tail;
        }
    }
    return NULL;
}

static void end_tail(DIR *directory)
{
    struct tail *tail = directory ? tail_of(directory) : NULL;

    if (tail) {
        tail->directory = NULL;
        tails_in_use--;
    }
}

static struct dirent *next_graft(struct tail *tail)
{
    size_t count;
    const struct graft *grafts = all_grafts(&count);

    while (tail->next < count) {
        const struct graft *graft = &grafts[tail->next++];
        struct place place;
        struct stat status;

        if (graft_beside(tail->sibling, graft->name) != graft || !graft_place(graft, "", &place) ||
            SYS(newfstatat, AT_FDCWD, place.path, &status, AT_SYMLINK_NOFOLLOW) < 0)
            continue;
        tail->entry.d_ino = graft->device ? node_inode(graft->device) : status.st_ino;
        tail->entry.d_type = graft->device ? DT_CHR : IFTODT(status.st_mode);
        tail->entry.d_reclen = sizeof tail->entry;
        snprintf(tail->entry.d_name, sizeof tail->entry.d_name, "%s", graft->name);
        return &tail->entry;
    }
    return NULL;
}

static struct dirent *shim_readdir(DIR *directory)
{
    struct dirent *entry;

    while ((entry = NEXT(readdir)(directory)))
        if (!may_be_graft(entry->d_name, strlen(entry->d_name)) ||
            !graft_beside(a_graft_listed_by(directory), entry->d_name))
            return entry;
    struct tail *tail = tail_of(directory) ?: begin_tail(directory);

    return tail ? next_graft(tail) : NULL;
}
EXPORT(readdir, shim_readdir);
EXPORT(readdir64, shim_readdir);

static int shim_readdir_r(DIR *directory, struct dirent *buffer, struct dirent **result)
{
    int saved = errno;

    errno = 0;
    struct dirent *entry = shim_readdir(directory);
    int error = entry ? 0 : errno;

    errno = saved;
    *result =
        !entry ? NULL
               : memcpy(buffer, entry, offsetof(struct dirent, d_name) + strlen(entry->d_name) + 1);
    return error;
}
EXPORT(readdir_r, shim_readdir_r);
EXPORT(readdir64_r, shim_readdir_r);

static DIR *shim_opendir(const char *path)
{
    struct place place;

    return NEXT(opendir)(readable_string(path) && find_place(AT_FDCWD, path, &place) ? place.path
                                                                                     : path);
}
EXPORT(opendir, shim_opendir);

static void shim_rewinddir(DIR *directory)
{
    end_tail(directory);
    NEXT(rewinddir)(directory);
}
EXPORT(rewinddir, shim_rewinddir);

static int shim_closedir(DIR *directory)
{
    end_tail(directory);
    return NEXT(closedir)(directory);
}
EXPORT(closedir, shim_closedir);

/* scandir and glob list inside libc, where no wrapper sees it. */

typedef int filter(const struct dirent *);
typedef int order(const struct dirent **, const struct dirent **);
int scandirat(int, const char *, struct dirent ***, filter *, order *); /* not in musl */

static int gather(DIR *directory, struct dirent ***result, filter *wanted)
{
    struct dirent **list = NULL, *entry;
    size_t count = 0;

    while ((entry = shim_readdir(directory))) {
        if (wanted && !wanted(entry))
            continue;
        struct dirent **longer = realloc(list, (count + 1) * sizeof *list);

        list = longer ?: list;
        if (!longer || !(list[count] = malloc(entry->d_reclen))) {
            while (count)
                free(list[--count]);
            free(list);
            return -1;
        }
        memcpy(list[count++], entry, entry->d_reclen);
    }
    *result = list;
    return (int)count;
}

static int shim_scandirat(int dirfd, const char *path, struct dirent ***result, filter *wanted,
                          order *compare)
{
    struct place place;
    struct stat status;

    if (readable_string(path) && find_place(dirfd, path, &place))
        path = place.path;
    if (SYS(newfstatat, dirfd, path, &status, 0) < 0 || !a_graft_in(status.st_dev, status.st_ino))
        return dirfd == AT_FDCWD ? NEXT(scandir)(path, result, wanted, compare)
                                 : NEXT(scandirat)(dirfd, path, result, wanted, compare);
    int fd = NEXT(openat)(dirfd, path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    DIR *directory = fd < 0 ? NULL : fdopendir(fd);

    if (!directory) {
        SYS(close, fd);
        return -1;
    }
    int count = gather(directory, result, wanted);

    shim_closedir(directory);
    if (count > 0 && compare)
        qsort(*result, (size_t)count, sizeof **result, (int (*)(const void *, const void *))compare);
    return count;
}
EXPORT(scandirat, shim_scandirat);
EXPORT(scandirat64, shim_scandirat);

static int shim_scandir(const char *path, struct dirent ***result, filter *wanted, order *compare)
{
    return shim_scandirat(AT_FDCWD, path, result, wanted, compare);
}
EXPORT(scandir, shim_scandir);
EXPORT(scandir64, shim_scandir);

#ifdef __GLIBC__ /* The glob of musl cannot be told how to list. */
static void *glob_opendir(const char *path)
{
    return shim_opendir(path);
}

static struct dirent *glob_readdir(void *directory)
{
    return shim_readdir(directory);
}

static void glob_closedir(void *directory)
{
    shim_closedir(directory);
}

typedef int glob_error(const char *, int);

static int expand(__typeof__(&glob) next, const char *pattern, int flags, glob_error *on_error,
                  glob_t *found)
{
    if (flags & GLOB_ALTDIRFUNC || !found || !on_glibc())
        return next(pattern, flags, on_error, found);
    found->gl_opendir = glob_opendir;
    found->gl_readdir = glob_readdir;
    found->gl_closedir = glob_closedir;
    found->gl_stat = shim_stat;
    found->gl_lstat = shim_lstat;
    int result = next(pattern, flags | GLOB_ALTDIRFUNC, on_error, found);

    found->gl_flags &= ~GLOB_ALTDIRFUNC;
    return result;
}

static int shim_glob(const char *pattern, int flags, glob_error *on_error, glob_t *found)
{
    return expand(NEXT(glob), pattern, flags, on_error, found);
}

#ifdef FIRST_VERSION
static int old_glob(const char *pattern, int flags, glob_error *on_error, glob_t *found)
{
    return expand(next_function(NEXT_old_glob), pattern, flags, on_error, found);
}
EXPORT_VERSION(glob, "@", FIRST_VERSION, old_glob);
EXPORT_VERSION(glob64, "@", FIRST_VERSION, old_glob);
EXPORT_VERSION(glob, "@@", NEW_GLOB, shim_glob);
EXPORT_VERSION(glob64, "@@", NEW_GLOB, shim_glob);
#else
EXPORT(glob, shim_glob);
EXPORT(glob64, shim_glob);
#endif
#endif
