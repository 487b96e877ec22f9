/* ioctl, read, write and mmap. munmap needs no wrapper: the server learns of it from the kernel. */
#include "shim.h"

#include <limits.h>
#include <sys/sendfile.h>
#include <sys/uio.h>

/* The kernel's own headers are a package that Alpine lacks by default. */
#define DMA_BUF_IOCTL_SYNC _IOW('b', 0, uint64_t)
#define SYNC_DIRECTIONS 3u
#define SYNC_FLAGS 7u
#ifndef _IOC_SIZE
#define _IOC_DIR(request) ((request) >> 30)
#define _IOC_SIZE(request) ((request) >> 16 & 0x3fff)
#endif

/* The kernel answers these for every file, before a driver sees them. */
static bool is_generic(uint32_t request)
{
    return request == FIONBIO || request == FIOCLEX || request == FIONCLEX || request == FIOASYNC;
}

/* An exported buffer is a memfd, which is always coherent but does not know the request. */
static bool is_exported_buffer(int fd)
{
    return link_begins(fd, "/memfd:v4l2emu");
}

static long synchronise_buffer(const uint64_t *flags)
{
    if (!readable(flags, sizeof *flags))
        return -EFAULT;
    return *flags & SYNC_DIRECTIONS && !(*flags & ~(uint64_t)SYNC_FLAGS) ? 0 : -EINVAL;
}

int shim_ioctl(int fd, unsigned long wide_request, void *argument)
{
    /* The kernel takes 32 bits; a program that kept the number in an int has sign-extended it. */
    uint32_t request = (uint32_t)wide_request;
    struct device device;

    if (request == DMA_BUF_IOCTL_SYNC && is_exported_buffer(fd))
        return (int)finish(synchronise_buffer(argument));
    if (is_generic(request) || !device_of(fd, &device))
        return NEXT(ioctl)(fd, wide_request, argument);
    struct call call = {
        .request = {.kind = IOCTL, .value = request, .address = (uintptr_t)argument},
        .payload = argument,
        .payload_size = _IOC_DIR(request) & _IOC_WRITE ? _IOC_SIZE(request) : 0,
    };

    return (int)finish(call_device(&device, &call));
}
EXPORT(ioctl, shim_ioctl);

static long move(const struct device *device, enum kind kind, const void *buffer, size_t size)
{
    struct call call = {
        .request = {.kind = kind, .address = (uintptr_t)buffer, .size = size},
        .cancellation_point = true,
    };

    return size > SSIZE_MAX ? -EFAULT : call_device(device, &call);
}

ssize_t shim_read(int fd, void *buffer, size_t size)
{
    struct device device;

    if (device_of(fd, &device))
        return finish(move(&device, READ, buffer, size));
    for (;;) {
        ssize_t length = NEXT(read)(fd, buffer, size);

        if (length == 0 && monitor_restored(fd))
            continue;
        if (length <= 0 || !has_twins(fd) || (length = merge_twins(fd, buffer, (size_t)length)))
            return length;
    }
}
EXPORT(read, shim_read);

static ssize_t fortified_read(int fd, void *buffer, size_t size, size_t room)
{
    if (size > room)
        __chk_fail();
    return shim_read(fd, buffer, size);
}
EXPORT(__read_chk, fortified_read);

ssize_t shim_write(int fd, const void *buffer, size_t size)
{
    struct device device;

    return device_of(fd, &device) ? finish(move(&device, WRITE, buffer, size))
                                  : NEXT(write)(fd, buffer, size);
}
EXPORT(write, shim_write);

/* As the kernel does it for a driver that has only read and write: part by part, until one is
 * short. */
static long move_parts(const struct device *device, enum kind kind, const struct iovec *parts,
                       int count)
{
    long total = 0;

    if (count < 0 || count > IOV_MAX)
        return -EINVAL;
    if (!readable(parts, (size_t)count * sizeof *parts))
        return -EFAULT;
    for (int i = 0; i < count; i++) {
        long moved = parts[i].iov_len ? move(device, kind, parts[i].iov_base, parts[i].iov_len) : 0;

        if (moved < 0)
            return total ?: moved;
        total += moved;
        if ((size_t)moved < parts[i].iov_len)
            break;
    }
    return total;
}

static ssize_t shim_readv(int fd, const struct iovec *parts, int count)
{
    struct device device;

    return device_of(fd, &device) ? finish(move_parts(&device, READ, parts, count))
                                  : NEXT(readv)(fd, parts, count);
}
EXPORT(readv, shim_readv);

static ssize_t shim_writev(int fd, const struct iovec *parts, int count)
{
    struct device device;

    return device_of(fd, &device) ? finish(move_parts(&device, WRITE, parts, count))
                                  : NEXT(writev)(fd, parts, count);
}
EXPORT(writev, shim_writev);

/* Devices cannot splice, though sockets can. Programs fall back to read and write. */
static ssize_t shim_sendfile(int to, int from, off_t *offset, size_t size)
{
    return is_device(to) || is_device(from) ? finish(-EINVAL)
                                            : NEXT(sendfile)(to, from, offset, size);
}
EXPORT(sendfile, shim_sendfile);
EXPORT(sendfile64, shim_sendfile);

static ssize_t shim_splice(int from, off_t *from_offset, int to, off_t *to_offset, size_t size,
                           unsigned flags)
{
    return is_device(to) || is_device(from)
               ? finish(-EINVAL)
               : NEXT(splice)(from, from_offset, to, to_offset, size, flags);
}
EXPORT(splice, shim_splice);

void *shim_mmap(void *address, size_t size, int protection, int flags, int fd, off_t offset)
{
    struct device device;
    int memory = -1;

    if (flags & MAP_ANONYMOUS || !device_of(fd, &device))
        return NEXT(mmap)(address, size, protection, flags, fd, offset);
    struct call call = {
        .request = {.kind = MMAP,
                    .address = (uint64_t)offset,
                    .size = size,
                    .value = protection,
                    .extra = (unsigned)flags},
        .receive_fd = &memory,
    };

    if (finish(call_device(&device, &call)) < 0)
        return MAP_FAILED;
    void *mapping = NEXT(mmap)(address, size, protection, flags, memory, 0);

    SYS(close, memory);
    return mapping;
}
EXPORT(mmap, shim_mmap);
EXPORT(mmap64, shim_mmap);
