"""`dnrp serve` and `dnrp ping`, started inside nodes."""

import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import IO

from dnrp_common.errors import InputError
from dnrp_common.files import append_to
from emulation.events import quote
from emulation.shell.stepper import Stepper

_POLL, _PATIENCE = 0.02, 30.0


class Applications:
    def __init__(self, stepper: Stepper) -> None:
        self._stepper = stepper
        self._servers: dict[tuple[str, str], subprocess.Popen[bytes]] = {}

    def serve(self, router: str, prefix: str) -> None:
        if self._is_registered(router, prefix):
            raise InputError(f"an application on {quote(router)} already serves {prefix}")
        stepper = self._stepper
        stepper.account_for_applications()
        log = stepper.network.folder / "logs" / f"r{stepper.live.wiring.index[router]}.serve.log"
        with append_to(log) as output:
            earlier = output.tell()
            server = self._start(router, ["serve", prefix], output)
        try:
            _wait_until(lambda: server.poll() is not None or self._is_registered(router, prefix))
            if server.returncode is not None:
                said = log.read_bytes()[earlier:].decode(errors="replace").strip()
                raise InputError(said.removeprefix("dnrp: ") or f"the server ended at once; see {log}")
        except BaseException:
            _end(server)
            raise
        self._servers[router, prefix] = server
        stepper.step((), f"serve {quote(router)} {prefix}")

    def unserve(self, router: str, prefix: str) -> None:
        if (router, prefix) not in self._servers:
            raise InputError(f"there has been no `serve {quote(router)} {prefix}`")
        self._stepper.account_for_applications()
        _end(self._servers.pop((router, prefix)))
        self._stepper.step((), f"unserve {quote(router)} {prefix}")

    def ping(self, router: str, prefix: str, options: Sequence[str]) -> None:
        self._stepper.live.ask(router, "status")  # says so if the router cannot answer
        ping = self._start(router, ["ping", prefix, *options], None)
        try:
            ping.wait()
        except KeyboardInterrupt:
            ping.send_signal(signal.SIGINT)
            ping.wait()  # for its summary
            if not self._stepper.terminal.interactive:
                raise
        finally:
            _end(ping)

    def suspend_all(self) -> None:
        """So that no route changes under the last checks. They end with the network."""
        backend = self._stepper.backend
        shells = {host.pid for host in backend.nodes.hosts.values()}
        for pid in set(backend.process_ids()) - shells:
            with suppress(ProcessLookupError):
                if os.getsid(pid) in shells:
                    os.kill(pid, signal.SIGSTOP)

    def _is_registered(self, router: str, prefix: str) -> bool:
        return prefix in self._stepper.live.ask(router, "status")["registered"]

    def _start(self, router: str, arguments: list[str], output: IO[bytes] | None) -> subprocess.Popen[bytes]:
        if not self._stepper.network.options.data_plane:
            raise InputError("this network has no data plane; `dnrp shell` starts one that has")
        command = [os.path.join(os.path.dirname(sys.executable), "dnrp"), *arguments]
        host = self._stepper.backend.nodes.hosts[router]
        process: subprocess.Popen[bytes] = host.popen(
            command, stdin=subprocess.DEVNULL, stdout=output, stderr=output
        )
        return process


def _wait_until(condition: Callable[[], bool]) -> None:
    give_up_at = time.monotonic() + _PATIENCE
    while not condition():
        if time.monotonic() > give_up_at:
            raise InputError(f"the server has not registered its prefix within {_PATIENCE:g} s")
        time.sleep(_POLL)


def _end(process: subprocess.Popen[bytes]) -> None:
    process.kill()
    process.wait()
