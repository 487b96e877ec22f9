/* What differs from the preload, or is at stake only here. The frame is that of tests/preload. */
#include "client.h"

#include <dirent.h>
#include <sys/resource.h>
#include <sys/sendfile.h>

static int device;

static bool painted(const unsigned char *frame, size_t size)
{
    return !memchr(frame, 0, size);
}

static void await_frame(int fd)
{
    CHECK(poll(&(struct pollfd){fd, POLLIN, 0}, 1, LONG_ENOUGH) == 1);
}

static int with_buffers(void)
{
    int fd = open_node(0);

    CHECK(request_buffers(fd, V4L2_MEMORY_MMAP, 2) == 0);
    return fd;
}

static void start(int fd)
{
    queue_buffer(fd, 1);
    queue_buffer(fd, 0);
    stream(fd, VIDIOC_STREAMON);
}

SCENARIO(the_card_paints_in_the_mapping_itself)
{
    int fd = with_buffers();
    unsigned char *frame = map_buffer(fd, 1);

    CHECK(!frame[0]);
    start(fd);
    await_frame(fd);
    CHECK(painted(frame, frame_size(fd))); /* before any DQBUF */
}

SCENARIO(every_mapping_of_a_buffer_shows_its_frame)
{
    struct v4l2_exportbuffer exported = {.type = CAPTURE, .index = 1};
    int fd = with_buffers();
    size_t size = frame_size(fd);
    unsigned char *own = map_buffer(fd, 1), *other = map_buffer(open_node(0), 1);

    CHECK(ioctl(fd, VIDIOC_EXPBUF, &exported) == 0);
    unsigned char *third = mmap(NULL, size, PROT_READ, MAP_SHARED, exported.fd, 0);

    start(fd);
    CHECK(dequeue_buffer(fd) == 1 && painted(own, size));
    CHECK(memcmp(own, other, size) == 0 && memcmp(own, third, size) == 0);
}

SCENARIO(a_buffer_is_mapped_until_its_process_has_unmapped_it)
{
    int fd = with_buffers();
    size_t size = frame_size(fd);
    void *first = map_buffer(fd, 0), *second = map_buffer(fd, 0);

    CHECK(!(query_buffer(fd, 1).flags & V4L2_BUF_FLAG_MAPPED));
    CHECK(munmap(first, size) == 0 && query_buffer(fd, 0).flags & V4L2_BUF_FLAG_MAPPED);
    CHECK(munmap(second, size) == 0 && !(query_buffer(fd, 0).flags & V4L2_BUF_FLAG_MAPPED));
}

SCENARIO(the_file_behind_a_node_does_not_show)
{
    int fd = with_buffers(), sink = memfd_create("sink", 0);

    map_buffer(fd, 0);
    FAILS(sendfile(sink, fd, NULL, 10), EINVAL);
    FAILS(copy_file_range(fd, NULL, sink, NULL, 10, 0), EINVAL);
    FAILS(pread(fd, &(char){0}, 1, 0), EBUSY);
    CHECK(ftruncate(fd, 0) < 0);
}

SCENARIO(only_open_needs_a_free_descriptor)
{
    int fd = with_buffers();

    CHECK(setrlimit(RLIMIT_NOFILE, &(struct rlimit){32, 32}) == 0);
    while (dup(2) >= 0)
        ;
    FAILS(open(NODE, O_RDWR), EMFILE);
    map_buffer(fd, 0);
}

static int listed(size_t room, int batches)
{
    int folder = open("/dev", O_RDONLY), count = 0;
    _Alignas(struct dirent) char entries[4096];
    long size;

    while (batches-- && (size = syscall(SYS_getdents64, folder, entries, room)) > 0)
        for (char *at = entries; at < entries + size; at += ((struct dirent *)at)->d_reclen)
            count += strcmp(((struct dirent *)at)->d_name, "video0") == 0;
    close(folder);
    return count;
}

SCENARIO(a_listing_has_the_node_once_in_small_steps_and_after_one_that_stopped)
{
    CHECK(listed(48, -1) == 1 && listed(4096, 1) == 1 && listed(4096, -1) == 1);
}

static void *pester(void *thread)
{
    while (pthread_kill(*(pthread_t *)thread, SIGURG) == 0)
        usleep(500);
    return NULL;
}

SCENARIO(restarting_signals_neither_fail_a_call_nor_lose_a_buffer)
{
    pthread_t self = pthread_self(), thread;
    int fd = streaming(0, 2);

    signal(SIGURG, ignore);
    pthread_create(&thread, NULL, pester, &self);
    for (int frame = 0; frame < 20; frame++) {
        CHECK(dequeue_buffer(fd) == frame % 2);
        queue_buffer(fd, (unsigned)frame % 2);
    }
    _exit(0);
}

static void *idle(void *unused)
{
    for (;;)
        pause();
    return unused;
}

