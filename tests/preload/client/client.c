#include "client.h"

#include <sys/time.h>

char **arguments;
static struct {
    const char *name;
    void (*play)(void);
} scenarios[128];
static int scenario_count;

void add_scenario(const char *name, void (*play)(void))
{
    scenarios[scenario_count].name = name;
    scenarios[scenario_count++].play = play;
}

int main(int count, char **words)
{
    CHECK(count > 1);
    arguments = words;
    for (int i = 0; i < scenario_count; i++) {
        if (strcmp(scenarios[i].name, words[1]) == 0) {
            scenarios[i].play();
            return 0;
        }
    }
    return 2;
}

int open_node(int flags)
{
    int fd = open(NODE, O_RDWR | flags);

    CHECK(fd >= 0);
    return fd;
}

bool answers(int fd)
{
    struct v4l2_capability capability = {0};

    return ioctl(fd, VIDIOC_QUERYCAP, &capability) == 0 &&
           capability.device_caps & V4L2_CAP_STREAMING;
}

int request_buffers(int fd, enum v4l2_memory memory, unsigned count)
{
    return ioctl(fd, VIDIOC_REQBUFS,
                 &(struct v4l2_requestbuffers){.count = count, .type = CAPTURE, .memory = memory});
}

struct v4l2_buffer query_buffer(int fd, unsigned index)
{
    struct v4l2_buffer buffer = {.index = index, .type = CAPTURE, .memory = V4L2_MEMORY_MMAP};

    CHECK(ioctl(fd, VIDIOC_QUERYBUF, &buffer) == 0);
    return buffer;
}

void *map_buffer(int fd, unsigned index)
{
    struct v4l2_buffer buffer = query_buffer(fd, index);
    void *memory =
        mmap(NULL, buffer.length, PROT_READ | PROT_WRITE, MAP_SHARED, fd, buffer.m.offset);

    CHECK(memory != MAP_FAILED);
    return memory;
}

void queue_buffer(int fd, unsigned index)
{
    struct v4l2_buffer buffer = {.index = index, .type = CAPTURE, .memory = V4L2_MEMORY_MMAP};

    CHECK(ioctl(fd, VIDIOC_QBUF, &buffer) == 0);
}

int dequeue_buffer(int fd)
{
    struct v4l2_buffer buffer = {.type = CAPTURE, .memory = V4L2_MEMORY_MMAP};

    return ioctl(fd, VIDIOC_DQBUF, &buffer) < 0 ? -1 : (int)buffer.index;
}

void stream(int fd, unsigned long request)
{
    CHECK(ioctl(fd, request, &(int){CAPTURE}) == 0);
}

int streaming(int flags, unsigned queued)
{
    int fd = open_node(flags);

    CHECK(request_buffers(fd, V4L2_MEMORY_MMAP, 2) == 0);
    queue_buffer(fd, 0);
    queue_buffer(fd, 1);
    stream(fd, VIDIOC_STREAMON);
    for (unsigned i = queued; i < 2; i++)
        CHECK(poll(&(struct pollfd){fd, POLLIN, 0}, 1, LONG_ENOUGH) == 1 &&
              dequeue_buffer(fd) >= 0);
    return fd;
}

unsigned frame_size(int fd)
{
    struct v4l2_format format = {.type = CAPTURE};

    CHECK(ioctl(fd, VIDIOC_G_FMT, &format) == 0);
    return format.fmt.pix.sizeimage;
}

void subscribe(int fd)
{
    struct v4l2_event_subscription wanted = {.type = V4L2_EVENT_CTRL, .id = V4L2_CID_HUE};

    CHECK(ioctl(fd, VIDIOC_SUBSCRIBE_EVENT, &wanted) == 0);
}

void raise_event(void)
{
    struct v4l2_control control = {.id = V4L2_CID_HUE};
    int fd = open_node(0);

    CHECK(ioctl(fd, VIDIOC_G_CTRL, &control) == 0);
    control.value = !control.value;
    CHECK(ioctl(fd, VIDIOC_S_CTRL, &control) == 0);
    close(fd);
}

void take_event(int fd)
{
    CHECK(ioctl(fd, VIDIOC_DQEVENT, &(struct v4l2_event){0}) == 0);
}

/* It repeats, in case the first comes before the call that it is meant for. */
void on_alarm(void (*handler)(int), int flags)
{
    long period = handler ? 30000 : 0;

    if (handler)
        sigaction(SIGALRM, &(struct sigaction){.sa_handler = handler, .sa_flags = flags}, NULL);
    setitimer(ITIMER_REAL, &(struct itimerval){{0, period}, {0, period}}, NULL);
}

void ignore(int signal)
{
    (void)signal;
}

void succeeds(pid_t child)
{
    int status;

    CHECK(waitpid(child, &status, 0) == child && status == 0);
}

void say(const char *word)
{
    puts(word);
    fflush(stdout);
}

char *last_page(void)
{
    size_t page = (size_t)getpagesize();
    char *memory = mmap(NULL, 4096 * page, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

    CHECK(mprotect(memory, page, PROT_READ | PROT_WRITE) == 0);
    return memory;
}
