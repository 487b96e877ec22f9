#include "client.h"

#include <setjmp.h>

static int device;

SCENARIO(a_signal_interrupts_a_waiting_call)
{
    int fd = streaming(0, 0), epoll = epoll_create1(0);
    struct epoll_event event = {EPOLLIN, {0}};
    fd_set set;

    FD_ZERO(&set);
    FD_SET(fd, &set);
    CHECK(epoll_ctl(epoll, EPOLL_CTL_ADD, fd, &event) == 0);
    on_alarm(ignore, 0);
    FAILS(dequeue_buffer(fd), EINTR);
    on_alarm(ignore, SA_RESTART);
    FAILS(poll(&(struct pollfd){fd, POLLIN, 0}, 1, -1), EINTR);
    FAILS(select(fd + 1, &set, NULL, NULL, NULL), EINTR);
    FAILS(epoll_wait(epoll, &event, 1, -1), EINTR);
    queue_buffer(fd, 1);
    CHECK(dequeue_buffer(fd) == 1);
}

static void queue_once(int signal)
{
    (void)signal;
    on_alarm(NULL, 0);
    queue_buffer(device, 1);
}

SCENARIO(a_call_goes_on_after_a_restarting_handler_that_itself_calls)
{
    device = streaming(0, 0);
    on_alarm(queue_once, SA_RESTART);
    CHECK(dequeue_buffer(device) == 1);
}

static void *pester(void *thread)
{
    for (;;) {
        pthread_kill(*(pthread_t *)thread, SIGUSR1);
        usleep(50);
    }
    return NULL;
}

SCENARIO(signals_neither_fail_a_quick_call_nor_lose_a_buffer)
{
    pthread_t self = pthread_self(), thread;
    int fd = streaming(0, 2), index;

    sigaction(SIGUSR1, &(struct sigaction){.sa_handler = ignore}, NULL);
    pthread_create(&thread, NULL, pester, &self);
    for (int frame = 0; frame < 20; frame++) {
        while ((index = dequeue_buffer(fd)) < 0)
            CHECK(errno == EINTR && answers(fd));
        CHECK(index == frame % 2);
        queue_buffer(fd, (unsigned)index);
    }
    _exit(0);
}

static sigjmp_buf escape;

static void leave(int signal)
{
    siglongjmp(escape, signal);
}

SCENARIO(a_call_left_by_longjmp_takes_no_buffer)
{
    device = streaming(0, 0);
    if (!sigsetjmp(escape, true)) {
        on_alarm(leave, 0);
        dequeue_buffer(device);
        CHECK(false);
    }
    on_alarm(NULL, 0);
    queue_buffer(device, 1);
    CHECK(dequeue_buffer(device) == 1);
}

static void *dequeue(void *error)
{
    pthread_setcanceltype(PTHREAD_CANCEL_ASYNCHRONOUS, NULL);
    *(int *)error = dequeue_buffer(device) < 0 ? errno : 0;
    return NULL;
}

static pthread_t waiting_thread(int *error)
{
    pthread_t thread;

    device = streaming(0, 0);
    CHECK(pthread_create(&thread, NULL, dequeue, error) == 0);
    usleep(100000);
    return thread;
}

SCENARIO(streamoff_ends_the_wait_of_another_thread)
{
    int error = 0;
    pthread_t thread = waiting_thread(&error);

    stream(device, VIDIOC_STREAMOFF);
    CHECK(pthread_join(thread, NULL) == 0 && error == EINVAL);
}

SCENARIO(a_cancelled_thread_takes_no_buffer)
{
    int error;
    pthread_t thread = waiting_thread(&error);

    CHECK(pthread_cancel(thread) == 0 && pthread_join(thread, NULL) == 0);
    queue_buffer(device, 1);
    CHECK(dequeue_buffer(device) == 1);
}

SCENARIO(a_fork_beside_a_waiting_thread_can_call)
{
    int error = -1;
    pthread_t thread = waiting_thread(&error);
    pid_t child = fork();

    if (!child) {
        queue_buffer(device, 0);
        _exit(0);
    }
    succeeds(child);
    CHECK(pthread_join(thread, NULL) == 0 && error == 0);
}

