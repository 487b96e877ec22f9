/*
 * The paths that servers add to the file system. They really live under `tree` in a server's
 * directory. A path in which no part has the name of a graft is passed on without a system call.
 */
#include "shim.h"

#define TREE "/tree"
#define IN_DEV(path) (strncmp(path, "/dev/", 5) == 0)

const char *apparent_path(const char *path)
{
    size_t count;
    const struct server *servers = all_servers(&count);

    for (size_t i = 0; i < count; i++) {
        size_t length = strlen(servers[i].runtime);

        if (strncmp(path, servers[i].runtime, length) == 0 &&
            strncmp(path + length, TREE "/", sizeof TREE) == 0)
            return path + length + strlen(TREE);
    }
    return path;
}

bool graft_place(const struct graft *graft, const char *rest, struct place *place)
{
    if (strlen(graft->runtime) + strlen(graft->path) + strlen(rest) + sizeof TREE > PLACE_MAX)
        return false;
    strcpy(stpcpy(stpcpy(stpcpy(place->path, graft->runtime), TREE), graft->path), rest);
    place->node = graft->device && !*rest ? graft : NULL;
    return true;
}

bool directory_path(int dirfd, char path[PLACE_MAX])
{
    long length;

    if (dirfd == AT_FDCWD) {
        length = SYS(getcwd, path, PLACE_MAX) - 1;
    } else {
        char link[32];

        snprintf(link, sizeof link, "/proc/self/fd/%d", dirfd);
        length = SYS(readlinkat, AT_FDCWD, link, path, PLACE_MAX);
    }
    if (length <= 0 || length >= PLACE_MAX || path[0] != '/')
        return false;
    path[length == 1 ? 0 : length] = '\0';
    const char *apparent = apparent_path(path);

    memmove(path, apparent, strlen(apparent) + 1);
    return true;
}

static const struct graft *graft_at(const char *path)
{
    size_t count;
    const struct graft *grafts = all_grafts(&count);

    for (const struct graft *graft = grafts; graft < grafts + count; graft++)
        if (strcmp(graft->path, path) == 0)
            return graft;
    return NULL;
}

__attribute__((noinline)) static bool walk(int dirfd, const char *path, struct place *place)
{
    char walked[PLACE_MAX];
    bool found = false;

    walked[0] = '\0';
    if (path[0] != '/' && !directory_path(dirfd, walked))
        return false;
    for (const char *end; *path; path = *end ? end + 1 : end) {
        end = strchrnul(path, '/');
        size_t length = (size_t)(end - path), used = strlen(walked);

        if (length == 0 || (length == 1 && path[0] == '.'))
            continue;
        if (length == 2 && path[0] == '.' && path[1] == '.') {
            /* A graft in /sys has links to directories, so the kernel must find the parent. */
            if (found && !IN_DEV(walked))
                break;
            if (used)
                *strrchr(walked, '/') = '\0';
            continue;
        }
        if (used + length + 2 > sizeof walked)
            break;
        walked[used] = '/';
        *(char *)mempcpy(walked + used + 1, path, length) = '\0';
        const struct graft *graft = graft_at(walked);

        if (graft)
            found = graft_place(graft, end, place);
    }
    return found;
}

/* Each of our links in /dev is ../../NODE, and stands for /dev/NODE. */
__attribute__((noinline)) static void follow_link(struct place *place)
{
    char target[64];

    if (place->node || !IN_DEV(apparent_path(place->path)))
        return;
    long length = SYS(readlinkat, AT_FDCWD, place->path, target, sizeof target - 1);

    if (length > 6) {
        target[length] = '\0';
        walk(AT_FDCWD, memcpy(target + 1, "/dev", 4), place);
    }
}

bool find_place(int dirfd, const char *path, struct place *place)
{
    return mentions_a_graft(path) && walk(dirfd, path, place);
}

bool find_target(int dirfd, const char *path, bool follow, struct place *place)
{
    bool found = find_place(dirfd, path, place);

    if (found && follow)
        follow_link(place);
    return found;
}

/* To the kernel, a symbolic link to a graft leads nowhere. */
bool find_place_by_links(int dirfd, const char *path, struct place *place)
{
    char current[PLACE_MAX], *target = place->path;

    if (strlen(path) >= sizeof current)
        return false;
    strcpy(current, path);
    for (int hops = 0; hops < 8; hops++) {
        long length = read_link(dirfd, current, target, PLACE_MAX);
        char *slash = strrchr(current, '/');

        if (length <= 0)
            return false;
        char *start = target[0] == '/' || !slash ? current : slash + 1;

        if (start - current + length >= PLACE_MAX)
            return false;
        *(char *)mempcpy(start, target, (size_t)length) = '\0';
        if (find_target(dirfd, current, true, place))
            return true;
    }
    return false;
}

bool place_of_descriptor(int fd, struct place *place)
{
    struct device device;

    return device_of(fd, &device) && find_place(AT_FDCWD, device.id.path, place);
}

bool redirected(int dirfd, const char *path, long result, bool follow, struct place *place)
{
    if (result < 0 ? !readable_string(path) : !path)
        return false;
    return find_target(dirfd, path, follow, place) ||
           (follow && result == -ENOENT && find_place_by_links(dirfd, path, place));
}
