/* A client that no preload can reach: the tests link it statically.
 *
 *   client stream NODE COUNT    write MMAP frames of 640x480 YUYV to standard output
 *   client wait NODE [restart]  block in DQEVENT until the brightness changes; print the errno
 *   client poll NODE            the same in poll(); print revents
 *   client read NODE            block in read(); print the errno
 */
#include <errno.h>
#include <fcntl.h>
#include <linux/videodev2.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <unistd.h>

#define MUST(condition) ((condition) ? (void)0 : (perror(#condition), exit(1)))

static void stream(int fd, int count)
{
    int type = V4L2_BUF_TYPE_VIDEO_CAPTURE;
    struct v4l2_format format = {type, {.pix = {640, 480, V4L2_PIX_FMT_YUYV}}};
    struct v4l2_requestbuffers request = {4, type, V4L2_MEMORY_MMAP};
    struct v4l2_buffer buffer = {.type = type, .memory = V4L2_MEMORY_MMAP};
    void *frames[VIDEO_MAX_FRAME];

    MUST(!ioctl(fd, VIDIOC_S_FMT, &format) && !ioctl(fd, VIDIOC_REQBUFS, &request));
    for (unsigned i = 0; i < request.count; i++) {
        buffer.index = i;
        MUST(!ioctl(fd, VIDIOC_QUERYBUF, &buffer));
        frames[i] = mmap(NULL, buffer.length, PROT_READ, MAP_SHARED, fd, buffer.m.offset);
        MUST(frames[i] != MAP_FAILED && !ioctl(fd, VIDIOC_QBUF, &buffer));
    }
    MUST(!ioctl(fd, VIDIOC_STREAMON, &type));
    while (count--) {
        MUST(!ioctl(fd, VIDIOC_DQBUF, &buffer));
        MUST(fwrite(frames[buffer.index], buffer.bytesused, 1, stdout) == 1);
        MUST(!ioctl(fd, VIDIOC_QBUF, &buffer));
    }
}

static void on_signal(int number)
{
    (void)number;
    MUST(write(1, "signal\n", 7) == 7);
}

static void block(int fd, const char *how, int restart)
{
    struct v4l2_event_subscription subscription = {V4L2_EVENT_CTRL, V4L2_CID_BRIGHTNESS};
    struct sigaction action = {.sa_handler = on_signal, .sa_flags = restart ? SA_RESTART : 0};
    struct pollfd watch = {fd, POLLPRI, 0};
    struct v4l2_event event;

    MUST(!sigaction(SIGUSR1, &action, NULL) && !ioctl(fd, VIDIOC_SUBSCRIBE_EVENT, &subscription));
    MUST(write(1, "waiting\n", 8) == 8);
    if (!strcmp(how, "read"))
        printf("%d\n", read(fd, &event, sizeof event) < 0 ? errno : 0);
    else if (!strcmp(how, "poll"))
        printf("%d\n", poll(&watch, 1, -1) == 1 ? watch.revents : -1);
    else
        printf("%d\n", ioctl(fd, VIDIOC_DQEVENT, &event) ? errno : 0);
}

int main(int argc, char **argv)
{
    int fd = open(argv[2], O_RDWR);

    MUST(fd >= 0);
    if (!strcmp(argv[1], "stream"))
        stream(fd, atoi(argv[3]));
    else
        block(fd, argv[1], argc > 3);
    return 0;
}
