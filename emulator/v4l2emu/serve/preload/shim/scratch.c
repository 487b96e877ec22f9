/* Working memory without malloc: on the stack, or mapped when there is much of it. */
#include "shim.h"

static void scratch_unmap(void *argument)
{
    struct scratch *scratch = argument;

    if (scratch->memory != scratch->small)
        SYS(munmap, scratch->memory, scratch->size);
}

void *fresh_memory(size_t size)
{
    long memory = SYS(mmap, NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

    return memory < 0 ? NULL : (void *)memory;
}

void *scratch_take(struct scratch *scratch, size_t size)
{
    scratch->memory = size <= sizeof scratch->small ? scratch->small : fresh_memory(size);
    if (!scratch->memory)
        return NULL;
    scratch->size = size;
    _pthread_cleanup_push(&scratch->cleanup, scratch_unmap, scratch);
    return scratch->memory;
}

void scratch_give_back(struct scratch *scratch)
{
    _pthread_cleanup_pop(&scratch->cleanup, true);
}