static void *query_often(void *index)
{
    for (int i = 0; i < 30; i++) {
        int own = open_node(0);

        CHECK(query_buffer(device, (uintptr_t)index % 2).index == (uintptr_t)index % 2);
        CHECK(answers(own) && close(own) == 0);
    }
    return NULL;
}

SCENARIO(each_of_many_threads_gets_its_own_answers)
{
    pthread_t threads[100];

    device = streaming(0, 0);
    for (uintptr_t i = 0; i < 100; i++)
        CHECK(pthread_create(&threads[i], NULL, query_often, (void *)i) == 0);
    for (int i = 0; i < 100; i++)
        pthread_join(threads[i], NULL);
}

ROLE(waiter)
{
    int fd = streaming(0, 0);

    map_buffer(fd, 0);
    say("waiting");
    dequeue_buffer(fd);
}

/* Does all that holds something in the server, over and over, to be killed at any point. */
static void busy(void)
{
    for (char start[1 << 16];;) {
        int fd = open_node(0), epoll = epoll_create1(0);
        struct epoll_event event = {EPOLLIN, {0}};

        CHECK(request_buffers(fd, V4L2_MEMORY_MMAP, 2) == 0);
        void *memory = map_buffer(fd, 0);

        queue_buffer(fd, 0);
        queue_buffer(fd, 1);
        CHECK(epoll_ctl(epoll, EPOLL_CTL_ADD, fd, &event) == 0);
        stream(fd, VIDIOC_STREAMON);
        CHECK(epoll_wait(epoll, &event, 1, -1) == 1 && dequeue_buffer(fd) == 0);
        CHECK(munmap(memory, frame_size(fd)) == 0 && close(fd) == 0 && close(epoll) == 0);
        fd = open_node(0);
        CHECK(read(fd, start, sizeof start) == sizeof start && close(fd) == 0);
    }
}

ROLE(killer)
{
    srand(1);
    for (int i = atoi(arguments[2]); i > 0; i--) {
        pid_t child = fork();
        int status;

        if (!child)
            busy();
        usleep((unsigned)rand() % 12000);
        kill(child, SIGKILL);
        CHECK(waitpid(child, &status, 0) == child && WIFSIGNALED(status));
    }
    CHECK(dequeue_buffer(streaming(0, 2)) == 0);
}

ROLE(reader)
{
    static char frame[1 << 23];
    int fd = open(arguments[2], O_RDONLY);

    for (int i = 0; read(fd, frame, sizeof frame) > 0; i++)
        if (i == 0)
            say("reading");
}

static void *wait_for_hang_up(void *epoll)
{
    struct pollfd entry = {device, POLLIN, 0};
    struct epoll_event event;

    if (epoll)
        CHECK(epoll_wait(*(int *)epoll, &event, 1, -1) == 1 && event.events & EPOLLHUP &&
              event.data.u64 == 7);
    else
        CHECK(poll(&entry, 1, -1) == 1 && entry.revents == (POLLERR | POLLHUP));
    return NULL;
}

ROLE(orphan)
{
    int error = 0, epoll = epoll_create1(0);
    pthread_t threads[3] = {waiting_thread(&error)};
    unsigned char *frame = map_buffer(device, 0);

    CHECK(epoll_ctl(epoll, EPOLL_CTL_ADD, device, &(struct epoll_event){EPOLLIN, {.u64 = 7}}) == 0);
    pthread_create(&threads[1], NULL, wait_for_hang_up, NULL);
    pthread_create(&threads[2], NULL, wait_for_hang_up, &epoll);
    usleep(100000);
    say("waiting");
    for (int i = 0; i < 3; i++)
        pthread_join(threads[i], NULL);
    CHECK(error == ENODEV && frame[0]);
    CHECK(!answers(device) && errno == ENODEV);
    FAILS(read(device, frame, 1), ENODEV);
    FAILS(mmap(NULL, 1, PROT_READ, MAP_SHARED, device, 0), ENODEV);
    FAILS(open(NODE, O_RDWR), ENODEV);
    wait_for_hang_up(NULL);
    CHECK(epoll_ctl(epoll, EPOLL_CTL_DEL, device, NULL) == 0 && close(device) == 0);
}
