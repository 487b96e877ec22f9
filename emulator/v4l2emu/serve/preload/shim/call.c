/*
 * One call: send the request, answer the server's questions, take the result. The program's memory
 * is only ever touched by the kernel, so a bad pointer is EFAULT and not a crash.
 */
#include "shim.h"

union control {
    struct cmsghdr header;
    char space[CMSG_SPACE(sizeof(int))];
};

long send_message(int socket, const struct message *message, const void *payload, size_t size,
                  const int *fd)
{
    struct iovec parts[] = {{(void *)message, sizeof *message}, {(void *)payload, size}};
    struct msghdr packet = {.msg_iov = parts, .msg_iovlen = size ? 2 : 1};
    union control control = {.space = {0}};

    if (fd) {
        control.header.cmsg_len = CMSG_LEN(sizeof *fd);
        control.header.cmsg_level = SOL_SOCKET;
        control.header.cmsg_type = SCM_RIGHTS;
        memcpy(CMSG_DATA(&control.header), fd, sizeof *fd);
        packet.msg_control = &control;
        packet.msg_controllen = sizeof control;
    }
    for (;;) {
        long result = SYS(sendmsg, socket, &packet, MSG_NOSIGNAL);

        if (result >= 0)
            return 0;
        if (result == -EAGAIN)
            SYS(ppoll, (&(struct pollfd){socket, POLLOUT, 0}), 1);
        else if (result == -EPIPE || result == -ECONNRESET || result == -ENOTCONN)
            return -ENODEV;
        else if (result != -EINTR)
            return result;
    }
}

/* Take the packet whose header has been seen, with its payload. `fd` is -1 if none came along. */
static long take(int socket, const struct message *seen, int *fd)
{
    struct message header;
    struct iovec parts[] = {{&header, sizeof header}, {(void *)seen->address, seen->size}};
    union control control;
    struct msghdr packet = {
        .msg_iov = parts,
        .msg_iovlen = seen->size && (seen->kind == RESULT || seen->kind == STORE) ? 2 : 1,
        .msg_control = &control,
        .msg_controllen = sizeof control,
    };
    long result = SYS(recvmsg, socket, &packet, MSG_CMSG_CLOEXEC | MSG_DONTWAIT);

    *fd = -1;
    if (result < 0) {
        /* An address outside user space is refused before the packet is taken. */
        struct message next;

        if (SYS(recvfrom, socket, &next, sizeof next, MSG_PEEK | MSG_DONTWAIT) > 0)
            SYS(recvfrom, socket, &next, sizeof next, MSG_DONTWAIT);
        return result;
    }
    if (packet.msg_flags & MSG_CTRUNC)
        return -EMFILE;
    if (packet.msg_controllen)
        memcpy(fd, CMSG_DATA(&control.header), sizeof *fd);
    return 0;
}

/* Move bulky data between the program's memory and the server's file, and close that. */
static long transfer(long number, int file, const struct message *message)
{
    long moved = 1;

    for (uint64_t done = 0; done < message->size && moved > 0; done += (uint64_t)moved)
        moved = system_call(number, file, (long)(message->address + done),
                            (long)(message->size - done), (long)(message->extra + done), 0, 0);
    SYS(close, file);
    return moved > 0 ? 0 : moved == -ENOSPC || moved == -ENOMEM ? -ENOMEM : -EFAULT;
}

/* Do as the server asks and say how it went. `status` and `fd` are from take(). */
static long answer(int socket, const struct message *question, long status, int fd)
{
    struct message reply = {.kind = ANSWER, .value = status};
    int lent = (int)question->value;

    if (status < 0)
        return send_message(socket, &reply, NULL, 0, NULL);
    if (question->kind == KEEP_FD) {
        if (!(question->value & O_CLOEXEC))
            SYS(fcntl, fd, F_SETFD, 0);
        reply.value = fd;
    } else if (fd >= 0) {
        reply.value = transfer(question->kind == FETCH ? SYS_pwrite64 : SYS_pread64, fd, question);
    } else if (question->kind != STORE) {
        reply.value =
            question->kind == FETCH
                ? send_message(socket, &reply, (void *)question->address, question->size, NULL)
                : send_message(socket, &reply, NULL, 0, &lent);
        if (reply.value == 0)
            return 0;
    }
    return send_message(socket, &reply, NULL, 0, NULL);
}

long call_begin(struct channel *channel, const struct call *call)
{
    channel->in_step = false;
    long result =
        send_message(channel->fd, &call->request, call->payload, call->payload_size, call->send_fd);

    channel->in_step = channel->faulted = result == -EFAULT;
    return result;
}

void call_cancel(struct channel *channel)
{
    send_message(channel->fd, &(struct message){.kind = CANCEL}, NULL, 0, NULL);
}

long call_end(struct channel *channel, const struct call *call)
{
    for (bool cancelled = false;;) {
        struct message message;
        int fd;
        /* As in a driver, the kernel restarts this wait after a handler with SA_RESTART. */
        long got = call->cancellation_point
                       ? ATTEMPT(recv(channel->fd, &message, sizeof message, MSG_PEEK))
                       : SYS(recvfrom, channel->fd, &message, sizeof message, MSG_PEEK);

        if (got == -EINTR) {
            if (!cancelled)
                call_cancel(channel);
            cancelled = true;
            continue;
        }
        if (got != sizeof message)
            return -ENODEV;
        long status = take(channel->fd, &message, &fd);

        if (message.kind != RESULT) {
            if (answer(channel->fd, &message, status, fd) < 0)
                return -ENODEV;
            continue;
        }
        if (fd >= 0 && call->receive_fd)
            *call->receive_fd = fd;
        else if (fd >= 0)
            status = transfer(SYS_pread64, fd, &message);
        channel->in_step = true;
        channel->faulted = status == -EFAULT;
        return status < 0 ? status : message.value;
    }
}

long call_device(const struct device *device, struct call *call)
{
    struct channel channel;
    long result = channel_take(&channel, device);

    if (result < 0)
        return result;
    call->request.handle = device->id.handle;
    call->request.nonblocking = !!(SYS(fcntl, device->fd, F_GETFL) & O_NONBLOCK);
    result = call_begin(&channel, call);
    if (result == 0)
        result = call_end(&channel, call);
    if (channel.faulted) {
        struct call report = {.request = call->request};

        report.request.kind = FAULT;
        report.request.extra = call->request.kind;
        if (call_begin(&channel, &report) == 0)
            call_end(&channel, &report);
    }
    channel_give_back(&channel);
    return result;
}
