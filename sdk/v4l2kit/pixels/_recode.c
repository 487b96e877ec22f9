/*
 * From one layout of 8-bit samples to another, through a matrix. _recode.py checks every size.
 *
 * A run of pixels goes through a few plain loops, each of which the compiler vectorises, and stays
 * in the first-level cache meanwhile.
 */
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#define STEP static inline __attribute__((always_inline))
#define EACH(i, count) for (ptrdiff_t i = 0; i < (count); i++)

enum { RUN = 2048, BAND = 8, CHANNELS = 3, ZERO = 3, OPAQUE = 4 };
enum { GAIN_BITS = 13, SUM_BITS = GAIN_BITS + 8 - 16, HIGHEST_SUM = (256 << SUM_BITS) - 1 };

/* A channel of the source. A sample stands for `columns` by `rows` pixels; each is 1 or 2. */
struct channel {
    const uint8_t *data;
    ptrdiff_t stride, step, columns, rows;
};

/* A plane of the target: groups of `size` bytes, each a channel, ZERO or OPAQUE. */
struct plane {
    uint8_t *data;
    ptrdiff_t stride, size, columns, rows;
    uint8_t bytes[4];
};

/* A channel of the target, from the source's samples less 128. */
struct mix {
    int16_t gains[CHANNELS], offset;
    int16_t copies; /* the source's channel that it equals, or -1 */
};

/* One of the steps of a conversion. Between two, only BAND rows are kept: the masks are for that. */
struct job {
    ptrdiff_t width, height, plane_count, source_mask, target_mask;
    struct channel source[CHANNELS];
    struct plane planes[CHANNELS];
    struct mix mixes[CHANNELS];
};

typedef uint8_t run[RUN] __attribute__((aligned(64)));
typedef const uint8_t *restrict input;
typedef uint8_t *restrict output;

/* The samples of one run, each made only once. */
struct samples {
    ptrdiff_t x, y, count, source_y;
    const uint8_t *own[CHANNELS][2]; /* as they are stored, for this row and the next */
    const uint8_t *sized[2][CHANNELS]; /* one for each pixel, and for each block of the target */
    const uint8_t *made[OPAQUE + 1]; /* the target's */
    run own_room[CHANNELS][2], sized_room[2][CHANNELS], made_room[OPAQUE + 1];
};

STEP void gather(output to, input from, ptrdiff_t step, ptrdiff_t count)
{
    EACH(i, count) to[i] = from[i * step];
}

STEP const uint8_t *own(struct samples *s, const struct channel *source, int k, int below)
{
    const struct channel *c = source + k;
    ptrdiff_t count = (s->count + c->columns - 1) / c->columns;
    uint8_t *room = s->own_room[k][below];

    if (s->own[k][below])
        return s->own[k][below];
    const uint8_t *from =
        c->data + (s->source_y + below) / c->rows * c->stride + s->x / c->columns * c->step;

    /* Only a constant step is vectorised. */
    switch (c->step) {
    case 1: return s->own[k][below] = from;
    case 2: gather(room, from, 2, count); break;
    case 3: gather(room, from, 3, count); break;
    case 4: gather(room, from, 4, count); break;
    default: gather(room, from, c->step, count);
    }
    return s->own[k][below] = room;
}

STEP void average(output to, input upper, input lower, ptrdiff_t count)
{
    EACH(i, count) to[i] = (uint8_t)((upper[i] + lower[i] + 1) >> 1);
}

STEP void halve(output to, input upper, input lower, ptrdiff_t count)
{
    EACH(i, count)
    to[i] = (uint8_t)((upper[2 * i] + upper[2 * i + 1] + lower[2 * i] + lower[2 * i + 1] + 2) >> 2);
}

STEP void weave2(output to, input a, input b, ptrdiff_t count)
{
    EACH(i, count) to[2 * i] = a[i], to[2 * i + 1] = b[i];
}

STEP void weave3(output to, input a, input b, input c, ptrdiff_t count)
{
    EACH(i, count) to[3 * i] = a[i], to[3 * i + 1] = b[i], to[3 * i + 2] = c[i];
}

STEP void weave4(output to, input a, input b, input c, input d, ptrdiff_t count)
{
    EACH(i, count)
    to[4 * i] = a[i], to[4 * i + 1] = b[i], to[4 * i + 2] = c[i], to[4 * i + 3] = d[i];
}

/* A sample of channel `k` for each block of `columns` by `rows`. Two rows come with two columns. */
STEP const uint8_t *sized(struct samples *s, const struct channel *source, int k, ptrdiff_t columns,
                          ptrdiff_t rows)
{
    const uint8_t **known = &s->sized[columns - 1][k];
    uint8_t *room = s->sized_room[columns - 1][k];

    if (*known)
        return *known;
    const uint8_t *upper = own(s, source, k, 0);
    const uint8_t *lower = rows > source[k].rows ? own(s, source, k, 1) : upper;

    if (columns > source[k].columns)
        halve(room, upper, lower, s->count / 2);
    else if (columns < source[k].columns)
        weave2(room, upper, upper, (s->count + 1) / 2);
    else if (rows > source[k].rows)
        average(room, upper, lower, s->count / 2);
    else
        return *known = upper;
    return *known = room;
}

