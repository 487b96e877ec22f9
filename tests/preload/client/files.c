/* What any file can do, whatever its driver: locks, modes, owners, times, and its file system. */
#include "client.h"

#include <sys/file.h>
#include <sys/inotify.h>
#include <sys/statfs.h>
#include <sys/statvfs.h>
#include <sys/time.h>
#include <utime.h>

SCENARIO(flock_belongs_to_the_handle_and_ends_with_its_last_descriptor)
{
    int first = open_node(0), copy = dup(first), second = open_node(0);

    CHECK(flock(first, LOCK_SH) == 0 && flock(second, LOCK_SH | LOCK_NB) == 0);
    FAILS(flock(first, LOCK_EX | LOCK_NB), EWOULDBLOCK);
    CHECK(flock(second, LOCK_UN) == 0 && flock(first, LOCK_EX) == 0 && flock(copy, LOCK_EX) == 0);
    close(first);
    FAILS(syscall(SYS_flock, second, LOCK_SH | LOCK_NB), EWOULDBLOCK);
    on_alarm(ignore, 0);
    FAILS(flock(second, LOCK_EX), EINTR);
    on_alarm(NULL, 0);
    close(copy);
    CHECK(flock(second, LOCK_EX | LOCK_NB) == 0);
}

SCENARIO(record_locks_exclude_another_process)
{
    struct flock whole = {.l_type = F_WRLCK};
    int fd = open_node(0);
    pid_t child;

    CHECK(lockf(fd, F_LOCK, 0) == 0 && lockf(fd, F_TEST, 0) == 0);
    if ((child = fork()) == 0) {
        int other = open_node(0);

        FAILS(fcntl(other, F_SETLK, &whole), EAGAIN);
        FAILS(fcntl(other, F_OFD_SETLK, &whole), EAGAIN);
        FAILS(lockf(other, F_TEST, 0), EACCES);
        CHECK(fcntl(other, F_GETLK, &whole) == 0 && whole.l_type == F_WRLCK);
        _exit(0);
    }
    succeeds(child);
    CHECK(lockf(fd, F_ULOCK, 0) == 0 && fcntl(open_node(0), F_SETLK, &whole) == 0);
    FAILS(fcntl(open(NODE, O_RDONLY), F_SETLK, &whole), EBADF);
    FAILS(fcntl(fd, F_SETLK, last_page() + getpagesize()), EFAULT);
}

static bool has_mode(int fd, mode_t mode)
{
    struct stat named, open;

    return stat(NODE, &named) == 0 && fstat(fd, &open) == 0 && named.st_mode == (S_IFCHR | mode) &&
           open.st_mode == named.st_mode;
}

SCENARIO(a_node_keeps_the_mode_owner_and_times_that_it_is_given)
{
    int fd = open_node(0), directory = open("/dev", O_RDONLY);
    gid_t group = geteuid() == 0 ? 44 : getegid();
    struct stat status;

    CHECK(chmod(NODE, 0666) == 0 && has_mode(fd, 0666));
    CHECK(fchmodat(directory, "video0", 0640, 0) == 0 && has_mode(fd, 0640));
    CHECK(fchmod(fd, 0400) == 0 && has_mode(fd, 0400) && answers(dup(fd)));
    if (geteuid() != 0)
        FAILS(open(NODE, O_RDWR), EACCES);
    CHECK(fchmod(fd, 0660) == 0);
    CHECK(chown(NODE, (uid_t)-1, group) == 0 && fstat(fd, &status) == 0 && status.st_gid == group);
    CHECK(fchown(fd, (uid_t)-1, getegid()) == 0 && lchown(NODE, (uid_t)-1, (gid_t)-1) == 0);
    CHECK(stat(NODE, &status) == 0 && status.st_gid == getegid());
    CHECK(utime(NODE, &(struct utimbuf){5, 7}) == 0 && !stat(NODE, &status) && status.st_mtime == 7);
    CHECK(futimens(fd, NULL) == 0 && stat(NODE, &status) == 0 && status.st_mtime > 7);
    CHECK(utimes(NODE, NULL) == 0 && utimensat(directory, "video0", NULL, 0) == 0);
    FAILS(chmod("/sys/class/video4linux/video0/name", 0666), EPERM);
    FAILS(truncate(NODE, 0), EINVAL);
}

SCENARIO(a_node_is_on_the_file_system_of_dev)
{
    int fd = open_node(0);
    struct statfs dev, named, open;
    struct statvfs portable[3];

    CHECK(statfs("/dev", &dev) == 0 && statfs(NODE, &named) == 0 && fstatfs(fd, &open) == 0);
    CHECK(named.f_type == dev.f_type && open.f_type == dev.f_type);
    CHECK(!statvfs("/dev", portable) && !statvfs(NODE, portable + 1) && !fstatvfs(fd, portable + 2));
    CHECK(portable[1].f_blocks == portable[0].f_blocks && portable[2].f_fsid == portable[0].f_fsid);
    CHECK(pathconf(NODE, _PC_NAME_MAX) == 255);
    CHECK(inotify_add_watch(inotify_init(), NODE, IN_ATTRIB) > 0);
    FAILS(statfs("/sys/class/video4linux/video0/absent", &named), ENOENT);
}

SCENARIO(the_name_of_a_node_can_be_neither_made_nor_removed)
{
    FAILS(mknod(NODE, S_IFCHR | 0600, makedev(81, 0)), EEXIST);
    FAILS(mkfifo(NODE, 0600), EEXIST);
    FAILS(mkdir(NODE, 0700), EEXIST);
    FAILS(symlink("null", NODE), EEXIST);
    FAILS(mkdir("/sys/class/video4linux/video0/new", 0700), EACCES);
    FAILS(unlink(NODE), EACCES);
    FAILS(remove(NODE), EACCES);
    FAILS(rename(NODE, "/dev/camera"), EACCES);
    FAILS(link(NODE, "/dev/camera"), EACCES);
    CHECK(answers(open_node(0)));
}
