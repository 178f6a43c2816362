"""The other end of a router's control socket."""

import json
import socket
from pathlib import Path
from typing import Any

from router import fast_json
from router.limits import RouterError


class ControlClient:
    """Requests may be sent ahead of their answers, which come in order."""

    def __init__(self, path: Path, timeout: float = 30.0) -> None:
        self.unanswered = 0
        self.socket = socket.socket(socket.AF_UNIX, socket.SOCK_STREAM)
        self.socket.settimeout(timeout)
        self._buffer = bytearray()
        try:
            self.socket.connect(str(path))
        except OSError:
            self.socket.close()
            raise

    def send(self, request: dict[str, Any]) -> None:
        self.socket.sendall(json.dumps(request).encode() + b"\n", socket.MSG_NOSIGNAL)
        self.unanswered += 1

    def answer(self) -> dict[str, Any]:
        """The answer to the last request. A refusal of it, or of an earlier one, raises RouterError."""
        answer: dict[str, Any] = {}
        while self.unanswered:
            while (end := self._buffer.find(b"\n")) < 0:
                data = self.socket.recv(2**16)
                if not data:
                    raise ConnectionResetError("the router closed its control socket")
                self._buffer += data
            answer = fast_json.loads(self._buffer[:end])
            del self._buffer[: end + 1]
            self.unanswered -= 1
            if "error" in answer:
                raise RouterError(answer["error"])
        return answer

    def ask(self, request: dict[str, Any]) -> dict[str, Any]:
        self.send(request)
        return self.answer()

    def close(self) -> None:
        self.socket.close()
