#include "client.h"

#include <dlfcn.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <spawn.h>
#include <stddef.h>
#include <sys/prctl.h>
#include <sys/resource.h>

static bool queue_is_free(void)
{
    int other = open_node(0);
    bool free = request_buffers(other, V4L2_MEMORY_MMAP, 2) == 0;

    CHECK(free || errno == EBUSY);
    close(other);
    return free;
}

/* close_range, which an older libc or kernel lacks. */
static int close_between(unsigned first, unsigned last)
{
    if (syscall(436, first, last, 0) < 0)
        for (unsigned fd = first; fd <= last && fd < 4096; fd++)
            close((int)fd);
    return 0;
}

SCENARIO(a_dup_shares_the_handle_and_a_second_open_does_not)
{
    int fd = open_node(0);

    /* The shim has seen these numbers as something else. */
    CHECK(dup2(2, 40) == 40 && !answers(40) && close(40) == 0 && !answers(41) && !answers(50));
    int copies[] = {dup(fd), dup2(fd, 40), dup3(fd, 41, O_CLOEXEC), fcntl(fd, F_DUPFD_CLOEXEC, 50)};

    CHECK(request_buffers(fd, V4L2_MEMORY_MMAP, 2) == 0);
    close(fd);
    for (int i = 0; i < 4; i++) {
        CHECK(!queue_is_free());
        CHECK(request_buffers(copies[i], V4L2_MEMORY_MMAP, 2) == 0);
        close(copies[i]);
    }
    CHECK(queue_is_free());
}

SCENARIO(a_close_is_done_before_the_next_call)
{
    int other = open_node(0);

    for (int i = 0; i < 100; i++) {
        int fd = open_node(0);

        CHECK(request_buffers(fd, V4L2_MEMORY_USERPTR, 2) == 0);
        close(fd);
        CHECK(request_buffers(other, V4L2_MEMORY_USERPTR, 2) == 0);
        CHECK(request_buffers(other, V4L2_MEMORY_USERPTR, 0) == 0);
    }
}

SCENARIO(open_gives_the_lowest_number_and_the_shim_takes_no_low_one)
{
    int lowest = dup(2);

    close(lowest);
    CHECK(open_node(0) == lowest && answers(lowest) && dup(2) == lowest + 1);
}

SCENARIO(a_number_used_again_is_not_the_device)
{
    int fd = open_node(0), ends[2];
    char byte;

    CHECK(answers(fd) && syscall(SYS_close, fd) == 0);
    CHECK(socketpair(AF_UNIX, SOCK_SEQPACKET, 0, ends) == 0 && ends[0] == fd);
    CHECK(write(ends[1], "x", 1) == 1 && read(fd, &byte, 1) == 1 && byte == 'x');
    CHECK(!answers(fd) && errno == ENOTTY);
}

SCENARIO(a_sandboxed_program_is_not_killed_for_its_own_sockets)
{
    struct sock_filter rules[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_getsockname, 0, 1),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_KILL_PROCESS),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
    };
    int ends[2];

    CHECK(socketpair(AF_UNIX, SOCK_STREAM, 0, ends) == 0 &&
          prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0);
    CHECK(prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &(struct sock_fprog){4, rules}) == 0);
    CHECK(write(ends[0], "", 1) == 1 && poll(&(struct pollfd){ends[1], POLLIN, 0}, 1, 0) == 1);
}

