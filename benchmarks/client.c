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
	double start;

	MUST(fd);
	strncpy(address.sun_path, path, sizeof(address.sun_path) - 1);
	if (echo)
		MUST(connect(fd, (struct sockaddr *)&address, sizeof(address)));
	start = now();
	for (int i = 0; i < count; i++) {
		if (echo) {
			MUST(write(fd, &parm, sizeof(parm)));
			MUST(read(fd, &parm, sizeof(parm)));
		} else {
			MUST(ioctl(fd, VIDIOC_G_PARM, &parm));
		}
	}
	printf("%f\n", (now() - start) / count * 1e6);
}

struct card {
	long frames, lost;
	unsigned next;
	double first, x, y, xx, xy; /* for a line through the times at which frames arrive */
};

static int start_card(int number)
{
	struct v4l2_requestbuffers request = {
		.count = BUFFERS, .type = V4L2_BUF_TYPE_VIDEO_CAPTURE, .memory = V4L2_MEMORY_MMAP
	};
	char path[32];
	int fd;

	snprintf(path, sizeof(path), "/dev/video%d", number);
	MUST(fd = open(path, O_RDWR | O_NONBLOCK));
	MUST(ioctl(fd, VIDIOC_REQBUFS, &request));
	for (unsigned index = 0; index < request.count; index++) {
		struct v4l2_buffer buffer = { .index = index, .type = request.type };

		MUST(ioctl(fd, VIDIOC_QUERYBUF, &buffer));
		MUST(mmap(NULL, buffer.length, PROT_READ, MAP_SHARED, fd, buffer.m.offset) == MAP_FAILED ? -1 : 0);
		MUST(ioctl(fd, VIDIOC_QBUF, &buffer));
	}
	MUST(ioctl(fd, VIDIOC_STREAMON, &request.type));
	return fd;
}

/* Streams from one card. Prints frames, frames lost, and frames per second by the wall clock. */
static void stream(int number, double seconds)
{
	struct pollfd ready = { .fd = start_card(number), .events = POLLIN };
	struct card card = { .first = now() };

	while (now() < card.first + seconds) {
		struct v4l2_buffer buffer = { .type = V4L2_BUF_TYPE_VIDEO_CAPTURE, .memory = V4L2_MEMORY_MMAP };
		double time;

		MUST(poll(&ready, 1, -1));
		MUST(ioctl(ready.fd, VIDIOC_DQBUF, &buffer));
		time = now() - card.first;
		card.frames++;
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
	if (argc != 4) {
		fprintf(stderr, "usage: client echo|parm PATH COUNT, or client stream NODE SECONDS\n");
		return 2;
	}
	if (!strcmp(argv[1], "stream"))
		stream(atoi(argv[2]), atof(argv[3]));
	else
		round_trips(argv[2], atoi(argv[3]), !strcmp(argv[1], "echo"));
	return 0;
}
