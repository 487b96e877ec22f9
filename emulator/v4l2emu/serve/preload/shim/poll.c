/*
 * poll and select. The devices in a set become one request to their server, and the kernel waits
 * for its result along with the program's other descriptors.
 */
#include "shim.h"

#include <sys/resource.h>
#include <sys/select.h>

#define MAX_SERVERS 8
#define UNPLUGGED (POLLERR | POLLHUP | POLLPRI)

/* Working memory without malloc: on the stack, or mapped for a large set. */
struct scratch {
	void *memory;
	size_t size;
	struct _pthread_cleanup_buffer cleanup;
	uint64_t small[128];
};

static void scratch_unmap(void *argument)
{
	struct scratch *scratch = argument;

	if (scratch->memory != scratch->small)
		SYS(munmap, scratch->memory, scratch->size);
}

static void *scratch_take(struct scratch *scratch, size_t size)
{
	long memory = size <= sizeof scratch->small ? (long)scratch->small :
		SYS(mmap, NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

	if (memory < 0)
		return NULL;
	scratch->memory = (void *)memory;
	scratch->size = size;
	_pthread_cleanup_push(&scratch->cleanup, scratch_unmap, scratch);
	return scratch->memory;
}

static void scratch_give_back(struct scratch *scratch)
{
	_pthread_cleanup_pop(&scratch->cleanup, true);
}

/* The devices of one server. */
struct group {
	struct interest *interests;
	size_t count;
	struct channel channel;
	struct call call;
	bool has_channel;
	long status;
};

/* Take the devices of `first`'s server out of `set`, and ask that server about them. */
static void begin_group(struct group *group, const struct device *first, struct pollfd *set,
			size_t from, size_t count)
{
	struct device device;

	for (size_t i = from; i < count; i++) {
		if (!device_of(set[i].fd, &device) || device.id.server != first->id.server)
			continue;
		group->interests[group->count++] =
			(struct interest){ device.id.handle, (uint32_t)i, (uint16_t)set[i].events, 0 };
		set[i].fd = -1;
	}
	group->call = (struct call){
		.request = { .kind = POLL, .address = (uintptr_t)group->interests },
		.payload = group->interests,
		.payload_size = group->count * sizeof(struct interest),
	};
	group->status = group->count > MAX_INTERESTS ? -EINVAL : channel_take(&group->channel, first);
	group->has_channel = group->status == 0;
	if (group->has_channel)
		group->status = call_begin(&group->channel, &group->call);
}

static long end_group(struct group *group, bool answered, struct pollfd *set)
{
	if (group->status == 0) {
		if (!answered)
			call_cancel(&group->channel);
		group->status = call_end(&group->channel, &group->call);
	}
	if (group->has_channel)
		channel_give_back(&group->channel);
	for (struct interest *each = group->interests; each < group->interests + group->count; each++)
		set[each->index].revents = (short)(group->status != -ENODEV ? each->revents :
						   UNPLUGGED & (each->events | POLLERR | POLLHUP));
	return group->status == -ENODEV ? 0 : group->status;
}

static long poll_devices(struct pollfd *fds, size_t count, const struct timespec *timeout,
			 const sigset_t *mask)
{
	static const struct timespec at_once;
	struct group groups[MAX_SERVERS];
	struct scratch scratch;
	struct device device;
	size_t servers = 0;
	struct pollfd *set = scratch_take(&scratch, (count + MAX_SERVERS) * sizeof *set +
							    count * sizeof(struct interest));

	if (!set)
		return -ENOMEM;
	struct interest *interests = (struct interest *)(set + count + MAX_SERVERS);

	for (size_t i = 0; i < count; i++)
		set[i] = (struct pollfd){ fds[i].fd, fds[i].events, 0 };
	for (size_t i = 0; i < count && servers < MAX_SERVERS; i++) {
		if (!device_of(set[i].fd, &device))
			continue;
		struct group *group = &groups[servers];

		*group = (struct group){ .interests = interests };
		begin_group(group, &device, set, i, count);
		interests += group->count;
		set[count + servers++] = (struct pollfd){ group->status ? -1 : group->channel.fd, POLLIN, 0 };
		if (group->status)
			timeout = &at_once;
	}
	long waited = ATTEMPT(NEXT(ppoll)(set, count + servers, timeout, mask)), failure = 0, ready = 0;

	while (servers--)
		failure = end_group(&groups[servers], set[count + servers].revents, set) ?: failure;
	for (size_t i = 0; i < count; i++)
		ready += !!(fds[i].revents = set[i].revents);
	scratch_give_back(&scratch);
	/* What is ready counts for more than a signal. */
	return failure ?: waited >= 0 || (waited == -EINTR && ready) ? ready : waited;
}

static bool within_limit(size_t count)
{
	struct rlimit limit;

	return count <= FD_SETSIZE || (getrlimit(RLIMIT_NOFILE, &limit) == 0 && count <= limit.rlim_cur);
}

static bool polls_a_device(const struct pollfd *fds, nfds_t count)
{
	if (!within_limit(count) || !readable(fds, count * sizeof *fds))
		return false;
	for (nfds_t i = 0; i < count; i++)
		if (is_device(fds[i].fd))
			return true;
	return false;
}

static int shim_ppoll(struct pollfd *fds, nfds_t count, const struct timespec *timeout,
		      const sigset_t *mask)
{
	if (!polls_a_device(fds, count))
		return NEXT(ppoll)(fds, count, timeout, mask);
	return (int)finish(poll_devices(fds, count, timeout, mask));
}
EXPORT(ppoll, shim_ppoll);

static int shim_poll(struct pollfd *fds, nfds_t count, int milliseconds)
{
	struct timespec timeout = { milliseconds / 1000, milliseconds % 1000 * 1000000L };

	if (!polls_a_device(fds, count))
		return NEXT(poll)(fds, count, milliseconds);
	return (int)finish(poll_devices(fds, count, milliseconds < 0 ? NULL : &timeout, NULL));
}
EXPORT(poll, shim_poll);

static int fortified_poll(struct pollfd *fds, nfds_t count, int milliseconds, size_t room)
{
	if (count > room / sizeof *fds)
		__chk_fail();
	return shim_poll(fds, count, milliseconds);
}
EXPORT(__poll_chk, fortified_poll);

static int fortified_ppoll(struct pollfd *fds, nfds_t count, const struct timespec *timeout,
			   const sigset_t *mask, size_t room)
{
	if (count > room / sizeof *fds)
		__chk_fail();
	return shim_ppoll(fds, count, timeout, mask);
}
EXPORT(__ppoll_chk, fortified_ppoll);

/* For the read, write and exception sets of select: what to ask for, and what counts as ready. */
static const short asked[] = { POLLIN | POLLRDNORM | POLLRDBAND, POLLOUT | POLLWRNORM | POLLWRBAND, POLLPRI };
static const short also_ready[] = { POLLHUP | POLLERR, POLLERR, 0 };

/* Not the FD_ macros: a set may be longer or shorter than an fd_set. */
typedef unsigned long word;
#define WORD_BITS 64
#define SET_SIZE(limit) (((size_t)(limit) + WORD_BITS - 1) / WORD_BITS * sizeof(word))

static short events_of(word *const sets[3], int fd)
{
	short events = 0;

	for (int s = 0; s < 3; s++)
		if (sets[s] && sets[s][fd / WORD_BITS] >> fd % WORD_BITS & 1)
			events |= asked[s];
	return events;
}

/* Programs pass their descriptor limit with sets of the usual size, which the kernel forgives. */
static int usable_limit(int limit)
{
	if (limit <= FD_SETSIZE)
		return limit;
	char text[2048] = "";
	long fd = SYS(openat, AT_FDCWD, "/proc/self/status", O_RDONLY | O_CLOEXEC);

	SYS(read, fd, text, sizeof text - 1);
	SYS(close, fd);
	const char *field = strstr(text, "FDSize:");
	int table_size = field ? atoi(field + strlen("FDSize:")) : FD_SETSIZE;

	return limit < table_size ? limit : table_size;
}

static bool selects_a_device(int limit, word *const sets[3])
{
	for (int s = 0; s < 3; s++)
		if (limit < 0 || (sets[s] && !readable(sets[s], SET_SIZE(limit))))
			return false;
	for (int s = 0; s < 3; s++) {
		for (int base = 0; sets[s] && base < limit; base += WORD_BITS) {
			for (word bits = sets[s][base / WORD_BITS]; bits; bits &= bits - 1) {
				int fd = base + __builtin_ctzl(bits);

				if (fd < limit && is_device(fd))
					return true;
			}
		}
	}
	return false;
}

static bool ready_in(const struct pollfd *entry, int s)
{
	return entry->events & asked[s] && entry->revents & (asked[s] | also_ready[s]);
}

/* poll also reports a hang-up that no set asked for; select waits on without that descriptor. */
static long wait_as_select(struct pollfd *fds, size_t count, struct timespec *timeout,
			   const sigset_t *mask)
{
	for (;;) {
		struct timespec start;

		clock_gettime(CLOCK_MONOTONIC, &start);
		long polled = poll_devices(fds, count, timeout, mask), ready = 0;

		if (timeout)
			*timeout = time_left(timeout, &start);
		if (polled <= 0)
			return polled;
		for (struct pollfd *entry = fds; entry < fds + count; entry++) {
			if (entry->revents & POLLNVAL)
				return -EBADF;
			ready += ready_in(entry, 0) + ready_in(entry, 1) + ready_in(entry, 2);
		}
		if (ready)
			return ready;
		for (struct pollfd *entry = fds; entry < fds + count; entry++)
			if (entry->revents)
				entry->fd = -1;
	}
}

static long select_devices(int limit, word *const sets[3], struct timespec *timeout, const sigset_t *mask)
{
	struct scratch scratch;
	size_t count = 0;

	if (timeout && (timeout->tv_sec < 0 || timeout->tv_nsec < 0 || timeout->tv_nsec >= 1000000000))
		return -EINVAL;
	for (int fd = 0; fd < limit; fd++)
		count += !!events_of(sets, fd);
	struct pollfd *fds = scratch_take(&scratch, count * sizeof *fds);

	if (!fds)
		return -ENOMEM;
	for (size_t fd = 0, i = 0; i < count; fd++)
		if (events_of(sets, (int)fd))
			fds[i++] = (struct pollfd){ (int)fd, events_of(sets, (int)fd), 0 };
	long ready = wait_as_select(fds, count, timeout, mask);

	for (int s = 0; s < 3 && ready >= 0; s++) {
		if (sets[s])
			memset(sets[s], 0, SET_SIZE(limit));
		for (struct pollfd *entry = fds; entry < fds + count; entry++)
			if (ready_in(entry, s))
				sets[s][entry->fd / WORD_BITS] |= 1ul << entry->fd % WORD_BITS;
	}
	scratch_give_back(&scratch);
	return ready;
}

static int shim_pselect(int limit, fd_set *in, fd_set *out, fd_set *except,
			const struct timespec *timeout, const sigset_t *mask)
{
	word *const sets[] = { (word *)in, (word *)out, (word *)except };
	int usable = usable_limit(limit);

	if (!selects_a_device(usable, sets))
		return NEXT(pselect)(limit, in, out, except, timeout, mask);
	struct timespec left = timeout ? *timeout : (struct timespec){ 0, 0 };

	return (int)finish(select_devices(usable, sets, timeout ? &left : NULL, mask));
}
EXPORT(pselect, shim_pselect);

static int shim_select(int limit, fd_set *in, fd_set *out, fd_set *except, struct timeval *timeout)
{
	word *const sets[] = { (word *)in, (word *)out, (word *)except };
	int usable = usable_limit(limit);

	if (!selects_a_device(usable, sets))
		return NEXT(select)(limit, in, out, except, timeout);
	if (!timeout)
		return (int)finish(select_devices(usable, sets, NULL, NULL));
	struct timespec left = { timeout->tv_sec + timeout->tv_usec / 1000000, timeout->tv_usec % 1000000 * 1000 };
	long ready = select_devices(usable, sets, &left, NULL);

	*timeout = (struct timeval){ left.tv_sec, left.tv_nsec / 1000 };
	return (int)finish(ready);
}
EXPORT(select, shim_select);