SCENARIO(flags_are_those_of_the_open_file)
{
    int fd = streaming(0, 0), reader = open(NODE, O_RDONLY | O_CLOEXEC | O_NONBLOCK);

    CHECK((fcntl(reader, F_GETFL) & (O_ACCMODE | O_NONBLOCK)) == (O_RDONLY | O_NONBLOCK));
    CHECK(fcntl(reader, F_GETFD) == FD_CLOEXEC && fcntl(fd, F_GETFD) == 0);
    FAILS(write(reader, "x", 1), EBADF);
    FAILS(read(open(NODE, O_WRONLY), &(char){0}, 1), EBADF);
    FAILS(lseek(fd, 0, SEEK_SET), ESPIPE);
    CHECK(fcntl(dup(fd), F_SETFL, O_NONBLOCK) == 0);
    FAILS(dequeue_buffer(fd), EAGAIN);
    CHECK(ioctl(fd, FIONBIO, &(int){0}) == 0);
    queue_buffer(fd, 1);
    CHECK(dequeue_buffer(fd) == 1);
}

SCENARIO(a_sign_extended_request_is_understood)
{
    CHECK(ioctl(open_node(0), (unsigned long)(int)VIDIOC_QUERYCAP, &(struct v4l2_capability){0}) ==
          0);
}

SCENARIO(success_leaves_errno_alone)
{
    struct stat status;

    errno = EDOM;
    int fd = streaming(0, 2);

    map_buffer(fd, 0);
    CHECK(poll(&(struct pollfd){fd, POLLIN, 0}, 1, LONG_ENOUGH) == 1 && dequeue_buffer(fd) == 0);
    CHECK(stat(NODE, &status) == 0 && access(NODE, R_OK) == 0 && write(2, "", 0) == 0);
    CHECK(errno == EDOM);
}

SCENARIO(closing_every_other_descriptor_does_no_harm)
{
    int fd = open_node(0), ends[2];

    CHECK(answers(fd) && close_between((unsigned)fd + 1, ~0u) == 0 && answers(fd));
    CHECK(socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_NONBLOCK, 0, ends) == 0);
    for (int number = ends[1] + 1; number < 900; number++)
        CHECK(dup2(ends[0], number) == number);
    CHECK(answers(fd));
    FAILS(read(ends[1], &(char){0}, 1), EAGAIN);
    CHECK(request_buffers(fd, V4L2_MEMORY_MMAP, 2) == 0 && close_between(3, ~0u) == 0);
    CHECK(queue_is_free());
}

SCENARIO(running_out_of_descriptors_is_an_error_that_passes)
{
    int fd = open_node(0), last = -1;

    CHECK(request_buffers(fd, V4L2_MEMORY_MMAP, 2) == 0);
    CHECK(setrlimit(RLIMIT_NOFILE, &(struct rlimit){32, 32}) == 0);
    for (int next; (next = dup(2)) >= 0;)
        last = next;
    FAILS(open(NODE, O_RDWR), EMFILE);
    FAILS(mmap(NULL, 1, PROT_READ, MAP_SHARED, fd, query_buffer(fd, 0).m.offset), EMFILE);
    close_between((unsigned)last - 8, (unsigned)last);
    map_buffer(fd, 0);
}

SCENARIO(parent_and_child_call_at_once_after_fork)
{
    int fd = open_node(0);

    CHECK(request_buffers(fd, V4L2_MEMORY_MMAP, 2) == 0);
    pid_t child = fork();

    for (int i = 0; i < 300; i++)
        CHECK(query_buffer(fd, !child).index == !child);
    if (!child)
        _exit(request_buffers(fd, V4L2_MEMORY_MMAP, 3));
    succeeds(child);
    query_buffer(fd, 2);
}

SCENARIO(a_child_of_vfork_leaves_the_parent_as_it_was)
{
    int fd = open_node(0);

    CHECK(answers(fd));
    pid_t child = vfork();

    if (!child)
        _exit(!answers(fd) || dup2(2, fd) != fd || answers(fd));
    succeeds(child);
    CHECK(answers(fd));
}

ROLE(heir)
{
    struct stat status;

    CHECK(fstat(77, &status) == 0 && S_ISCHR(status.st_mode));
    CHECK(dequeue_buffer(77) == 0);
}

