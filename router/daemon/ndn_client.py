"""An application's end of a router's NDN socket, for `dnrp ping`, `dnrp serve` and the experiments.

python-ndn's own client hands over only the first Data for an Interest, and these want every anchor's.
"""

import os
import secrets
import select
import socket
from time import monotonic

from ndn.app_support.nfd_mgmt import make_command, parse_response
from ndn.encoding import InterestParam, TypeNumber, make_interest

from router.limits import RouterError
from router.ndn import link
from router.ndn.packets import (
    ALL_ANCHORS,
    CONGESTION,
    DUPLICATE,
    NO_ROUTE,
    ROUTER_NAME,
    Data,
    Interest,
    Packet,
    encode_name,
    parse_interest,
)
from router.ndn.tlv import Malformed, element

TRANSPORT = "NDN_CLIENT_TRANSPORT"
_REASONS = {CONGESTION: "Congestion", DUPLICATE: "Duplicate", NO_ROUTE: "NoRoute"}
_COMMAND_SECONDS = 10.0
_OK = 200


class RouterGone(ConnectionError):
    """The router closed the socket, or does not speak NDN on it."""


def reason_name(reason: int) -> str:
    return _REASONS.get(reason, f"reason {reason}")


def new_interest(name: bytes, lifetime: float, can_be_prefix: bool = False, to_all: bool = False) -> Interest:
    parameters = InterestParam(
        can_be_prefix=can_be_prefix,
        must_be_fresh=True,
        nonce=secrets.randbits(32),
        lifetime=round(1000 * lifetime),
        forwarding_hint=[ALL_ANCHORS] if to_all else [],
    )
    return parse_interest(bytes(make_interest(element(TypeNumber.NAME, name), parameters)))


def socket_from_environment() -> str:
    transport = os.environ.get(TRANSPORT)
    if not transport:
        raise RouterError(f"{TRANSPORT} is not set: run this in a node of `dnrp shell`, or set unix:///PATH")
    if not transport.startswith("unix://"):
        raise RouterError(f"{TRANSPORT} must look like unix:///PATH, not {transport!r}")
    return transport.removeprefix("unix://")


class NdnClient:
    def __init__(self, path: str) -> None:
        self._path = path
        self._incoming = bytearray()
        self._early: list[Packet] = []  # arrived while a command was under way
        self._socket = socket.socket(socket.AF_UNIX, socket.SOCK_STREAM)
        try:
            self._socket.connect(path)
        except OSError as error:
            self._socket.close()
            raise RouterError(f"no forwarder can be reached at {path}: {error.strerror or error}") from None

    def fileno(self) -> int:
        return self._socket.fileno()

    def close(self) -> None:
        self._socket.close()

    def send(self, packet: Packet) -> None:
        try:
            self._socket.sendall(link.encode(packet), socket.MSG_NOSIGNAL)
        except ConnectionError:
            raise RouterGone(f"the router closed {self._path}") from None

    def receive(self, timeout: float | None) -> list[Packet]:
        """What arrives next; perhaps nothing, even before the time is up."""
        early, self._early = self._early, []
        return early or self._read(timeout)

    def router_name(self) -> str:
        return self._command(encode_name(ROUTER_NAME)).decode(errors="replace")

    def register(self, prefix: str) -> None:
        command = make_command("rib", "register", name=element(TypeNumber.NAME, encode_name(prefix)))
        response = parse_response(self._command(b"".join(command)))
        if response["status_code"] != _OK:
            raise RouterError(f"the router refused {prefix}: {response['status_text']}")

    def _command(self, name: bytes) -> bytes:
        self.send(new_interest(name, _COMMAND_SECONDS))
        give_up_at = monotonic() + _COMMAND_SECONDS
        while (left := give_up_at - monotonic()) > 0:
            self._early += self._read(left)
            for packet in self._early:
                if isinstance(packet, Data) and packet.name == name:
                    self._early.remove(packet)
                    return packet.content
        raise RouterGone(f"nothing at {self._path} answers as a router's NDN socket does")

    def _read(self, timeout: float | None) -> list[Packet]:
        poll = select.poll()
        poll.register(self._socket, select.POLLIN)
        if not poll.poll(None if timeout is None else 1000 * max(timeout, 0)):
            return []
        try:
            data = self._socket.recv(2**16)
        except ConnectionError:
            data = b""
        if not data:
            raise RouterGone(f"the router closed {self._path}")
        self._incoming += data
        try:
            return [packet for wire in link.take_elements(self._incoming) if (packet := link.decode(wire))]
        except Malformed:
            raise RouterGone(f"what answers at {self._path} does not speak NDN") from None
