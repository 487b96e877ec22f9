/* syscall(): libv4l2 goes through it, to get past its own preload wrappers. */
#include "shim.h"

static long shim_syscall(long number, long a, long b, long c, long d, long e, long f)
{
    switch (number) {
#ifdef SYS_open
    case SYS_open:
        return shim_openat(AT_FDCWD, (char *)a, (int)b, (mode_t)c);
    case SYS_stat:
        return shim_stat((char *)a, (struct stat *)b);
    case SYS_lstat:
        return shim_lstat((char *)a, (struct stat *)b);
#endif
    case SYS_openat:
        return shim_openat((int)a, (char *)b, (int)c, (mode_t)d);
    case SYS_fstat:
        return shim_fstat((int)a, (struct stat *)b);
    case SYS_newfstatat:
        return shim_fstatat((int)a, (char *)b, (struct stat *)c, (int)d);
#ifdef STATX_TYPE
    case SYS_statx:
        return shim_statx((int)a, (char *)b, (int)c, (unsigned)d, (struct statx *)e);
#endif
    }
    /* Other descriptors go straight to the kernel: allocators and sanitizers rely on that. */
    switch (number) {
    case SYS_ioctl:
        if (is_device((int)a))
            return shim_ioctl((int)a, (unsigned long)b, (void *)c);
        break;
    case SYS_read:
        if (is_device((int)a))
            return shim_read((int)a, (void *)b, (size_t)c);
        break;
    case SYS_write:
        if (is_device((int)a))
            return shim_write((int)a, (void *)b, (size_t)c);
        break;
    case SYS_fcntl:
        if (is_device((int)a))
            return shim_fcntl((int)a, (int)b, c);
        break;
    case SYS_flock:
        if (is_device((int)a))
            return shim_flock((int)a, (int)b);
        break;
    case SYS_mmap:
        if (!(d & MAP_ANONYMOUS) && is_device((int)e))
            return (long)shim_mmap((void *)a, (size_t)b, (int)c, (int)d, (int)e, f);
        break;
    }
    long result = NEXT(syscall)(number, a, b, c, d, e, f);

    switch (number) {
#ifdef SYS_dup2
    case SYS_dup2:
#endif
#ifdef SYS_pidfd_getfd
    case SYS_pidfd_getfd:
#endif
    case SYS_dup:
    case SYS_dup3:
        descriptor_changed((int)result);
    }
    return result;
}
EXPORT(syscall, shim_syscall);
