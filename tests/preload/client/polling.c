#include "client.h"

#include <dlfcn.h>

static int polled(int fd, short events, int timeout)
{
    struct pollfd entry = {fd, events, -1};

    CHECK(poll(&entry, 1, timeout) == !!entry.revents);
    return entry.revents;
}

static int epoll_with(int fd, uint32_t events)
{
    int epoll = epoll_create1(0);

    CHECK(epoll_ctl(epoll, EPOLL_CTL_ADD, fd, &(struct epoll_event){events, {.u64 = ~0ull}}) == 0);
    return epoll;
}

static uint32_t waited(int epoll, int timeout)
{
    struct epoll_event events[4];
    int count = epoll_wait(epoll, events, 4, timeout);

    CHECK(count == 0 || (count == 1 && events[0].data.u64 == ~0ull));
    return count ? events[0].events : 0;
}

static void modify(int epoll, int fd, uint32_t events)
{
    CHECK(epoll_ctl(epoll, EPOLL_CTL_MOD, fd, &(struct epoll_event){events, {.u64 = ~0ull}}) == 0);
}

SCENARIO(poll_tells_frames_events_and_errors_apart)
{
    int fd = streaming(0, 0);
    short all = POLLIN | POLLOUT | POLLPRI;

    subscribe(fd);
    CHECK(polled(fd, all, 0) == 0 && polled(fd, all, 30) == 0);
    raise_event();
    CHECK(polled(fd, all, 0) == POLLPRI && polled(fd, POLLIN, 0) == 0);
    take_event(fd);
    queue_buffer(fd, 0);
    CHECK(polled(fd, all, LONG_ENOUGH) == POLLIN && polled(fd, POLLPRI, 0) == 0);
    stream(fd, VIDIOC_STREAMOFF);
    CHECK(polled(fd, all, 0) == POLLERR && polled(fd, POLLPRI, 0) == 0);
}

SCENARIO(poll_reports_devices_and_other_descriptors_together)
{
    int fd = streaming(0, 0), ends[2];
    struct pollfd set[300];

    CHECK(pipe(ends) == 0 && write(ends[1], "", 1) == 1);
    for (int i = 0; i < 300; i++)
        set[i] = (struct pollfd){(int[]){fd, ends[0], -1}[i % 3], POLLIN, -1};
    CHECK(poll(set, 300, -1) == 100 && !set[0].revents && set[1].revents == POLLIN &&
          !set[2].revents);
    queue_buffer(fd, 0);
    polled(fd, POLLIN, LONG_ENOUGH);
    set[2].fd = 600;
    CHECK(ppoll(set, 300, NULL, NULL) == 201 && set[297].revents == POLLIN &&
          set[2].revents == POLLNVAL);
}

SCENARIO(ppoll_lets_a_signal_in_only_while_it_waits)
{
    int fd = streaming(0, 0);
    sigset_t blocked, open;

    signal(SIGUSR1, ignore);
    sigemptyset(&blocked);
    sigaddset(&blocked, SIGUSR1);
    sigprocmask(SIG_BLOCK, &blocked, &open);
    raise(SIGUSR1);
    FAILS(ppoll(&(struct pollfd){fd, POLLIN, 0}, 1, NULL, &open), EINTR);
}

static int selected(int fd, int other, struct timeval *timeout)
{
    fd_set sets[3];

    for (int s = 0; s < 3; s++) {
        FD_ZERO(&sets[s]);
        FD_SET(fd, &sets[s]);
    }
    FD_SET(other, &sets[2]);
    int count = select(1 << 20, &sets[0], &sets[1], &sets[2], timeout), ready = 0;

    for (int s = 0; s < 3; s++)
        ready |= FD_ISSET(fd, &sets[s]) << s;
    CHECK(count < 0 ||
          (count == __builtin_popcount((unsigned)ready) && !FD_ISSET(other, &sets[2])));
    return count < 0 ? count : ready;
}

SCENARIO(select_sorts_readiness_into_its_sets_and_counts_time_down)
{
    struct timeval brief = {0, 30000}, ample = {10, 0};
    int fd = streaming(0, 0), ends[2];

    /* A pipe that has hung up is no exception. */
    CHECK(pipe(ends) == 0 && close(ends[1]) == 0);
    subscribe(fd);
    CHECK(selected(fd, ends[0], &brief) == 0 && brief.tv_usec == 0);
    queue_buffer(fd, 0);
    CHECK(selected(fd, ends[0], &ample) == 1 && ample.tv_sec < 10 && ample.tv_sec > 0);
    raise_event();
    CHECK(selected(fd, ends[0], NULL) == (1 | 4));
    stream(fd, VIDIOC_STREAMOFF);
    CHECK(selected(fd, ends[0], NULL) == (1 | 2 | 4));
    FAILS(selected(fd, ends[1], NULL), EBADF);
}

SCENARIO(epoll_follows_add_modify_and_delete)
{
    int fd = streaming(0, 1), epoll = epoll_with(fd, 0);
    struct epoll_event event = {EPOLLIN, {0}};

    FAILS(epoll_ctl(epoll, EPOLL_CTL_ADD, fd, &event), EEXIST);
    polled(fd, POLLIN, LONG_ENOUGH);
    CHECK(waited(epoll, 0) == 0);
    modify(dup(epoll), fd, EPOLLIN | EPOLLPRI);
    CHECK(waited(epoll, 0) == EPOLLIN && waited(epoll, 0) == EPOLLIN);
    CHECK(dequeue_buffer(fd) == 1 && waited(epoll, 30) == 0);
    stream(fd, VIDIOC_STREAMOFF);
    CHECK(waited(epoll, 0) == EPOLLERR);
    CHECK(epoll_ctl(epoll, EPOLL_CTL_DEL, fd, NULL) == 0 && waited(epoll, 0) == 0);
    FAILS(epoll_ctl(epoll, EPOLL_CTL_MOD, fd, &event), ENOENT);
}

