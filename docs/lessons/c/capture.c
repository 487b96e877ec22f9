/* Captures ten frames from a camera, and saves the last as frame.jpg. */
#include <fcntl.h>
#include <linux/videodev2.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <unistd.h>

#define CAPTURE V4L2_BUF_TYPE_VIDEO_CAPTURE
#define FRAMES 10

static void check(int succeeded, const char *what)
{
    if (!succeeded) {
        perror(what);
        exit(1);
    }
}

#define IOCTL(request, argument) check(ioctl(fd, request, argument) == 0, #request)

int main(int argc, char **argv)
{
    /* 1. Open the node, and ask what it is. */
    int fd = open(argc > 1 ? argv[1] : "/dev/video0", O_RDWR | O_NONBLOCK);
    struct v4l2_capability card = {0};
    unsigned needed = V4L2_CAP_VIDEO_CAPTURE | V4L2_CAP_STREAMING;

    check(fd >= 0, "open");
    IOCTL(VIDIOC_QUERYCAP, &card);
    if ((card.device_caps & needed) != needed)
        return fputs("this node is no camera\n", stderr), 1;

    /* 2. Ask for a format and then for a rate, and read what was granted. */
    struct v4l2_format format = {.type = CAPTURE};
    struct v4l2_streamparm parm = {.type = CAPTURE};
    struct v4l2_pix_format *pix = &format.fmt.pix;
    struct v4l2_fract *interval = &parm.parm.capture.timeperframe;

    pix->pixelformat = V4L2_PIX_FMT_MJPEG;
    pix->width = 1300;
    pix->height = 700;
    IOCTL(VIDIOC_S_FMT, &format);
    if (pix->pixelformat != V4L2_PIX_FMT_MJPEG)
        return fputs("this camera has no MJPG\n", stderr), 1;
    *interval = (struct v4l2_fract){.numerator = 1, .denominator = 15};
    IOCTL(VIDIOC_S_PARM, &parm);
    printf("%ux%u, a frame every %u/%u s\n", pix->width, pix->height, interval->numerator,
           interval->denominator);

    /* 3. Have the driver make buffers. Map and queue each. */
    struct v4l2_requestbuffers request = {.count = 4, .type = CAPTURE, .memory = V4L2_MEMORY_MMAP};
    void *memory[VIDEO_MAX_FRAME];
    size_t length[VIDEO_MAX_FRAME];

    IOCTL(VIDIOC_REQBUFS, &request);
    for (unsigned i = 0; i < request.count; i++) {
        struct v4l2_buffer buffer = {.index = i, .type = CAPTURE, .memory = V4L2_MEMORY_MMAP};

        IOCTL(VIDIOC_QUERYBUF, &buffer);
        length[i] = buffer.length;
        memory[i] = mmap(NULL, length[i], PROT_READ | PROT_WRITE, MAP_SHARED, fd, buffer.m.offset);
        check(memory[i] != MAP_FAILED, "mmap");
        IOCTL(VIDIOC_QBUF, &buffer);
    }

    /* 4. Start. Wait for a buffer, take it, use it, and give it back. */
    int type = CAPTURE;

    IOCTL(VIDIOC_STREAMON, &type);
    for (int count = 0; count < FRAMES;) {
        struct v4l2_buffer buffer = {.type = CAPTURE, .memory = V4L2_MEMORY_MMAP};
        struct pollfd wanted = {.fd = fd, .events = POLLIN};

        if (poll(&wanted, 1, 3000) == 0)
            return fputs("no frame in 3 s\n", stderr), 1;
        IOCTL(VIDIOC_DQBUF, &buffer);
        if (!(buffer.flags & V4L2_BUF_FLAG_ERROR) && ++count == FRAMES) {
            FILE *file = fopen("frame.jpg", "wb");

            check(file && fwrite(memory[buffer.index], buffer.bytesused, 1, file), "frame.jpg");
            check(fclose(file) == 0, "frame.jpg");
            printf("saved frame %u\n", buffer.sequence);
        }
        IOCTL(VIDIOC_QBUF, &buffer);
    }

    /* 5. Stop, and let go of everything. */
    IOCTL(VIDIOC_STREAMOFF, &type);
    for (unsigned i = 0; i < request.count; i++)
        munmap(memory[i], length[i]);
    return close(fd);
}
