/* The way down to the kernel. Nothing here needs a constructor to have run. */
#include "shim.h"

#include <sys/uio.h>

static _Atomic long owner;

/* Not through libc if we can help it: Chromium calls chdir from a task that has no errno. */
long system_call(long number, long a, long b, long c, long d, long e, long f)
{
#if defined(__x86_64__)
    register long r10 __asm__("r10") = d, r8 __asm__("r8") = e, r9 __asm__("r9") = f;

    __asm__ volatile("syscall"
                     : "+a"(number)
                     : "D"(a), "S"(b), "d"(c), "r"(r10), "r"(r8), "r"(r9)
                     : "rcx", "r11", "memory");
    return number;
#elif defined(__aarch64__)
    register long x8 __asm__("x8") = number, x0 __asm__("x0") = a, x1 __asm__("x1") = b;
    register long x2 __asm__("x2") = c, x3 __asm__("x3") = d, x4 __asm__("x4") = e;
    register long x5 __asm__("x5") = f;

    __asm__ volatile("svc 0"
                     : "+r"(x0)
                     : "r"(x8), "r"(x1), "r"(x2), "r"(x3), "r"(x4), "r"(x5)
                     : "memory");
    return x0;
#else
    return ATTEMPT(NEXT(syscall)(number, a, b, c, d, e, f));
#endif
}

static void own_tables(void)
{
    owner = SYS(getpid, 0);
}

bool tables_are_ours(void)
{
    return owner == SYS(getpid, 0);
}

#define PAGE 4096ul

/* Asked once: getenv is not safe beside a thread that changes the environment. */
static bool under_valgrind(void)
{
    static _Atomic int known = -1;

    if (known < 0) {
        const char *preloads = getenv("LD_PRELOAD");

        known = preloads && strstr(preloads, "/vgpreload_");
    }
    return known;
}

/*
 * The kernel reads a signal set before it looks at `how`, so that asks whether a page can be read,
 * changes nothing, and passes every sandbox. Valgrind would blame the program for bytes that it
 * never gave us; it does not mind a read of "another" process.
 */
static bool faults(uintptr_t address)
{
    char byte;

    if (under_valgrind())
        return SYS(process_vm_readv, SYS(getpid, 0), (&(struct iovec){&byte, 1}), 1,
                   (&(struct iovec){(void *)address, 1}), 1) == -EFAULT;
    return SYS(rt_sigprocmask, -1, address, NULL, _NSIG / 8) == -EFAULT;
}

/* Good pages are remembered: open and poll must not cost a second call. */
static bool readable_page(uintptr_t page)
{
    static _Atomic uintptr_t good[64];
    _Atomic uintptr_t *known = &good[page % COUNT(good)];

    if (page == 0)
        return false;
    if (atomic_load_explicit(known, memory_order_relaxed) == page)
        return true;
    if (faults(page * PAGE))
        return false;
    atomic_store_explicit(known, page, memory_order_relaxed);
    return true;
}

bool readable(const void *start, size_t size)
{
    uintptr_t first = (uintptr_t)start, last = first + size - 1;

    if (size == 0)
        return true;
    if (last < first)
        return false;
    for (uintptr_t page = first / PAGE; page <= last / PAGE; page++)
        if (!readable_page(page))
            return false;
    return true;
}

bool readable_string(const char *text)
{
    while (readable_page((uintptr_t)text / PAGE)) {
        size_t in_page = PAGE - (uintptr_t)text % PAGE;

        if (strnlen(text, in_page) < in_page)
            return true;
        text += in_page;
    }
    return false;
}

bool link_begins(int fd, const char *prefix)
{
    char link[32], target[32];
    size_t length = strlen(prefix);

    snprintf(link, sizeof link, "/proc/self/fd/%d", fd);
    return SYS(readlinkat, AT_FDCWD, link, target, sizeof target) >= (long)length &&
           memcmp(target, prefix, length) == 0;
}

unsigned long decimal(const char *text)
{
    unsigned long number = 0;

    for (text += strspn(text, " \t"); *text >= '0' && *text <= '9'; text++)
        number = number * 10 + (unsigned long)(*text - '0');
    return number;
}

struct timespec time_left(const struct timespec *timeout, const struct timespec *start)
{
    struct timespec now, left;

    clock_gettime(CLOCK_MONOTONIC, &now);
    long spent = (now.tv_sec - start->tv_sec) * 1000000000 + now.tv_nsec - start->tv_nsec;

    left.tv_sec = timeout->tv_sec - spent / 1000000000;
    left.tv_nsec = timeout->tv_nsec - spent % 1000000000;
    if (left.tv_nsec < 0) {
        left.tv_sec--;
        left.tv_nsec += 1000000000;
    }
    return left.tv_sec < 0 ? (struct timespec){0, 0} : left;
}

__attribute__((constructor)) static void start(void)
{
    under_valgrind();
    own_tables();
    in_forked_child(own_tables);
}
