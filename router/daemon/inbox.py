"""Where the kernel keeps the frames of a packet socket until they are read.

That is the socket's buffer, if it can be made large enough. Without root, the sysctl net.core.rmem_max
limits the buffer, usually to under 200 frames. A packet ring has no such limit, so it then takes the
buffer's place. It is only the second choice, because a ring takes all of its memory at once.
"""

import fcntl
import mmap
import socket
import struct
from collections.abc import Iterator
from time import monotonic_ns, time_ns

SOL_PACKET = 263
_PACKET_RX_RING, _PACKET_STATISTICS, _PACKET_VERSION, _TPACKET_V2 = 5, 6, 10, 1
_SO_RCVBUFFORCE, _SO_TIMESTAMPNS = 33, 35
_SIOCGIFNAME = 0x8910
_TIMESPEC = struct.Struct("ll")
_IFREQ = struct.Struct("16si20x")
# After a slot's status: the frame's length and offset, the time it arrived, and its interface's index.
_SLOT_HEADER = struct.Struct("=8xIH2xII12xi")
_SLOT_BYTES, _SLOTS_IN_BLOCK = 2048, 32
_EMPTY, _FILLED = 0, 1
_BUFFER_FOR_A_FRAME = 2304  # what the kernel charges a socket for one full frame
_FRAMES_BETWEEN_LOOKS = 64  # at the clock

Arrival = tuple[int, str, bytes]  # when the kernel received it, as `time_ns` counts; its interface; its bytes


def set_receive_buffer(sock: socket.socket, size: int) -> None:
    set_buffer(sock, _SO_RCVBUFFORCE, socket.SO_RCVBUF, size)


def set_buffer(sock: socket.socket, privileged: int, capped: int, size: int) -> None:
    try:
        sock.setsockopt(socket.SOL_SOCKET, privileged, size)
    except PermissionError:
        sock.setsockopt(socket.SOL_SOCKET, capped, size)


class Inbox:
    def __init__(self, sock: socket.socket, buffer: int, least_frames: int) -> None:
        """Asks for `buffer` bytes. If it gets too few for `least_frames`, it makes a ring for that many."""
        self.socket = sock
        self._slots = self._next = 0
        self._ring: mmap.mmap | None = None
        sock.setblocking(False)
        sock.setsockopt(socket.SOL_SOCKET, _SO_TIMESTAMPNS, 1)
        set_receive_buffer(sock, buffer)
        if sock.getsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF) < least_frames * _BUFFER_FOR_A_FRAME:
            blocks = -(-least_frames // _SLOTS_IN_BLOCK)
            self._slots = blocks * _SLOTS_IN_BLOCK
            layout = struct.pack("4I", _SLOT_BYTES * _SLOTS_IN_BLOCK, blocks, _SLOT_BYTES, self._slots)
            sock.setsockopt(SOL_PACKET, _PACKET_VERSION, _TPACKET_V2)
            sock.setsockopt(SOL_PACKET, _PACKET_RX_RING, layout)

    def frames(self) -> Iterator[Arrival]:
        """All frames that were waiting at the call, and at most a few later ones, so that it ends in a flood too."""
        began = monotonic_ns()
        for number, arrival in enumerate(self._from_ring() if self._slots else self._from_buffer(), 1):
            yield arrival
            # A frame's age tells whether it came after the call. It is negative if the clock was set back.
            if not number % _FRAMES_BETWEEN_LOOKS and 0 <= time_ns() - arrival[0] < monotonic_ns() - began:
                return

    def take_drops(self) -> int:
        """The frames that the kernel has dropped since the last call, because there was no room."""
        _, drops = struct.unpack("II", self.socket.getsockopt(SOL_PACKET, _PACKET_STATISTICS, 8))
        return int(drops)

    def close(self) -> None:
        if self._ring:
            self._ring.close()
        self.socket.close()

    def _from_buffer(self) -> Iterator[Arrival]:
        while True:
            try:
                data, stamps, _, address = self.socket.recvmsg(16384, 64)
            except BlockingIOError:
                return
            seconds, nanoseconds = _TIMESPEC.unpack(stamps[0][2])
            yield seconds * 10**9 + nanoseconds, address[0], data

    def _from_ring(self) -> Iterator[Arrival]:
        if self._ring is None:  # not earlier, or each forked router would inherit every other's ring
            self._ring = mmap.mmap(self.socket.fileno(), self._slots * _SLOT_BYTES)
        while True:
            start = self._next * _SLOT_BYTES
            # The status passes the slot between the kernel and us, so it is read and written in one piece.
            with memoryview(self._ring)[start : start + 4].cast("I") as status:
                if not status[0] & _FILLED:
                    return
                length, offset, seconds, nanoseconds, index = _SLOT_HEADER.unpack_from(self._ring, start)
                data = self._ring[start + offset : start + offset + length]
                status[0] = _EMPTY
            self._next = (self._next + 1) % self._slots
            yield seconds * 10**9 + nanoseconds, self._interface(index), data

    def _interface(self, index: int) -> str:
        """Empty if it has been deleted, as for a frame from the buffer."""
        try:
            name, _ = _IFREQ.unpack(fcntl.ioctl(self.socket, _SIOCGIFNAME, _IFREQ.pack(b"", index)))
        except OSError:
            return ""
        return str(name.partition(b"\0")[0].decode(errors="surrogateescape"))