static void queue_once(int signal)
{
    (void)signal;
    on_alarm(NULL, 0);
    queue_buffer(device, 1);
}

SCENARIO(a_signal_for_a_process_of_several_threads_restarts_the_wait)
{
    device = streaming(0, 0);
    pthread_create(&(pthread_t){0}, NULL, idle, NULL);
    on_alarm(queue_once, SA_RESTART);
    CHECK(dequeue_buffer(device) == 1);
}

SCENARIO(a_wait_goes_on_with_the_same_memory_after_its_mask_let_a_signal_in)
{
    int fd = streaming(0, 0);
    struct pollfd entry = {fd, POLLIN, 0};
    sigset_t blocked, open;
    fd_set set;

    signal(SIGUSR1, ignore);
    sigemptyset(&blocked);
    sigaddset(&blocked, SIGUSR1);
    sigprocmask(SIG_BLOCK, &blocked, &open);
    raise(SIGUSR1);
    FAILS(ppoll(&entry, 1, NULL, &open), EINTR);
    queue_buffer(fd, 0);
    CHECK(ppoll(&entry, 1, NULL, &open) == 1 && entry.revents == POLLIN && dequeue_buffer(fd) == 0);
    FD_ZERO(&set);
    FD_SET(fd, &set);
    raise(SIGUSR1);
    FAILS(pselect(fd + 1, &set, NULL, NULL, NULL, &open), EINTR);
    queue_buffer(fd, 0);
    CHECK(pselect(fd + 1, &set, NULL, NULL, NULL, &open) == 1 && FD_ISSET(fd, &set));
}

static void *write_later(void *fd)
{
    usleep(50000);
    CHECK(write(*(int *)fd, "", 1) == 1);
    return NULL;
}

SCENARIO(another_descriptor_ends_a_wait_for_a_node)
{
    int fd = streaming(0, 0), epoll = epoll_create1(0), ends[2];
    struct epoll_event event;

    CHECK(socketpair(AF_UNIX, SOCK_STREAM, 0, ends) == 0);
    struct pollfd both[] = {{fd, POLLIN, 0}, {ends[0], POLLIN, 0}};

    pthread_create(&(pthread_t){0}, NULL, write_later, &ends[1]);
    CHECK(poll(both, 2, -1) == 1 && both[1].revents == POLLIN && read(ends[0], &event, 1) == 1);
    for (int i = 0; i < 2; i++)
        CHECK(!epoll_ctl(epoll, EPOLL_CTL_ADD, both[i].fd, &(struct epoll_event){EPOLLIN, {.fd = i}}));
    pthread_create(&(pthread_t){0}, NULL, write_later, &ends[1]);
    CHECK(epoll_wait(epoll, &event, 1, -1) == 1 && event.data.fd == 1);
}

SCENARIO(a_killed_waiter_leaves_the_queue_at_once)
{
    int fd = streaming(0, 0);
    pid_t child = fork();

    if (!child)
        _exit(dequeue_buffer(fd));
    usleep(100000);
    CHECK(kill(child, SIGKILL) == 0 && waitpid(child, NULL, 0) == child);
    queue_buffer(fd, 1);
    CHECK(dequeue_buffer(fd) == 1);
}

static void *wait_for_the_end(void *how)
{
    struct pollfd entry = {device, POLLPRI, 0};
    struct epoll_event event = {EPOLLOUT, {.u64 = 7}};
    int epoll = epoll_create1(0);

    if (how == (void *)0)
        FAILS(dequeue_buffer(device), ENODEV);
    else if (how == (void *)1)
        CHECK(poll(&entry, 1, -1) == 1 && entry.revents & POLLHUP);
    else
        CHECK(!epoll_ctl(epoll, EPOLL_CTL_ADD, device, &event) &&
              epoll_wait(epoll, &event, 1, -1) == 1 && event.events & EPOLLHUP &&
              event.data.u64 == 7);
    return NULL;
}

ROLE(survivor)
{
    pthread_t threads[3];

    device = streaming(0, 0);
    unsigned char *frame = map_buffer(device, 0);

    for (long i = 0; i < 3; i++)
        pthread_create(&threads[i], NULL, wait_for_the_end, (void *)i);
    usleep(200000);
    say("waiting");
    for (int i = 0; i < 3; i++)
        pthread_join(threads[i], NULL);
    CHECK(frame[0] && !answers(device) && errno == ENODEV);
    FAILS(read(device, frame, 1), ENODEV);
    FAILS(mmap(NULL, 1, PROT_READ, MAP_SHARED, device, 0), ENODEV);
    CHECK(read(open("/etc/passwd", O_RDONLY), frame, 1) == 1);
    say("survived");
}

ROLE(capturer)
{
    int fd = with_buffers();
    unsigned char *frame = map_buffer(fd, 1);

    start(fd);
    await_frame(fd);
    CHECK(dequeue_buffer(fd) == 1 && painted(frame, frame_size(fd)));
    say("captured");
}
