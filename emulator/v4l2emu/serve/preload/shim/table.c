/*
 * The servers and their grafts. V4L2EMU_GRAFTS lists them, innermost server first:
 *
 *     @/tmp/v4l2emu-x #4711 /dev/video0 =81:0 /sys/dev/char/81:0 @/tmp/v4l2emu-y ...
 *
 * That is a server's directory, its number and its grafts, a node with its device number and perhaps
 * ~GROUP. The server appends later grafts to the file `grafts` in its directory. That is mapped, so
 * noticing them takes no system call.
 */
#include "shim.h"

#define MOST_LATER (1 << 18)

struct table {
    uint64_t name_lengths[256]; /* by slot_of(), one bit for each length */
    const char *text;           /* of the environment */
    struct server *servers;
    size_t server_count, count;
    struct graft grafts[];
};

static const struct table empty;
static const char nothing_later[] = "";

static inline unsigned char slot_of(const char *name, size_t length)
{
    return (unsigned char)(name[0] + 9 * name[length - 1]);
}

static size_t occurrences(const char *text, size_t length, char wanted)
{
    size_t count = 0;

    while (length--)
        count += *text++ == wanted;
    return count;
}

static const char *map_later(const char *runtime, size_t length)
{
    char path[PLACE_MAX];

    if (length + sizeof "/grafts" > sizeof path)
        return nothing_later;
    strcpy(mempcpy(path, runtime, length), "/grafts");
    long fd = SYS(openat, AT_FDCWD, path, O_RDONLY | O_CLOEXEC);

    if (fd < 0)
        return nothing_later;
    long address = SYS(mmap, NULL, MOST_LATER, PROT_READ, MAP_SHARED, fd, 0);

    SYS(close, fd);
    return address < 0 ? nothing_later : (const char *)address;
}

static void parse(struct table *table, struct server *server, char *text)
{
    for (char *word; (word = strsep(&text, " "));) {
        struct graft *graft = &table->grafts[table->count];

        if (word[0] == '@') {
            server->runtime = word + 1;
        } else if (word[0] == '#') {
            server->number = (uint32_t)decimal(word + 1);
        } else if (word[0] == '=' && table->count && strchr(word, ':')) {
            graft[-1].device = makedev(decimal(word + 1), decimal(strchr(word, ':') + 1));
            graft[-1].group = strchr(word, '~') ? strchr(word, '~') + 1 : NULL;
        } else if (word[0] == '/') {
            *graft = (struct graft){server->runtime, word, strrchr(word, '/') + 1, 0, NULL};
            size_t length = strlen(graft->name);

            table->name_lengths[slot_of(graft->name, length)] |= 1ul << length % 64;
            table->count++;
        }
    }
}

/* The end of one server's part of the text, which is the start of the next. */
static const char *end_of_part(const char *part)
{
    const char *next = strstr(part, " @");

    return next ? next + 1 : part + strlen(part);
}

/* The text is copied: programs clear their environment, or write their title over it. */
static const struct table *build(const char *text, const struct table *earlier)
{
    size_t count = 0, length = strlen(text) + 1;

    for (const char *part = text; *part == '@'; part = end_of_part(part))
        count++;
    struct server servers[count + 1], *server = servers;
    size_t words = occurrences(text, length, ' ') + 1, room = 2 * length;

    for (const char *part = text; *part == '@'; part = end_of_part(part), server++) {
        const char *later = earlier ? earlier->servers[server - servers].later
                                    : map_later(part + 1, strcspn(part + 1, " "));

        *server = (struct server){.later = later};
        /* In order, unlike strlen: the server writes the first byte of an addition last. */
        while (__atomic_load_n(&later[server->seen], __ATOMIC_ACQUIRE))
            server->seen++;
        words += occurrences(later, server->seen, ' ');
        room += server->seen + 1;
    }
    size_t head = sizeof empty + words * sizeof(struct graft);
    struct table *table = fresh_memory(head + sizeof servers + room);

    if (!table)
        return NULL;
    server = table->servers = memcpy((char *)table + head, servers, count * sizeof *servers);
    table->server_count = count;
    char *copy = (char *)(server + count);

    table->text = copy;
    copy = mempcpy(copy, text, length);
    for (const char *part = text; *part == '@'; part = end_of_part(part), server++) {
        char *start = copy;

        copy = mempcpy(copy, part, (size_t)(end_of_part(part) - part));
        copy = (char *)mempcpy(copy, server->later, server->seen) + 1;
        parse(table, server, start);
    }
    return table;
}

static const struct table *_Atomic published;

/* An earlier table is never freed, as another thread may still be reading it. */
__attribute__((cold, noinline)) static const struct table *renew(const struct table *known)
{
    const char *text = known ? known->text : getenv("V4L2EMU_GRAFTS");
    const struct table *fresh = text ? build(text, known) : environ ? &empty : NULL;

    if (!fresh)
        return known ?: &empty;
    return atomic_compare_exchange_strong(&published, &known, fresh) ? fresh : known;
}

static inline const struct table *table(void)
{
    const struct table *known = published;

    if (!known)
        return renew(NULL);
    for (size_t i = 0; i < known->server_count; i++)
        if (__atomic_load_n(&known->servers[i].later[known->servers[i].seen], __ATOMIC_RELAXED))
            return renew(known);
    return known;
}

__attribute__((constructor)) static void start(void)
{
    table();
}

/* For a process that has changed the variable itself, as pytest does for each test. */
static void reload(void)
{
    const struct table *known = table();

    published = NULL;
    table();
    /* Another thread may still read these. Zeros will do, and take no mapping of their own. */
    for (size_t i = 0; i < known->server_count; i++)
        if (known->servers[i].later != nothing_later)
            SYS(mmap, known->servers[i].later, MOST_LATER, PROT_READ,
                MAP_FIXED | MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    drop_idle_channels();
}
EXPORT(v4l2emu_reload, reload);

const struct server *all_servers(size_t *count)
{
    const struct table *known = table();

    *count = known->server_count;
    return known->servers;
}

const struct graft *all_grafts(size_t *count)
{
    const struct table *known = table();

    *count = known->count;
    return known->grafts;
}

const char *runtime_of(uint32_t server)
{
    const struct table *known = table();

    for (size_t i = 0; i < known->server_count; i++)
        if (known->servers[i].number == server)
            return known->servers[i].runtime;
    return NULL;
}

__attribute__((noinline)) static bool search(const struct table *known, const char *name,
                                             size_t length)
{
    for (const struct graft *graft = known->grafts; graft < known->grafts + known->count; graft++)
        if (strncmp(graft->name, name, length) == 0 && !graft->name[length])
            return true;
    return false;
}

static inline bool has_name(const struct table *known, const char *name, size_t length)
{
    return length && known->name_lengths[slot_of(name, length)] >> length % 64 & 1 &&
           search(known, name, length);
}

bool may_be_graft(const char *name, size_t length)
{
    return has_name(table(), name, length);
}

bool mentions_a_graft(const char *path)
{
    const struct table *known = table();

    for (const char *end;; path = end + 1) {
        end = strchrnul(path, '/');
        if (has_name(known, path, (size_t)(end - path)))
            return true;
        if (!*end)
            return false;
    }
}
