/*
 * Calls do not travel on the device descriptor, which threads and processes share. Each call has a
 * channel to itself, so one that waits holds up no other. Idle channels are kept for the next call.
 */
#include "shim.h"

#include <sys/resource.h>

enum state { EMPTY, IDLE, BUSY };

static struct slot {
    _Atomic int state;
    _Atomic uint32_t server;
    int fd;
    ino_t inode;
} slots[64];

static ino_t socket_inode(int fd)
{
    struct stat status;

    return SYS(fstat, fd, &status) == 0 && S_ISSOCK(status.st_mode) ? status.st_ino : 0;
}

/* The program may have closed our descriptor, and used the number again. */
static bool still_ours(int fd, ino_t inode)
{
    return inode && socket_inode(fd) == inode;
}

static void discard(int fd, ino_t inode)
{
    if (still_ours(fd, inode))
        SYS(close, fd);
}

static bool claim(struct slot *slot, int from)
{
    return slot->state == from && atomic_compare_exchange_strong(&slot->state, &from, BUSY);
}

/* Programs expect the low numbers to be theirs. */
static int out_of_the_way(int fd)
{
    struct rlimit limit = {1024, 1024};

    getrlimit(RLIMIT_NOFILE, &limit);
    long moved =
        SYS(fcntl, fd, F_DUPFD_CLOEXEC, limit.rlim_cur < 1024 ? limit.rlim_cur * 3 / 4 : 768);

    if (moved < 0)
        return fd;
    SYS(close, fd);
    return (int)moved;
}

static long attach(struct channel *channel, const struct device *device)
{
    int ends[2];
    long result = SYS(socketpair, AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends);

    if (result < 0)
        return result;
    result = send_message(device->fd, &(struct message){.kind = ATTACH}, NULL, 0, &ends[1]);
    SYS(close, ends[1]);
    if (result < 0) {
        SYS(close, ends[0]);
        return result;
    }
    channel->fd = out_of_the_way(ends[0]);
    channel->inode = socket_inode(channel->fd);
    return 0;
}

static bool reuse(struct channel *channel, uint32_t server)
{
    for (struct slot *slot = slots; slot < slots + COUNT(slots); slot++) {
        if (slot->server != server || !claim(slot, IDLE))
            continue;
        if (slot->server != server) {
            slot->state = IDLE;
        } else if (!still_ours(slot->fd, slot->inode)) {
            slot->state = EMPTY;
        } else {
            channel->fd = slot->fd;
            channel->inode = slot->inode;
            channel->slot = slot;
            return true;
        }
    }
    return false;
}

static void keep(struct channel *channel, uint32_t server)
{
    for (struct slot *slot = slots; slot < slots + COUNT(slots); slot++) {
        if (claim(slot, EMPTY)) {
            slot->server = server;
            slot->fd = channel->fd;
            slot->inode = channel->inode;
            channel->slot = slot;
            return;
        }
    }
}

/* Closing a channel in the middle of a call tells the server to give that call up. */
static void release(void *argument)
{
    struct channel *channel = argument;
    bool kept = channel->slot && channel->in_step;

    if (!kept)
        discard(channel->fd, channel->inode);
    if (channel->slot)
        channel->slot->state = kept ? IDLE : EMPTY;
}

long channel_take(struct channel *channel, const struct device *device)
{
    bool pooled = tables_are_ours();

    channel->slot = NULL;
    channel->in_step = true;
    if (!pooled || !reuse(channel, device->id.server)) {
        long result = attach(channel, device);

        if (result < 0)
            return result;
        if (pooled)
            keep(channel, device->id.server);
    }
    _pthread_cleanup_push(&channel->cleanup, release, channel);
    return 0;
}

void channel_give_back(struct channel *channel)
{
    _pthread_cleanup_pop(&channel->cleanup, true);
}

void drop_idle_channels(void)
{
    for (struct slot *slot = slots; slot < slots + COUNT(slots); slot++) {
        if (claim(slot, IDLE)) {
            discard(slot->fd, slot->inode);
            slot->state = EMPTY;
        }
    }
}

static void drop_the_parents_channels(void)
{
    for (struct slot *slot = slots; slot < slots + COUNT(slots); slot++) {
        if (slot->state != EMPTY) {
            discard(slot->fd, slot->inode);
            slot->state = EMPTY;
        }
    }
}

__attribute__((constructor)) static void start(void)
{
    in_forked_child(drop_the_parents_channels);
}
