/* The way down to libc and the kernel. Nothing here needs the constructor to have run. */
#include "shim.h"

#include <dlfcn.h>

#define NEXT_NAME(name) #name,
static const char *const names[] = {NEXT_FUNCTIONS(NEXT_NAME)};
static void *_Atomic functions[NEXT_COUNT];
static _Atomic long owner;

void *next_function(enum next which)
{
    void *function = atomic_load_explicit(&functions[which], memory_order_relaxed);

    if (!function) {
        int saved = errno;

        functions[which] = function = dlsym(RTLD_NEXT, names[which]);
        errno = saved;
    }
    return function;
}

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

__attribute__((constructor)) static void start(void)
{
    /* dlsym is not safe in a signal handler, so do not leave it for later. */
    for (int which = 0; which < NEXT_COUNT; which++)
        next_function(which);
    own_tables();
    pthread_atfork(NULL, NULL, own_tables);
}

#define PAGE 4096ul

/*
 * The kernel reads a signal set before it looks at `how`, so this asks whether a page can be read
 * and changes nothing. Good pages are remembered: open and poll must not cost a second call.
 */
static bool readable_page(uintptr_t page)
{
    static _Atomic uintptr_t good[64];
    _Atomic uintptr_t *known = &good[page % COUNT(good)];

    if (page == 0)
        return false;
    if (atomic_load_explicit(known, memory_order_relaxed) == page)
        return true;
    if (SYS(rt_sigprocmask, -1, page * PAGE, NULL, _NSIG / 8) == -EFAULT)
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
