/* What the shim and the server say to each other. wire.py is the other half. */
#pragma once

#include <stdint.h>

enum kind {
    /* On the socket that the program holds as its device descriptor. */
    OPEN = 1, /* value: flags; payload: the path; descriptor: the node's file, opened likewise.
                 The result stores a struct identity. */
    ATTACH,   /* descriptor: one end of a new channel. No result. */

    /* On a channel. Each of these gets exactly one RESULT. */
    IOCTL,   /* value: the request; address: its argument; payload: what that points to */
    READ,    /* address, size */
    WRITE,   /* address, size */
    MMAP,    /* address: the offset; size; value: prot; extra: flags. Gives a descriptor. */
    POLL,    /* payload, address: an array of struct interest */
    WATCH,   /* descriptor: an epoll; value: the operation; size: the device's descriptor number;
                extra: events; address: the program's data. Adding gives a watch and its file. */
    COLLECT, /* value: a watch; address: a uint64_t for the program's data. Gives the events. */
    NODE_FILE, /* Gives the descriptor that came with OPEN. */

    CANCEL, /* do not wait any longer; ignored if the result is already on its way */
    ANSWER, /* to a question below; value: a number or -errno */

    /* From the server. Bulky data travels in a file that comes along, at offset `extra`. */
    RESULT,  /* value: a number or -errno; also stores, as STORE does */
    STORE,   /* put `size` bytes at `address` */
    FETCH,   /* send `size` bytes from `address` */
    LEND_FD, /* send the program's descriptor `value` */
    KEEP_FD, /* keep the descriptor that comes along and say its number; value: O_CLOEXEC or 0 */

    /* On a new connection, in the place of OPEN. */
    RELAY,   /* descriptor: a netlink socket, for the MONITOR that follows. No result. */
    MONITOR, /* descriptor: where to send the events of the multicast groups in `value` */
    ACCESS,  /* payload: the path of a node. Gives the errno of a rule for access(), or 0. */

    FAULT, /* On a channel: the request of kind `extra` has failed on the program's memory. */
};

struct message {
    uint32_t kind;
    uint32_t nonblocking;
    uint64_t handle;
    uint64_t address;
    uint64_t size;
    int64_t value;
    uint64_t extra;
};

struct interest {
    uint64_t handle;
    uint32_t index; /* in the program's array */
    uint16_t events;
    uint16_t revents;
};

#define MAX_INTERESTS 2048

/*
 * The name that a device descriptor is bound to. Like an inode it belongs to the open file, so it
 * follows dup, fork, exec and SCM_RIGHTS, and a number that is used again cannot be mistaken for
 * it.
 */
struct identity {
    char magic[8];
    uint64_t handle;
    uint32_t server;
    uint32_t access; /* O_RDONLY, O_WRONLY or O_RDWR */
    uint32_t major;
    uint32_t minor;
    char path[48];
};

#define IDENTITY_MAGIC "\0v4l2emu"
/* A stand-in for udev's socket has this, with its netlink port and groups as major and minor. */
#define MONITOR_MAGIC "\0v4l2mon"

/* The epoll data of a watch: 16 bits of magic, 24 for the server, 24 for the watch. */
#define TAG_MAGIC 0xf4e2
#define IS_TAG(data) ((data) >> 48 == TAG_MAGIC)
#define TAG_SERVER(data) ((uint32_t)((data) >> 24) & 0xffffff)