SCENARIO(a_descriptor_survives_exec)
{
    posix_spawn_file_actions_t actions;
    pid_t child;

    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_adddup2(&actions, streaming(O_CLOEXEC, 2), 77);
    CHECK(
        !posix_spawn(&child, arguments[0], &actions, NULL, (char *[]){"", "heir", NULL}, environ));
    posix_spawn_file_actions_destroy(&actions);
    succeeds(child);
}

SCENARIO(a_descriptor_can_be_passed_over_a_socket)
{
    union {
        struct cmsghdr header;
        char space[CMSG_SPACE(sizeof(int))];
    } control = {{CMSG_LEN(sizeof(int)), SOL_SOCKET, SCM_RIGHTS}};
    struct msghdr message = {.msg_iov = &(struct iovec){&(char){0}, 1},
                             .msg_iovlen = 1,
                             .msg_control = &control,
                             .msg_controllen = sizeof control};
    int ends[2], fd;

    CHECK(socketpair(AF_UNIX, SOCK_STREAM, 0, ends) == 0);
    pid_t child = fork();

    if (!child) {
        fd = streaming(0, 2);
        memcpy(CMSG_DATA(&control.header), &fd, sizeof fd);
        _exit(sendmsg(ends[0], &message, 0) != 1);
    }
    succeeds(child);
    CHECK(!answers(ends[1] + 1) && recvmsg(ends[1], &message, 0) == 1);
    memcpy(&fd, CMSG_DATA(&control.header), sizeof fd);
    CHECK(fd == ends[1] + 1 && dequeue_buffer(fd) == 0);
}

SCENARIO(the_raw_system_calls_of_libv4l2_are_served)
{
    int fd = (int)syscall(SYS_openat, AT_FDCWD, NODE, O_RDWR, 0);
    char bytes[16];

    CHECK(syscall(SYS_ioctl, fd, VIDIOC_QUERYCAP, &(struct v4l2_capability){0}) == 0);
    CHECK(syscall(SYS_read, fd, bytes, sizeof bytes) == sizeof bytes && close(fd) == 0);
    fd = streaming(0, 2);
    CHECK(syscall(SYS_mmap, NULL, 1L, (long)PROT_READ, (long)MAP_SHARED, (long)fd,
                  (long)query_buffer(fd, 0).m.offset) != -1);
}

SCENARIO(a_mapping_keeps_the_file_open)
{
    int fd = open_node(0);

    CHECK(request_buffers(fd, V4L2_MEMORY_MMAP, 2) == 0);
    size_t size = frame_size(fd);
    void *memory = map_buffer(fd, 0);

    close(fd);
    CHECK(!queue_is_free() && munmap(memory, size) == 0 && queue_is_free());
}

SCENARIO(a_full_table_of_descriptors_gives_emfile_until_two_are_free)
{
    int fd = open_node(0), last = -1;

    CHECK(setrlimit(RLIMIT_NOFILE, &(struct rlimit){64, 64}) == 0);
    for (int next; (next = open("/dev/null", O_RDONLY)) >= 0;)
        last = next;
    CHECK(!answers(fd) && errno == EMFILE);
    FAILS(open(NODE, O_RDWR), EMFILE);
    CHECK(close(last) == 0 && close(last - 1) == 0 && answers(fd));
    /* From now on it needs none. */
    CHECK(open("/dev/null", O_RDONLY) >= 0 && answers(fd));
    _exit(0); /* A sanitizer would need descriptors to end. */
}

ROLE(taker_of_a_descriptor)
{
    int (*take)(int, int, unsigned) = dlsym(RTLD_DEFAULT, "pidfd_getfd");
    int fd = open_node(0), self = (int)syscall(434 /* pidfd_open */, getpid(), 0);
    int plain = open("/dev/null", O_RDONLY);

    CHECK(read(plain, &(char){0}, 1) == 0 && close(plain) == 0);
    int copy = take && self >= 0 ? take(self, fd, 0) : -1;

    say(copy < 0 ? "forbidden" : copy == plain && answers(copy) ? "answers" : "fails");
}
