/* A V4L2 program for the shim's tests. `client NAME` plays one scenario on hdmi-capture. */
#pragma once
#define _GNU_SOURCE

#include <errno.h>
#include <fcntl.h>
#include <linux/videodev2.h>
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/sysmacros.h>
#include <sys/wait.h>
#include <unistd.h>

#define NODE "/dev/video0"
#define CAPTURE V4L2_BUF_TYPE_VIDEO_CAPTURE
#define LONG_ENOUGH 10000 /* milliseconds */

#define CHECK(condition) \
    do { \
        if (!(condition)) { \
            fprintf(stderr, "%s:%d: %s (errno: %m)\n", __FILE__, __LINE__, #condition); \
            _exit(1); \
        } \
    } while (0)
#define FAILS(call, error) CHECK((long)(call) == -1 && errno == (error))

/* A SCENARIO is a test by itself. A ROLE is played with a Python test. */
#define ROLE(name) \
    static void name(void); \
    __attribute__((constructor)) static void add_##name(void) \
    { \
        add_scenario(#name, name); \
    } \
    static void name(void)
#define SCENARIO(name) ROLE(name)

extern char **arguments;

void add_scenario(const char *name, void (*play)(void));
int open_node(int flags);
bool answers(int fd);
int request_buffers(int fd, enum v4l2_memory memory, unsigned count);
struct v4l2_buffer query_buffer(int fd, unsigned index);
void *map_buffer(int fd, unsigned index);
void queue_buffer(int fd, unsigned index);
int dequeue_buffer(int fd);
void stream(int fd, unsigned long request);
/* A device that streams with two buffers, of which `queued` are queued. */
int streaming(int flags, unsigned queued);
unsigned frame_size(int fd);
void subscribe(int fd);
void raise_event(void);
void take_event(int fd);
void on_alarm(void (*handler)(int), int flags);
void ignore(int signal);
void succeeds(pid_t child);
void say(const char *word);
/* A page that can be used, followed by one that cannot. */
char *last_page(void);