/* The high half of a 16-bit product is one instruction. */
STEP int16_t times(uint8_t sample, int16_t gain)
{
    return (int16_t)((int16_t)((sample << 8) ^ 0x8000) * gain >> 16);
}

STEP uint8_t mixed(struct mix how, uint8_t a, uint8_t b, uint8_t c)
{
    int16_t sum = (int16_t)(times(a, how.gains[0]) + times(b, how.gains[1]) +
                            times(c, how.gains[2]) + how.offset);
    int16_t at_least = sum < 0 ? 0 : sum;
    int16_t within = at_least < HIGHEST_SUM ? at_least : HIGHEST_SUM;

    return (uint8_t)(within >> SUM_BITS);
}

STEP void mix1(output to, input a, input b, input c, struct mix how, ptrdiff_t count)
{
    EACH(i, count) to[i] = mixed(how, a[i], b[i], c[i]);
}

STEP void mix3(run *restrict to, input a, input b, input c, const struct mix *how, ptrdiff_t count)
{
    const struct mix first = how[0], second = how[1], third = how[2];

    EACH(i, count) {
        to[0][i] = mixed(first, a[i], b[i], c[i]);
        to[1][i] = mixed(second, a[i], b[i], c[i]);
        to[2][i] = mixed(third, a[i], b[i], c[i]);
    }
}

/* Channel `k` of the target, in the size that `plane` has it in. */
STEP void make(struct samples *s, const struct job *job, const struct plane *plane, int k)
{
    const struct mix *how = job->mixes + k;
    const struct plane *last = job->planes + job->plane_count - 1;
    const ptrdiff_t columns = k ? plane->columns : 1;
    const uint8_t *from[CHANNELS] = {0};

    for (int each = 0; each < CHANNELS; each++)
        if (how->copies < 0 || how->copies == each)
            from[each] = sized(s, job->source, each, columns, plane->rows);
    if (how->copies >= 0) {
        s->made[k] = from[how->copies];
    } else if (last->columns == 1 && job->plane_count + last->size > 2) {
        /* The target is not grey, and its channels have one size. */
        mix3(s->made_room, from[0], from[1], from[2], job->mixes, s->count);
        EACH(each, CHANNELS) s->made[each] = s->made_room[each];
    } else {
        mix1(s->made_room[k], from[0], from[1], from[2], *how, s->count / columns);
        s->made[k] = s->made_room[k];
    }
}

STEP void write_run(struct samples *s, const struct job *job, const struct plane *plane)
{
    const ptrdiff_t groups = s->count / plane->columns;
    const ptrdiff_t line = (s->y & job->target_mask) / plane->rows;
    uint8_t *to = plane->data + line * plane->stride + s->x / plane->columns * plane->size;
    const uint8_t *lane[4] = {0};

    EACH(byte, plane->size) {
        if (!s->made[plane->bytes[byte]])
            make(s, job, plane, plane->bytes[byte]);
        lane[byte] = s->made[plane->bytes[byte]];
    }
    if (plane->size == 4 && plane->columns == 2) {
        const int luma = plane->bytes[0] != 0; /* YUYV or UYVY */
        run chroma;

        weave2(chroma, lane[1 - luma], lane[3 - luma], groups);
        weave2(to, luma ? chroma : lane[0], luma ? lane[1] : chroma, s->count);
    } else if (plane->size == 4) {
        weave4(to, lane[0], lane[1], lane[2], lane[3], groups);
    } else if (plane->size == 3) {
        weave3(to, lane[0], lane[1], lane[2], groups);
    } else if (plane->size == 2) {
        weave2(to, lane[0], lane[1], groups);
    } else {
        memcpy(to, lane[0], (size_t)groups);
    }
}

STEP void write_row(struct samples *s, const struct job *job)
{
    s->source_y = s->y & job->source_mask;
    for (s->x = 0; s->x < job->width; s->x += RUN) {
        s->count = job->width - s->x < RUN ? job->width - s->x : RUN;
        memset(s->own, 0, sizeof s->own);
        memset(s->sized, 0, sizeof s->sized);
        memset(s->made, 0, CHANNELS * sizeof *s->made);
        EACH(index, job->plane_count) {
            if (s->y % job->planes[index].rows == 0)
                write_run(s, job, job->planes + index);
        }
    }
}

STEP void recode(const struct job *jobs, ptrdiff_t count)
{
    struct samples s;

    s.made[ZERO] = memset(s.made_room[ZERO], 0, RUN);
    s.made[OPAQUE] = memset(s.made_room[OPAQUE], 0xFF, RUN);
    for (ptrdiff_t top = 0; top < jobs->height; top += BAND) {
        EACH(index, count) {
            for (s.y = top; s.y < top + BAND && s.y < jobs->height; s.y++)
                write_row(&s, jobs + index);
        }
    }
}

/* Chosen here, since target_clones needs ifuncs, and musl has none. */
#ifdef __x86_64__
__attribute__((target("avx2"))) static void recode_with_avx2(const struct job *jobs, ptrdiff_t count)
{
    recode(jobs, count);
}
#endif

__attribute__((visibility("default"))) void v4l2kit_recode(const struct job *jobs, ptrdiff_t count)
{
#ifdef __x86_64__
    if (__builtin_cpu_supports("avx2")) {
        recode_with_avx2(jobs, count);
        return;
    }
#endif
    recode(jobs, count);
}
