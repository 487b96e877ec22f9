/*
 * The paths that servers add to the file system. V4L2EMU_GRAFTS lists them, innermost server first:
 *
 *     @/tmp/v4l2emu-x #4711 /dev/video0=81:0 /sys/dev/char/81:0 @/tmp/v4l2emu-y ...
 *
 * That is a server's directory, its number and its grafts, which really live under `tree` in that
 * directory. A path in which no part has the name of a graft is passed on without a system call.
 */
#include "shim.h"

#define TREE "/tree"

struct table {
    uint64_t name_lengths[256]; /* by first letter, one bit for each length */
    size_t count;
    struct graft grafts[];
};

static void parse(struct table *table, char *text)
{
    const char *runtime = NULL;
    uint32_t server = 0;

    for (char *word; (word = strsep(&text, " "));) {
        if (word[0] == '@')
            runtime = word + 1;
        if (word[0] == '#')
            server = (uint32_t)decimal(word + 1);
        if (word[0] != '/' || !runtime)
            continue;
        struct graft *graft = &table->grafts[table->count++];
        char *number = strchr(word, '=');

        if (number) {
            *number++ = '\0';
            const char *colon = strchr(number, ':');

            graft->device = makedev(decimal(number), colon ? decimal(colon + 1) : 0);
        }
        graft->runtime = runtime;
        graft->server = server;
        graft->path = word;
        graft->name = strrchr(word, '/') + 1;
        table->name_lengths[(unsigned char)graft->name[0]] |= 1ul << strlen(graft->name) % 64;
    }
}

/* The text is copied: programs clear their environment, or write their title over it. */
static const struct table *table(void)
{
    static const struct table empty;
    static const struct table *_Atomic published;
    const struct table *known = published;

    if (known)
        return known;
    const char *text = getenv("V4L2EMU_GRAFTS");

    if (!text) {
        if (environ)
            published = &empty;
        return &empty;
    }
    size_t words = 1, length = strlen(text) + 1;

    for (const char *at = text; *at; at++)
        words += *at == ' ';
    size_t size = sizeof empty + words * sizeof(struct graft);
    struct table *fresh = fresh_memory(size + length);

    if (!fresh)
        return &empty;
    parse(fresh, memcpy((char *)fresh + size, text, length));
    if (atomic_compare_exchange_strong(&published, &known, fresh))
        return fresh;
    SYS(munmap, fresh, size + length);
    return known;
}

__attribute__((constructor)) static void start(void)
{
    table();
}

const struct graft *all_grafts(size_t *count)
{
    *count = table()->count;
    return table()->grafts;
}

const char *runtime_of(uint32_t server)
{
    const struct table *known = table();

    for (const struct graft *graft = known->grafts; graft < known->grafts + known->count; graft++)
        if (graft->server == server)
            return graft->runtime;
    return NULL;
}

bool may_be_graft(const char *name, size_t length)
{
    const struct table *known = table();

    if (!(known->name_lengths[(unsigned char)name[0]] >> length % 64 & 1))
        return false;
    for (const struct graft *graft = known->grafts; graft < known->grafts + known->count; graft++)
        if (strncmp(graft->name, name, length) == 0 && !graft->name[length])
            return true;
    return false;
}

const char *apparent_path(const char *path)
{
    const struct table *known = table();

    for (const struct graft *graft = known->grafts; graft < known->grafts + known->count; graft++) {
        size_t length = strlen(graft->runtime);

        if (strncmp(path, graft->runtime, length) == 0 &&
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

/* The absolute path of a directory, without a slash at its end. */
static bool directory_path(int dirfd, char path[PLACE_MAX])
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

static bool mentions_a_graft(const char *path)
{
    for (const char *end; *path; path = *end ? end + 1 : end) {
        end = strchrnul(path, '/');
        if (may_be_graft(path, (size_t)(end - path)))
            return true;
    }
    return false;
}

static const struct graft *graft_at(const char *path)
{
    const struct table *known = table();

    for (const struct graft *graft = known->grafts; graft < known->grafts + known->count; graft++)
        if (strcmp(graft->path, path) == 0)
            return graft;
    return NULL;
}

bool find_place(int dirfd, const char *path, struct place *place)
{
    char walked[PLACE_MAX];
    bool found = false;

    if (!mentions_a_graft(path))
        return false;
    walked[0] = '\0';
    if (path[0] != '/' && !directory_path(dirfd, walked))
        return false;
    for (const char *end; *path; path = *end ? end + 1 : end) {
        end = strchrnul(path, '/');
        size_t length = (size_t)(end - path), used = strlen(walked);

        if (length == 0 || (length == 1 && path[0] == '.'))
            continue;
        if (length == 2 && path[0] == '.' && path[1] == '.') {
            /* Inside a graft there are links, so the kernel must find the parent. */
            if (found)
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
        if (find_place(dirfd, current, place))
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
    return find_place(dirfd, path, place) ||
           (follow && result == -ENOENT && find_place_by_links(dirfd, path, place));
}
