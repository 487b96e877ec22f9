/* Copies chosen lines into a frame. lines.py checks the sizes. */
#include <stddef.h>
#include <string.h>

/*
 * A buffer mostly holds the same lines from its last time round. Comparing them is quicker than
 * writing them, since nothing then has to go back from the processor's cache to memory.
 */
__attribute__((visibility("default"))) void v4l2emu_copy_lines(char *frame, const char *lines,
                                                               size_t known, size_t size,
                                                               const size_t *chosen, size_t count)
{
    for (size_t i = 0; i < count; i++, frame += size) {
        const char *line = lines + (chosen[i] < known ? chosen[i] : known - 1) * size;

        if (memcmp(frame, line, size))
            memmove(frame, line, size);
    }
}
