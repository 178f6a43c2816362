"""On PYTHONPATH, this grants sockets no more than Linux usually does, without changing the machine's sysctls."""

import socket

USUAL_LIMIT = 212_992  # of net.core.rmem_max and wmem_max
_set_option = socket.socket.setsockopt


def _set_within_limit(sock, level, option, value):
    if level == socket.SOL_SOCKET and option in (socket.SO_RCVBUF, socket.SO_SNDBUF):
        value = min(value, USUAL_LIMIT)
    _set_option(sock, level, option, value)


socket.socket.setsockopt = _set_within_limit
