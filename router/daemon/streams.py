"""Unix stream sockets that never block the router."""

import os
import selectors
import socket
from collections.abc import Callable
from pathlib import Path

from router.limits import MAX_QUEUED_BYTES

_MAX_CLIENTS = 256


class ClientStream:
    """One client. `on_data` consumes what it can of `incoming`; `on_close` is called once."""

    def __init__(self, sock: socket.socket, server: "StreamServer") -> None:
        self.incoming = bytearray()
        self.closed = False
        self.overflowed = False  # it was closed because it did not read what it was sent
        self._outgoing = bytearray()
        self._finished_sending = False
        self._socket = sock
        self._server = server
        self._events = selectors.EVENT_READ
        sock.setblocking(False)
        server.selector.register(sock, self._events, self._ready)

    def write(self, data: bytes) -> None:
        if not self.closed:
            self._outgoing += data
            self._drain()

    def close(self) -> None:
        if not self.closed:
            self.closed = True
            self._server.selector.unregister(self._socket)
            self._socket.close()
            self._server.clients.discard(self)
            self._server.on_close(self)

    def _ready(self) -> None:
        if self._outgoing and not self.closed:
            self._drain()
        if self.closed or self._finished_sending:
            return
        try:
            data = self._socket.recv(65536)
        except BlockingIOError:
            return
        except OSError:
            data = b""
        if data:
            self.incoming += data
            self._server.on_data(self)
        elif self._outgoing:  # as after `echo ... | socat`: it still reads its answer
            self._finished_sending = True
            self._drain()
        else:
            self.close()

    def _drain(self) -> None:
        try:
            del self._outgoing[: self._socket.send(self._outgoing, socket.MSG_NOSIGNAL)]
        except BlockingIOError:
            pass
        except OSError:
            self.close()
            return
        events = 0 if self._finished_sending else selectors.EVENT_READ
        events |= selectors.EVENT_WRITE if self._outgoing else 0
        self.overflowed = len(self._outgoing) > MAX_QUEUED_BYTES
        if not events or self.overflowed:
            self.close()
        elif events != self._events:
            self._events = events
            self._server.selector.modify(self._socket, events, self._ready)


class StreamServer:
    def __init__(
        self,
        listener: socket.socket,
        selector: selectors.BaseSelector,
        on_data: Callable[[ClientStream], None],
        on_close: Callable[[ClientStream], None] = lambda stream: None,
    ) -> None:
        self.selector = selector
        self.on_data = on_data
        self.on_close = on_close
        self.clients: set[ClientStream] = set()
        self._listener = listener
        listener.setblocking(False)
        selector.register(listener, selectors.EVENT_READ, self._accept)

    def _accept(self) -> None:
        try:
            sock, _ = self._listener.accept()
        except OSError:
            return
        if len(self.clients) < _MAX_CLIENTS:
            self.clients.add(ClientStream(sock, self))
        else:
            sock.close()


def listen(path: Path) -> socket.socket:
    """A listening socket that only its owner can reach."""
    listener = socket.socket(socket.AF_UNIX, socket.SOCK_STREAM)
    mask = os.umask(0o177)
    try:
        listener.bind(str(path))
    except OSError:
        listener.close()
        raise
    finally:
        os.umask(mask)
    listener.listen(64)
    return listener
