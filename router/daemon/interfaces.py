"""What the kernel knows of an interface, for a router that runs outside the testbed."""

import fcntl
import os
import socket
import struct

from router.daemon.carrier import ARPHRD_ETHER
from router.limits import MAX_MTU, MIN_MTU, RouterError
from router.settings import PortSettings

_SIOCGIFMTU, _SIOCGIFHWADDR = 0x8921, 0x8927
_REQUEST, _ADDRESS, _MTU = struct.Struct("16s24x"), struct.Struct("16xH6s"), struct.Struct("16xi")


def describe_port(interface: str, cost: int) -> PortSettings:
    known = [name for _, name in socket.if_nameindex()]
    if interface not in known:
        raise RouterError(f"there is no interface {interface!r}; there are {', '.join(known)}")
    request = _REQUEST.pack(os.fsencode(interface))
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as handle:
        hardware, address = _ADDRESS.unpack_from(fcntl.ioctl(handle, _SIOCGIFHWADDR, request))
        (mtu,) = _MTU.unpack_from(fcntl.ioctl(handle, _SIOCGIFMTU, request))
    if hardware != ARPHRD_ETHER:
        raise RouterError(f"{interface} is not an Ethernet interface")
    if mtu < MIN_MTU:
        raise RouterError(f"{interface} has an MTU of {mtu}, and a router needs at least {MIN_MTU}")
    return PortSettings(interface, address.hex(":"), cost, min(mtu, MAX_MTU))
