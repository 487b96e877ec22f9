#include "client.h"

#include <linux/dma-buf.h>
#include <sys/uio.h>

static bool mapped(int fd)
{
    return query_buffer(fd, 0).flags & V4L2_BUF_FLAG_MAPPED;
}

/* Video never holds the byte 0. */
static bool painted(const unsigned char *frame, size_t size)
{
    return !memchr(frame, 0, size);
}

SCENARIO(a_bad_argument_pointer_gives_efault)
{
    char *page = last_page(), *edge = page + getpagesize() - 4;
    void *bad[] = {NULL, (void *)8, (void *)-4096, (void *)-1, edge, edge + 4};
    int fd = open_node(0);

    for (size_t i = 0; i < sizeof bad / sizeof *bad; i++) {
        FAILS(ioctl(fd, VIDIOC_QUERYCAP, bad[i]), EFAULT);
        FAILS(ioctl(fd, VIDIOC_G_FMT, bad[i]), EFAULT);
        CHECK(answers(fd));
    }
    ((struct v4l2_format *)page)->type = CAPTURE;
    mprotect(page, (size_t)getpagesize(), PROT_READ);
    FAILS(ioctl(fd, VIDIOC_G_FMT, page), EFAULT);
    CHECK(answers(fd));
}

SCENARIO(pointers_inside_an_argument_are_followed_and_checked)
{
    struct v4l2_ext_control *control = (void *)last_page();
    struct v4l2_ext_controls controls = {.count = 1, .controls = control};
    void *bad[] = {NULL, (void *)8, (void *)-8, (char *)control + getpagesize()};
    int fd = open_node(0);

    *control = (struct v4l2_ext_control){.id = V4L2_CID_BRIGHTNESS, .value = -12345};
    CHECK(ioctl(fd, VIDIOC_G_EXT_CTRLS, &controls) == 0 && control->value != -12345);
    control->value = -12345;
    mprotect(control, (size_t)getpagesize(), PROT_READ);
    FAILS(ioctl(fd, VIDIOC_G_EXT_CTRLS, &controls), EFAULT);
    for (size_t i = 0; i < sizeof bad / sizeof *bad; i++) {
        controls.controls = bad[i];
        FAILS(ioctl(fd, VIDIOC_G_EXT_CTRLS, &controls), EFAULT);
    }
    CHECK(answers(fd));
}

SCENARIO(a_bad_pointer_to_any_other_call_gives_efault)
{
    void *volatile bad = last_page() + getpagesize();
    int fd = open_node(0);

    FAILS(syscall(SYS_openat, AT_FDCWD, bad, O_RDONLY), EFAULT);
    FAILS(syscall(SYS_newfstatat, AT_FDCWD, bad, &(struct stat){0}, 0), EFAULT);
    FAILS(stat(NODE, bad), EFAULT);
    FAILS(fstat(fd, bad), EFAULT);
    FAILS(access(bad, R_OK), EFAULT);
    FAILS(epoll_ctl(epoll_create1(0), EPOLL_CTL_ADD, fd, bad), EFAULT);
    FAILS(readv(fd, bad, 1), EFAULT);
    FAILS(read(fd, bad, 100), EFAULT);
    FAILS(read(fd, bad, 1 << 20), EFAULT);
#ifndef __SANITIZE_ADDRESS__ /* Its own poll reads the array. */
    FAILS(poll(bad, 1, 0), EFAULT);
#endif
    CHECK(answers(fd));
}

SCENARIO(read_gives_whole_frames_and_parts_of_them)
{
    int fd = open_node(0);
    size_t size = frame_size(fd);
    unsigned char *frame = calloc(1, size + 100);

    CHECK(read(fd, frame, size + 100) == (ssize_t)size && painted(frame, size) && !frame[size]);
    memset(frame, 0, size);
    CHECK(readv(fd, (struct iovec[]){{frame, 10}, {frame + 10, size}}, 2) == (ssize_t)size);
    CHECK(painted(frame, size));
    free(frame);
}

SCENARIO(a_stream_reads_frames_and_has_the_descriptor)
{
    FILE *file = fopen(NODE, "r+e");
    unsigned char start[10000];

    CHECK(file && answers(fileno(file)) && fread(start, sizeof start, 1, file) == 1);
    CHECK(painted(start, sizeof start) && fclose(file) == 0);
    CHECK(freopen(NODE, "r", stdin) && getchar() > 0 && answers(0));
}

SCENARIO(a_mapping_shows_the_frames)
{
    int fd = streaming(0, 2);
    unsigned char *frames[] = {map_buffer(fd, 0), map_buffer(fd, 1)};
    size_t size = frame_size(fd);

    CHECK(dequeue_buffer(fd) == 0 && dequeue_buffer(fd) == 1);
    CHECK(painted(frames[0], size) && painted(frames[1], size) &&
          memcmp(frames[0], frames[1], size));
}

