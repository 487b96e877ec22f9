"""A thread that minds the connection while the server is in a system call that may need it.

Storing a frame waits for the lock of a page, and reaching into a program waits for its memory
map. A program can hold either while it waits for us to supply or take back a page of a buffer.
"""

import os
import select
import threading
from collections.abc import Callable

from .channel import Channel


class StandIn:
    """Inside `with stand_in:`, the thread calls `step` whenever there is a request."""

    def __init__(self, channel: Channel, step: Callable[[], object]) -> None:
        self._channel = channel
        self._step = step
        self._epoll = select.epoll()
        self._dismissal = os.eventfd(0)
        self._epoll.register(self._dismissal, select.EPOLLIN)
        self._dismissed = False
        self._turn = threading.Lock()
        self._turn.acquire()
        self._thread = threading.Thread(target=self._mind, name="v4l2emu stand-in", daemon=True)
        self._thread.start()

    def __enter__(self) -> None:
        self._epoll.register(self._channel.fd, select.EPOLLIN)
        self._turn.release()

    def __exit__(self, *_: object) -> None:
        self._epoll.unregister(self._channel.fd)
        self._turn.acquire()
        self._channel.wake()

    def close(self) -> None:
        self._dismissed = True
        os.eventfd_write(self._dismissal, 1)
        self._turn.release()
        self._thread.join()
        self._epoll.close()
        os.close(self._dismissal)

    def _mind(self) -> None:
        while True:
            self._epoll.poll()
            with self._turn:
                if self._dismissed:
                    return
                self._step()
