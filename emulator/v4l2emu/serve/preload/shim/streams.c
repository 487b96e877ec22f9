/* stdio opens, reads and writes inside libc, where no wrapper sees it. */
#include "shim.h"

/* musl has another FILE, and its standard streams are constants. */
#ifdef __GLIBC__
static ssize_t stream_read(void *fd, char *buffer, size_t size)
{
    return shim_read((int)(long)fd, buffer, size);
}

/* stdio takes a short count for an error, and a device writes one buffer at a time. */
static ssize_t stream_write(void *fd, const char *buffer, size_t size)
{
    size_t done = 0;

    for (ssize_t count; done < size; done += (size_t)count)
        if ((count = shim_write((int)(long)fd, buffer + done, size - done)) <= 0)
            break;
    return (ssize_t)done;
}

static int stream_seek(void *fd, off64_t *offset, int whence)
{
    return (*offset = lseek((int)(long)fd, *offset, whence)) < 0 ? -1 : 0;
}

static int stream_close(void *fd)
{
    return close((int)(long)fd);
}

static FILE *shim_fdopen(int fd, const char *mode)
{
    if (!on_glibc() || !is_device(fd))
        return NEXT(fdopen)(fd, mode);
    cookie_io_functions_t functions = {stream_read, stream_write, stream_seek, stream_close};
    FILE *stream = fopencookie((void *)(long)fd, mode, functions);

    if (stream)
        stream->_fileno = fd; /* for fileno() */
    return stream;
}
EXPORT(fdopen, shim_fdopen);

/* A stream cannot change its kind, but the standard ones can be exchanged for new ones. */
static FILE *exchange(FILE *stream, const char *mode)
{
    FILE **standard = stream == stdin ? &stdin : stream == stdout ? &stdout : NULL;
    bool needed = on_glibc() && stream && standard && is_device(fileno(stream));
    FILE *new = needed ? shim_fdopen(fileno(stream), mode) : NULL;

    return new ? (*standard = new) : stream;
}

/* For a shell's redirections. */
__attribute__((constructor)) static void start(void)
{
    exchange(stdin, "r");
    exchange(stdout, "w");
}
#else
#define shim_fdopen fdopen
#define exchange(stream, mode) stream
#endif

static int flags_of(const char *mode)
{
    int flags = mode[0] == 'r' ? 0 : O_CREAT | (mode[0] == 'a' ? O_APPEND : O_TRUNC);

    flags |= strchr(mode, '+') ? O_RDWR : mode[0] == 'r' ? O_RDONLY : O_WRONLY;
    return flags | (strchr(mode, 'e') ? O_CLOEXEC : 0) | (strchr(mode, 'x') ? O_EXCL : 0);
}

static FILE *shim_fopen(const char *path, const char *mode)
{
    struct place place;

    if (!place_to_open(AT_FDCWD, path, flags_of(mode), &place)) {
        FILE *stream = NEXT(fopen)(path, mode);

        if (stream || (errno != ENOENT && errno != ENXIO) ||
            !find_place_by_links(AT_FDCWD, path, &place))
            return stream;
    }
    int fd = (int)finish(open_place(&place, flags_of(mode)));
    FILE *stream = fd < 0 ? NULL : shim_fdopen(fd, mode);

    if (fd >= 0 && !stream)
        SYS(close, fd);
    return stream;
}
EXPORT(fopen, shim_fopen);
EXPORT(fopen64, shim_fopen);

static FILE *shim_freopen(const char *path, const char *mode, FILE *stream)
{
    struct place place;

    if (!place_to_open(AT_FDCWD, path, flags_of(mode), &place))
        return NEXT(freopen)(path, mode, stream);
    int fd = (int)finish(open_place(&place, flags_of(mode)));

    if (fd < 0)
        return NULL;
    stream = NEXT(freopen)("/dev/null", mode, stream);
    if (stream)
        shim_dup3(fd, fileno(stream), flags_of(mode) & O_CLOEXEC);
    SYS(close, fd);
    return exchange(stream, mode);
}
EXPORT(freopen, shim_freopen);
EXPORT(freopen64, shim_freopen);