SCENARIO(epoll_reports_one_shot_and_edges_once)
{
    int fd = open_node(0);
    int once = epoll_with(fd, EPOLLPRI | EPOLLONESHOT), edge = epoll_with(fd, EPOLLPRI | EPOLLET);

    subscribe(fd);
    raise_event();
    CHECK(waited(once, 0) == EPOLLPRI && waited(once, 0) == 0);
    CHECK(waited(edge, 0) == EPOLLPRI && waited(edge, 0) == 0);
    take_event(fd);
    raise_event();
    CHECK(waited(once, 0) == 0 && waited(edge, 0) == EPOLLPRI);
    modify(once, fd, EPOLLPRI | EPOLLONESHOT);
    CHECK(waited(once, 0) == EPOLLPRI);
}

SCENARIO(each_frame_is_an_edge)
{
    int fd = streaming(0, 1), epoll = epoll_with(fd, EPOLLIN | EPOLLET);

    CHECK(waited(epoll, LONG_ENOUGH) == EPOLLIN);
    queue_buffer(fd, 0);
    CHECK(waited(epoll, LONG_ENOUGH) == EPOLLIN);
}

SCENARIO(an_epoll_set_can_itself_be_polled)
{
    int fd = streaming(0, 1), inner = epoll_with(fd, EPOLLPRI), outer = epoll_with(inner, EPOLLIN);

    subscribe(fd);
    CHECK(waited(epoll_with(fd, EPOLLIN), LONG_ENOUGH) == EPOLLIN);
    CHECK(waited(outer, 0) == 0 && polled(inner, POLLIN, 0) == 0);
    raise_event();
    CHECK(waited(outer, 0) == EPOLLIN && polled(inner, POLLIN, 0) == POLLIN);
    take_event(fd);
    CHECK(waited(outer, 0) == 0 && polled(inner, POLLIN, 0) == 0);
}

SCENARIO(a_device_leaves_an_epoll_set_with_its_last_descriptor)
{
    int fd = streaming(0, 2), copy = dup(fd), epoll = epoll_with(fd, EPOLLIN);

    close(fd);
    CHECK(waited(epoll, LONG_ENOUGH) == EPOLLIN);
    close(copy);
    CHECK(waited(epoll, 0) == 0);
}

static pid_t holder(void)
{
    pid_t child = fork();

    if (child == 0)
        for (;;)
            pause();
    return child;
}

SCENARIO(a_closed_device_stays_in_an_epoll_set_while_another_process_holds_it)
{
    int fd = streaming(0, 2), epoll = epoll_with(fd, EPOLLIN);
    pid_t child = holder(), second;

    close(fd);
    CHECK(waited(epoll, LONG_ENOUGH) == EPOLLIN && waited(epoll, 0) == EPOLLIN);
    /* This one has never talked to the server. */
    if ((second = fork()) == 0)
        _exit(waited(epoll, LONG_ENOUGH) != EPOLLIN);
    succeeds(second);
    CHECK(kill(child, SIGKILL) == 0 && waitpid(child, NULL, 0) == child);
    CHECK(answers(open_node(0)) && waited(epoll, 0) == 0);
}

static void *wait_for_ever(void *epoll)
{
    int (*wait)(int, struct epoll_event *, int, void *, void *) =
        dlsym(RTLD_DEFAULT, "epoll_pwait2");
    static struct epoll_event event;

    while (wait && wait((int)(long)epoll, &event, 1, NULL, NULL) >= 0)
        ;
    for (;;)
        pause(); /* The kernel is too old for it. */
    return NULL;
}

/* Not a SCENARIO: AddressSanitizer misreads the stack that a cancellation leaves. */
ROLE(canceller_of_epoll_pwait2)
{
    pthread_t thread;
    void *result;

    CHECK(pthread_create(&thread, NULL, wait_for_ever, (void *)(long)epoll_create1(0)) == 0);
    usleep(30000);
    CHECK(!pthread_cancel(thread) && !pthread_join(thread, &result) && result == PTHREAD_CANCELED);
}

SCENARIO(only_waiting_on_an_epoll_set_starts_read_streaming)
{
    int fd = streaming(0, 2), epoll = epoll_with(fd, EPOLLIN);

    stream(fd, VIDIOC_STREAMOFF);
    CHECK(request_buffers(fd, V4L2_MEMORY_MMAP, 0) == 0 &&
          request_buffers(fd, V4L2_MEMORY_MMAP, 2) == 0);
    CHECK(request_buffers(fd, V4L2_MEMORY_MMAP, 0) == 0 && waited(epoll, LONG_ENOUGH) == EPOLLIN);
    FAILS(request_buffers(fd, V4L2_MEMORY_MMAP, 2), EBUSY);
}

ROLE(closer_of_epoll_sets)
{
    int fd = open_node(0);

    for (int i = 0; i < 200; i++)
        close(epoll_with(fd, EPOLLPRI));
    say("closed");
    pause();
}
