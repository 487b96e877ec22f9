/* The measuring side of the benchmarks. Each mode prints its figures on one line. */

#include <fcntl.h>
#include <linux/videodev2.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <time.h>
#include <unistd.h>

#define BUFFERS 4
#define RATE 60
#define MUST(call) ((call) < 0 ? (perror(#call), exit(1)) : (void)0)

static double now(void)
{
	struct timespec time;

	clock_gettime(CLOCK_MONOTONIC, &time);
	return time.tv_sec + time.tv_nsec / 1e9;
}

/* Microseconds for one G_PARM, or for one echo of as many bytes. */
static void round_trips(const char *path, int count, int echo)
{
	struct v4l2_streamparm parm = { .type = V4L2_BUF_TYPE_VIDEO_CAPTURE };
	struct sockaddr_un address = { .sun_family = AF_UNIX };
	int fd = echo ? socket(AF_UNIX, SOCK_STREAM, 0) : open(path, O_RDWR);
	double begun;

	MUST(fd);
	strncpy(address.sun_path, path, sizeof(address.sun_path) - 1);
	if (echo)
		MUST(connect(fd, (struct sockaddr *)&address, sizeof(address)));
	begun = now();
	for (int i = 0; i < count; i++) {
		if (echo) {
			MUST(write(fd, &parm, sizeof(parm)));
			MUST(read(fd, &parm, sizeof(parm)));
		} else {
			MUST(ioctl(fd, VIDIOC_G_PARM, &parm));
		}
	}
	printf("%f\n", (now() - begun) / count * 1e6);
}

struct card {
	long frames, lost;
	unsigned next;
	double first, x, y, xx, xy; /* for a line through the times at which frames arrive */
};

static int open_node(int number, int flags)
{
	char path[32];
	int fd;

	snprintf(path, sizeof(path), "/dev/video%d", number);
	MUST(fd = open(path, O_RDWR | flags));
	return fd;
}

/* A capture queue gets its buffers queued. An output's are filled from standard input. */
static int start(int fd, unsigned type)
{
	struct v4l2_requestbuffers request = { .count = BUFFERS, .type = type, .memory = V4L2_MEMORY_MMAP };

	MUST(ioctl(fd, VIDIOC_REQBUFS, &request));
	for (unsigned index = 0; index < request.count; index++) {
		struct v4l2_buffer buffer = { .index = index, .type = type };
		void *memory;

		MUST(ioctl(fd, VIDIOC_QUERYBUF, &buffer));
		memory = mmap(NULL, buffer.length, PROT_READ | PROT_WRITE, MAP_SHARED, fd, buffer.m.offset);
		MUST(memory == MAP_FAILED ? -1 : 0);
		if (V4L2_TYPE_IS_OUTPUT(type))
			MUST(fread(memory, buffer.length, 1, stdin) ? 0 : -1);
		else
			MUST(ioctl(fd, VIDIOC_QBUF, &buffer));
	}
	MUST(ioctl(fd, VIDIOC_STREAMON, &type));
	return fd;
}

static struct v4l2_buffer dequeue(int fd, unsigned type)
{
	struct v4l2_buffer buffer = { .type = type, .memory = V4L2_MEMORY_MMAP };

	MUST(ioctl(fd, VIDIOC_DQBUF, &buffer));
	MUST(buffer.flags & V4L2_BUF_FLAG_ERROR ? -1 : 0);
	return buffer;
}

/*
 * Sends 1080p60 to an output or an encoder, as a live source would: a frame is lost if it cannot
 * be sent before all the buffers would be full. Prints a line once it streams, then as `stream`.
 */
static void feed(int number, double seconds, const char *fourcc)
{
	struct v4l2_format format = { V4L2_BUF_TYPE_VIDEO_OUTPUT, { .pix = { 1920, 1080 } } };
	struct v4l2_capability node;
	int fd = open_node(number, 0), encodes;
	long frames = 0, lost = 0;
	double first = 0;

	memcpy(&format.fmt.pix.pixelformat, fourcc, 4);
	MUST(ioctl(fd, VIDIOC_S_FMT, &format));
	MUST(ioctl(fd, VIDIOC_QUERYCAP, &node));
	start(fd, format.type);
	if ((encodes = node.device_caps & V4L2_CAP_VIDEO_M2M))
		start(fd, V4L2_BUF_TYPE_VIDEO_CAPTURE);
	puts("");
	fflush(stdout);
	/* The clock starts after the first round, in which the buffers are first touched. */
	for (long tick = -BUFFERS; tick < seconds * RATE; tick++) {
		struct v4l2_buffer buffer = { frames, format.type, .memory = V4L2_MEMORY_MMAP };
		double early;

		if (tick <= 0)
			first = now();
		early = first + (double)tick / RATE - now();
		if (tick > 0 && -early * RATE > BUFFERS) {
			lost++;
			continue;
		}
		usleep(early > 0 ? early * 1e6 : 0);
		if (frames++ >= BUFFERS)
			buffer = dequeue(fd, format.type);
		buffer.bytesused = format.fmt.pix.sizeimage;
		MUST(ioctl(fd, VIDIOC_QBUF, &buffer));
		if (encodes) {
			buffer = dequeue(fd, V4L2_BUF_TYPE_VIDEO_CAPTURE);
			MUST(ioctl(fd, VIDIOC_QBUF, &buffer));
		}
	}
	printf("%ld %ld %f\n", frames - BUFFERS, lost, (frames - BUFFERS - 1) / (now() - first));
}

/* Streams from one card. Prints frames, frames lost, and frames per second by the wall clock. */
static void stream(int number, double seconds)
{
	struct pollfd ready = { start(open_node(number, O_NONBLOCK), V4L2_BUF_TYPE_VIDEO_CAPTURE), POLLIN };
	struct card card = { .first = now() };

	while (now() < card.first + seconds) {
		struct v4l2_buffer buffer;
		double time;

		MUST(poll(&ready, 1, -1));
		buffer = dequeue(ready.fd, V4L2_BUF_TYPE_VIDEO_CAPTURE);
		time = now() - card.first;
		if (card.frames++)
			card.lost += buffer.sequence - card.next;
		card.next = buffer.sequence + 1;
		card.x += time;
		card.y += buffer.sequence;
		card.xx += time * time;
		card.xy += time * buffer.sequence;
		MUST(ioctl(ready.fd, VIDIOC_QBUF, &buffer));
	}
	printf("%ld %ld %f\n", card.frames, card.lost,
	       (card.frames * card.xy - card.x * card.y) / (card.frames * card.xx - card.x * card.x));
}

int main(int argc, char **argv)
{
	if (argc == 5 && !strcmp(argv[1], "feed") && strlen(argv[4]) == 4) {
		feed(atoi(argv[2]), atof(argv[3]), argv[4]);
	} else if (argc == 4 && !strcmp(argv[1], "stream")) {
		stream(atoi(argv[2]), atof(argv[3]));
	} else if (argc == 4) {
		round_trips(argv[2], atoi(argv[3]), !strcmp(argv[1], "echo"));
	} else {
		fputs("usage: client echo|parm PATH COUNT | stream NODE SECONDS | feed NODE SECONDS FOURCC\n", stderr);
		return 2;
	}
	return 0;
}
