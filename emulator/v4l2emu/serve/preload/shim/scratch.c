/* Working memory without malloc: on the stack, or mapped when there is much of it. */
#include "shim.h"

static void scratch_unmap(void *argument)
{
    struct scratch *scratch = argument;

    if (scratch->memory != scratch->small)
        SYS(munmap, scratch->memory, scratch->size);
}

void *scratch_take(struct scratch *scratch, size_t size)
{
    long memory = size <= sizeof scratch->small ? (long)scratch->small
                                                : SYS(mmap, NULL, size, PROT_READ | PROT_WRITE,
                                                      MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

    if (memory < 0)
        return NULL;
    scratch->memory = (void *)memory;
    scratch->size = size;
    _pthread_cleanup_push(&scratch->cleanup, scratch_unmap, scratch);
    return scratch->memory;
}

void scratch_give_back(struct scratch *scratch)
{
    _pthread_cleanup_pop(&scratch->cleanup, true);
}
