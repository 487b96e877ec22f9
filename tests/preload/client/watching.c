#include "client.h"

#include <linux/netlink.h>
#include <sys/inotify.h>
#include <sys/socket.h>

#define BY_PATH "/dev/v4l/by-path"
#define LINK_NAME "platform-v4l2emu.0-video-index0"
#define LINK BY_PATH "/" LINK_NAME

SCENARIO(a_link_in_dev_is_a_link_and_leads_to_the_node)
{
    struct stat link, node;
    char target[32] = "";

    CHECK(!lstat(LINK, &link) && S_ISLNK(link.st_mode));
    CHECK(!stat(LINK, &node) && S_ISCHR(node.st_mode) && node.st_rdev == makedev(81, 0));
    CHECK(readlink(LINK, target, sizeof target) > 0 && strcmp(target, "../../video0") == 0);
    CHECK(answers(open(LINK, O_RDWR)) && answers(open(BY_PATH "/../../video0", O_RDWR)));
    CHECK(answers(openat(open(BY_PATH, O_RDONLY), LINK_NAME, O_RDWR)));
    FAILS(open(LINK, O_RDONLY | O_NOFOLLOW), ELOOP);
    FAILS(unlink(LINK), EACCES);
}

SCENARIO(a_watch_on_dev_reports_the_node_under_its_own_number_until_it_is_removed)
{
    int fd = inotify_init1(IN_NONBLOCK), watch = inotify_add_watch(fd, "/dev/", IN_ATTRIB);
    union {
        struct inotify_event event;
        char room[4096];
    } got;

    CHECK(utimensat(AT_FDCWD, NODE, NULL, 0) == 0 && read(fd, &got, sizeof got) > 0);
    CHECK(got.event.wd == watch && strcmp(got.event.name, "video0") == 0);
    CHECK(inotify_rm_watch(fd, watch) == 0 && utimensat(AT_FDCWD, NODE, NULL, 0) == 0);
    CHECK(read(fd, &got, sizeof got) == sizeof got.event);
    CHECK(got.event.wd == watch && got.event.mask == IN_IGNORED);
    FAILS(read(fd, &got, sizeof got), EAGAIN);
}

SCENARIO(what_takes_the_number_of_a_closed_watcher_is_read_unchanged)
{
    int fd = inotify_init(), ends[2];
    struct inotify_event sent = {.wd = inotify_add_watch(fd, "/dev", IN_CREATE) + 1}, got;

    CHECK(close(fd) == 0 && pipe(ends) == 0 && ends[0] == fd);
    CHECK(write(ends[1], &sent, sizeof sent) == sizeof sent);
    CHECK(read(fd, &got, sizeof got) == sizeof got && got.wd == sent.wd);
}

SCENARIO(a_socket_for_udev_keeps_its_name_and_its_flags)
{
    int fd = socket(AF_NETLINK, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, NETLINK_KOBJECT_UEVENT);
    struct sockaddr_nl name = {.nl_family = AF_NETLINK, .nl_groups = 2};
    socklen_t size = sizeof name;

    CHECK(bind(fd, (struct sockaddr *)&name, size) == 0);
    memset(&name, 0, sizeof name);
    CHECK(getsockname(dup(fd), (struct sockaddr *)&name, &size) == 0 && size == sizeof name);
    CHECK(name.nl_family == AF_NETLINK && name.nl_groups == 2 && name.nl_pid != 0);
    CHECK(fcntl(fd, F_GETFD) == FD_CLOEXEC && fcntl(fd, F_GETFL) & O_NONBLOCK);
}
