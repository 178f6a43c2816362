"""Netlink requests to the kernel inside a node. Running `ip` or `tc` in each node would be too slow."""

import errno
import os
import socket
import struct
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from emulation.namespaces.syscalls import inside_network_of
from router.daemon import netlink
from router.daemon.inbox import set_receive_buffer

RTM_NEWQDISC, _RTM_GETQDISC, _RTM_NEWLINKPROP = 36, 38, 108
_ERROR, _DONE = 2, 3
_IFLA_PROP_LIST, _IFLA_ALT_IFNAME, _NESTED = 52, 53, 0x8000
_TCA_KIND, _TCA_STATS, _ROOT = 1, 3, 0xFFFFFFFF
_QDISC = struct.Struct("=4xi4xI4x")  # the interface's index, and the parent
_STATS = struct.Struct("=12xI12xI")  # frames dropped, and frames waiting
_STATUS = struct.Struct("=i")
_NO_QUEUE = (b"noqueue\0", b"noop\0")
_BUFFER = 2**24


class QueueState(NamedTuple):
    drops: int  # since the queue was made
    waiting: int


def subscribe(node_pid: int) -> socket.socket:
    """A socket that hears of every change to the node's interfaces and queueing disciplines."""
    listener = open_in(node_pid)
    set_receive_buffer(listener, _BUFFER)
    listener.bind((0, netlink.RTMGRP_LINK | netlink.RTMGRP_TC))
    listener.setblocking(False)
    return listener


def notifications(listener: socket.socket) -> Iterator[tuple[int, bytes]]:
    for _ in range(netlink.capacity(listener)):
        try:
            yield from netlink.messages(listener.recv(65536))
        except BlockingIOError:
            return


def add_alternative_names(node_pid: int, names: Mapping[int, str]) -> None:
    """By the interfaces' indexes. Kernels before 5.5 have no such names, and go without."""
    with open_in(node_pid) as kernel:
        for index, name in names.items():
            listed = netlink.attribute(_IFLA_ALT_IFNAME, name.encode() + b"\0")
            body = netlink.LINK.pack(0, 0, index, 0, 0) + netlink.attribute(_IFLA_PROP_LIST | _NESTED, listed)
            try:
                list(ask(kernel, netlink.message(_RTM_NEWLINKPROP, netlink.ACKNOWLEDGE, body)))
            except OSError as error:
                if error.errno != errno.EOPNOTSUPP:
                    raise


def read_queues(node_pid: int) -> dict[int, QueueState]:
    """For each interface that has a queueing discipline, by its index."""
    queues = {}
    with open_in(node_pid) as kernel:
        for body in ask(kernel, netlink.message(_RTM_GETQDISC, netlink.DUMP, bytes(_QDISC.size))):
            index, parent = _QDISC.unpack_from(body)
            found = netlink.attributes(body, _QDISC.size, {_TCA_KIND, _TCA_STATS})
            if parent == _ROOT and found and found[_TCA_KIND] not in _NO_QUEUE:
                queues[index] = QueueState(*_STATS.unpack_from(found[_TCA_STATS]))
    return queues


def open_in(node_pid: int) -> socket.socket:
    with inside_network_of(node_pid):
        return socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, socket.NETLINK_ROUTE)


def ask(kernel: socket.socket, request: bytes) -> Iterator[bytes]:
    kernel.send(request)
    while True:
        for kind, body in netlink.messages(kernel.recv(65536)):
            if kind in (_ERROR, _DONE):
                if number := -_STATUS.unpack_from(body)[0]:
                    raise OSError(number, os.strerror(number))
                return
            yield body
