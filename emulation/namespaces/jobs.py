"""Copies what the nodes' background jobs print into logs, so that no job stalls on a full terminal.

A command that ends in `&` gets a terminal apart from its node's, so its output never mixes with that
of later commands. A plain file would not do, because programs buffer what they write to one.
Any other job prints to its node's own terminal, which is read here between commands.
"""

import os
import pty
import select
import signal
import threading
import tty
from contextlib import suppress
from pathlib import Path

from dnrp_common.errors import InputError
from dnrp_common.files import append_to

PROMPT = "\x7f"  # Mininet's sign that a node's bash is ready
_POLL_SECONDS = 0.1
# Enough to empty a terminal. The limit keeps a job that never pauses from blocking the others.
_READS_AT_ONCE = 32


class JobLogs:
    """Its thread starts with the first terminal to read, so a run without node commands has none."""

    def __init__(self) -> None:
        self._logs: dict[int, Path] = {}  # by the descriptor of each terminal that is read here
        self._job_terminals: dict[Path, tuple[int, int]] = {}
        self._lock = threading.Lock()
        self._poll = select.epoll()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._copy_until_closed, daemon=True)

    def job_terminal(self, log: Path) -> str:
        """The path of a terminal whose output goes to this log."""
        if log not in self._job_terminals:
            append_to(log).close()
            master, slave = self._job_terminals[log] = pty.openpty()
            tty.setraw(slave)
            self.take(master, log)
        return os.ttyname(self._job_terminals[log][1])

    def take(self, terminal: int, log: Path) -> None:
        with self._lock:
            if terminal not in self._logs and not self._closing.is_set():
                self._logs[terminal] = log
                self._poll.register(terminal, select.EPOLLIN)
                if self._thread.ident is None:
                    self._thread.start()

    def give_back(self, terminal: int) -> None:
        """Copy what is waiting, and leave the terminal to the caller."""
        with self._lock:
            if terminal in self._logs:
                self._copy(terminal)
                self._poll.unregister(terminal)
                del self._logs[terminal]

    def close(self) -> None:
        self._closing.set()
        if self._thread.is_alive():
            self._thread.join()
        for terminal in list(self._logs):
            self.give_back(terminal)
        self._poll.close()
        for ends in self._job_terminals.values():
            for descriptor in ends:
                os.close(descriptor)

    def _copy_until_closed(self) -> None:
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, signal.SIGTERM, signal.SIGHUP})
        while not self._closing.is_set():
            for terminal, _ in self._poll.poll(_POLL_SECONDS):
                with self._lock:
                    if terminal in self._logs:
                        self._copy(terminal)

    def _copy(self, terminal: int) -> None:
        waiting = select.poll()
        waiting.register(terminal, select.POLLIN)
        output = b""
        for _ in range(_READS_AT_ONCE):
            if not waiting.poll(0):
                break
            output += os.read(terminal, 2**16)
        if output := output.replace(PROMPT.encode(), b"").replace(b"\r\n", b"\n"):
            # If the log cannot be written, as on a full disk, the job must still go on.
            with suppress(OSError, InputError), append_to(self._logs[terminal]) as log:
                log.write(output)