SCENARIO(mmap_checks_its_arguments_as_the_kernel_does)
{
    int fd = open_node(0), reader = open(NODE, O_RDONLY);

    FAILS(mmap(NULL, 4096, PROT_READ, MAP_SHARED, fd, 0), EINVAL);
    CHECK(request_buffers(fd, V4L2_MEMORY_MMAP, 2) == 0);
    size_t size = frame_size(fd);
    off_t offset = query_buffer(fd, 0).m.offset;

    FAILS(mmap(NULL, 0, PROT_READ, MAP_SHARED, fd, offset), EINVAL);
    FAILS(mmap(NULL, size, PROT_READ, MAP_SHARED, fd, offset + 1), EINVAL);
    FAILS(mmap(NULL, size, PROT_READ, MAP_SHARED, fd, -4096), EINVAL);
    FAILS(mmap(NULL, 2 * size, PROT_READ, MAP_SHARED, fd, offset), EINVAL);
    FAILS(mmap(NULL, size, PROT_READ, MAP_PRIVATE, fd, offset), EINVAL);
    FAILS(mmap((void *)1, size, PROT_READ, MAP_SHARED | MAP_FIXED, fd, offset), EINVAL);
    FAILS(mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, reader, offset), EACCES);
    CHECK(!mapped(fd));
    void *memory = mmap(NULL, size, PROT_READ, MAP_SHARED, fd, offset);

    CHECK(memory != MAP_FAILED && mapped(fd));
}

SCENARIO(a_buffer_is_mapped_until_its_last_mapping_is_gone)
{
    int fd = open_node(0), hold[2];

    CHECK(request_buffers(fd, V4L2_MEMORY_MMAP, 2) == 0 && pipe(hold) == 0);
    size_t size = frame_size(fd);

    for (int i = 0; i < 100; i++)
        CHECK(munmap(map_buffer(fd, 0), size) == 0 && !mapped(fd));
    void *first = map_buffer(fd, 0), *second = map_buffer(fd, 0);

    CHECK(munmap(first, size) == 0 && mapped(fd));
    pid_t child = fork();

    if (!child)
        _exit(read(hold[0], &(char){0}, 1) != 1);
    CHECK(munmap(second, size) == 0 && mapped(fd) && write(hold[1], "", 1) == 1);
    succeeds(child);
    CHECK(!mapped(fd));
}

static void capture_into(int fd, struct v4l2_buffer buffer, struct v4l2_buffer other)
{
    other.index = 1;
    CHECK(ioctl(fd, VIDIOC_QBUF, &buffer) == 0 && ioctl(fd, VIDIOC_QBUF, &other) == 0);
    stream(fd, VIDIOC_STREAMON);
    CHECK(ioctl(fd, VIDIOC_DQBUF, &buffer) == 0 && buffer.index == 0);
}

SCENARIO(frames_arrive_in_user_memory)
{
    int fd = open_node(0);
    unsigned size = frame_size(fd);
    unsigned char *frames = calloc(2, size);
    struct v4l2_buffer buffer = {.type = CAPTURE, .memory = V4L2_MEMORY_USERPTR, .length = size};
    struct v4l2_buffer other = buffer;

    CHECK(request_buffers(fd, V4L2_MEMORY_USERPTR, 2) == 0);
    buffer.m.userptr = (unsigned long)last_page();
    FAILS(ioctl(fd, VIDIOC_QBUF, &buffer), EFAULT);
    buffer.m.userptr = (unsigned long)frames;
    other.m.userptr = (unsigned long)frames + size;
    capture_into(fd, buffer, other);
    CHECK(painted(frames, size));
    free(frames);
}

static int export(int fd, unsigned index, unsigned flags)
{
    struct v4l2_exportbuffer exported = {.type = CAPTURE, .index = index, .flags = flags};

    CHECK(ioctl(fd, VIDIOC_EXPBUF, &exported) == 0);
    return exported.fd;
}

SCENARIO(an_exported_buffer_is_a_dma_buffer_with_its_flags)
{
    int fd = streaming(0, 0), writable = export(fd, 0, O_RDWR), readable = export(fd, 0, O_CLOEXEC);
    size_t size = frame_size(fd);

    CHECK(fcntl(writable, F_GETFD) == 0 && fcntl(readable, F_GETFD) == FD_CLOEXEC);
    CHECK(lseek(readable, 0, SEEK_END) >= (off_t)size);
    FAILS(mmap(NULL, size, PROT_WRITE, MAP_SHARED, readable, 0), EACCES);
    CHECK(painted(mmap(NULL, size, PROT_READ, MAP_SHARED, readable, 0), size));
    CHECK(ioctl(readable, DMA_BUF_IOCTL_SYNC, &(struct dma_buf_sync){DMA_BUF_SYNC_READ}) == 0);
    FAILS(ioctl(readable, DMA_BUF_IOCTL_SYNC, &(struct dma_buf_sync){0}), EINVAL);
}

SCENARIO(frames_arrive_in_imported_buffers)
{
    int fd = open_node(0);
    struct v4l2_buffer buffer = {.type = CAPTURE, .memory = V4L2_MEMORY_DMABUF}, other = buffer;
    size_t size = frame_size(fd);

    CHECK(request_buffers(fd, V4L2_MEMORY_MMAP, 2) == 0);
    int exported = export(fd, 0, O_RDONLY), bad[] = {-1, 500, 0, fd, memfd_create("empty", 0)};

    CHECK(request_buffers(fd, V4L2_MEMORY_DMABUF, 2) == 0);
    for (size_t i = 0; i < sizeof bad / sizeof *bad; i++) {
        buffer.m.fd = bad[i];
        FAILS(ioctl(fd, VIDIOC_QBUF, &buffer), EINVAL);
    }
    buffer.m.fd = exported;
    other.m.fd = memfd_create("frame", MFD_ALLOW_SEALING);
    CHECK(ftruncate(other.m.fd, (off_t)size) == 0 &&
          fcntl(other.m.fd, F_ADD_SEALS, F_SEAL_SHRINK) == 0);
    capture_into(fd, buffer, other);
    CHECK(painted(mmap(NULL, size, PROT_READ, MAP_SHARED, exported, 0), size));
}
