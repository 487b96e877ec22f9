/*
 * Finding the functions that the shim stands in front of. The C library may be glibc of any age,
 * or musl, whose loader also obeys LD_PRELOAD: what only glibc has must be a weak reference.
 */
#include "shim.h"

#include <dlfcn.h>
#include <sys/auxv.h>

void *dlvsym(void *, const char *, const char *) __attribute__((weak));
int __register_atfork(void (*)(void), void (*)(void), void (*)(void), void *) __attribute__((weak));

#define PLAIN_ROW(name) {#name, NULL},
#define VERSIONED_ROW(alias, name, version) {#name, version},
static const struct {
    const char *name, *version;
} symbols[] = {KERNEL_FUNCTIONS(PLAIN_ROW) LIBRARY_FUNCTIONS(PLAIN_ROW)
                   VERSIONED_FUNCTIONS(VERSIONED_ROW)};
static void *_Atomic functions[NEXT_COUNT];

/*
 * An allocator makes system calls while it sets itself up, before our constructor has run or from
 * inside it. dlsym may allocate, and would then wait for that same allocator.
 */
#ifdef DIRECT_SYSTEM_CALLS
#define SYS_syscall (-1)
#define EARLY_FUNCTION(name) \
    static long early_##name(long a, long b, long c, long d, long e, long f, long g) \
    { \
        return finish(SYS_##name == SYS_syscall ? system_call(a, b, c, d, e, f, g) \
                                                : system_call(SYS_##name, a, b, c, d, e, f)); \
    }
KERNEL_FUNCTIONS(EARLY_FUNCTION)
#define EARLY_ROW(name) early_##name,
static void *const early[NEXT_COUNT] = {KERNEL_FUNCTIONS(EARLY_ROW)};
#else
static void *const early[NEXT_COUNT];
#endif

bool on_glibc(void)
{
    return dlvsym != NULL;
}

/* Before glibc 2.36, dlsym gives the oldest version of a symbol. */
static void *look_up(enum next which)
{
    const char *name = symbols[which].name, *version = symbols[which].version;
    int saved = errno;
    void *function =
        version && on_glibc() ? dlvsym(RTLD_NEXT, name, version) : dlsym(RTLD_NEXT, name);

    while (!function && dlerror())
        ; /* The program must not find our failure there. */
    errno = saved;
    functions[which] = function;
    return function;
}

void *next_function(enum next which)
{
    void *function = atomic_load_explicit(&functions[which], memory_order_relaxed);

    return function ?: early[which] ?: look_up(which);
}

/* Not later: dlsym is unsafe in a signal handler, takes a lock, and clears what dlerror says. */
__attribute__((constructor)) static void start(void)
{
    for (int which = 0; which < NEXT_COUNT; which++)
        look_up(which);
}

void in_forked_child(void (*handler)(void))
{
    if (__register_atfork)
        __register_atfork(NULL, NULL, handler, NULL);
    else
        ((__typeof__(&pthread_atfork))dlsym(RTLD_NEXT, "pthread_atfork"))(NULL, NULL, handler);
}

#if defined(__aarch64__) && defined(__GLIBC__)
/* The compiler's atomics call this, which musl does not export. */
unsigned long __getauxval(unsigned long type)
{
    return getauxval(type);
}
#endif
