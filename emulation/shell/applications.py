"""Programs that run inside nodes: `dnrp ping`, and those that a user starts."""

import os
import signal
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress

from dnrp_common.errors import InputError
from emulation.routers.own import OwnRouters
from emulation.shell.console import Console


class NodePrograms:
    def __init__(self, console: Console) -> None:
        self._console = console

    def require_data_plane(self, command: str) -> None:
        self._console.require_nodes(command, "; try `path`, or the events `serve` and `flow`")
        if not isinstance(self._console.network.routers, OwnRouters):
            raise InputError("the testbed sends no Interests through real daemons; try `path ROUTER /prefix`")
        if not self._console.network.options.data_plane:
            raise InputError("this network has no data plane; `dnrp shell` starts one that has")

    def ping(self, router: str, prefix: str, options: Sequence[str]) -> None:
        self.require_data_plane("ping")
        self._console.live.ask(router, "status")  # says so if the router cannot answer
        command = [os.path.join(os.path.dirname(sys.executable), "dnrp"), "ping", prefix, *options]
        host = self._console.wires.nodes.hosts[router]
        ping = host.popen(command, stdin=subprocess.DEVNULL, stdout=None, stderr=None)
        try:
            ping.wait()
        except KeyboardInterrupt:
            ping.send_signal(signal.SIGINT)
            ping.wait()  # for its summary
            if not self._console.terminal.interactive:
                raise
        finally:
            ping.kill()
            ping.wait()

    def suspend_all(self) -> None:
        """Stop the user's programs, so that no route changes during the last checks. Tear-down kills them."""
        if self._console.is_simulated:
            return
        wires = self._console.wires
        shells = {host.pid for host in wires.nodes.hosts.values()}
        for pid in set(wires.process_ids()) - shells:
            with suppress(ProcessLookupError):
                if os.getsid(pid) in shells:
                    os.kill(pid, signal.SIGSTOP)
