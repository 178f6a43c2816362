"""A process that notes when each message reaches a socket, and hands them over when its pipe asks."""

import os
import select
import socket
import sys
import time
from contextlib import suppress
from multiprocessing.connection import Connection


def main() -> None:
    source, pipe = socket.socket(fileno=int(sys.argv[1])), Connection(int(sys.argv[2]))
    capacity = int(sys.argv[3])  # the most messages that the socket can hold
    source.setblocking(False)
    with suppress(PermissionError):
        os.nice(-10)  # the daemons are at their busiest when the times matter
    waiting = select.poll()
    waiting.register(source, select.POLLIN)
    waiting.register(pipe, select.POLLIN)
    stamped: list[tuple[float, bytes]] = []
    failure = None
    with suppress(EOFError, ConnectionError):
        while True:
            is_asked = pipe.fileno() in dict(waiting.poll())
            try:
                for _ in range(capacity):
                    data = source.recv(65536)
                    stamped.append((time.monotonic(), data))
            except BlockingIOError:
                pass
            except OSError as error:
                failure = error
            if is_asked:
                pipe.recv()
                pipe.send(failure or stamped)
                stamped = []


if __name__ == "__main__":
    main()
