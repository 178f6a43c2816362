"""One node as an adapter sees it: its ports, costs and prefixes, a folder, a log, and its processes."""

import os
import shlex
import shutil
import signal
import subprocess
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from pathlib import Path

from dnrp_common.errors import RunFailed
from dnrp_common.files import append_to
from emulation.model.wiring import Port, Wiring, log_file
from emulation.model.world import World
from emulation.namespaces import runtime
from emulation.namespaces.nodes import interface_index
from emulation.namespaces.syscalls import inside_network_of
from emulation.namespaces.wires import MininetWires

_LOG_LINES_SHOWN = 15
_PATIENCE, _POLL = 120.0, 0.01  # seconds

Command = Sequence[str | Path]


def death_notice(status: int, log: Path) -> str:
    """The end of a sentence that names a process. `status` is minus the signal, if one ended it."""
    how = f"signal {-status}" if status < 0 else f"exit status {status}"
    lines = log.read_text(errors="replace").splitlines()[-_LOG_LINES_SHOWN:] if log.exists() else []
    return f"died ({how}). The end of {log}:\n" + "\n".join(lines)


class Node:
    def __init__(self, router: str, wires: MininetWires, world: World, wiring: Wiring) -> None:
        self.router = router  # a user's text: call it by `index` in a configuration
        self.index = wiring.index[router]
        self.pid: int = wires.nodes.hosts[router].pid
        self.folder = runtime.node_folder(wires.runtime.path, self.index)  # private; it goes with the run
        self.ndn_socket = runtime.ndn_socket(wires.runtime.path, self.index)  # where its NDN programs look
        self.log = log_file(wires.folder, self.index)
        self.environment = {**os.environ, runtime.MARK: wires.runtime.run_id}  # the mark is for the janitor
        self.wiring = wiring
        self.clock_origin = wires.origin_ns / 1e9  # the wall clock less the monotonic one
        self._world = world
        self._processes: dict[str, subprocess.Popen[bytes]] = {}
        self._outputs: dict[str, Path] = {}
        (self.folder / runtime.COMMANDS_FOLDER).mkdir(parents=True)

    @property
    def ports(self) -> list[Port]:
        return list(self.wiring.ports[self.router].values())

    @property
    def prefixes(self) -> list[str]:
        return [prefix for prefix, anchors in self._world.anchors.items() if self.router in anchors]

    @property
    def neighbours(self) -> set[str]:
        """Those that can answer, over a link that works both ways."""
        peers, broken = self.wiring.ports[self.router], self._world.broken_links()
        responsive = peers.keys() & self._world.responsive()
        return {peer for peer in responsive if frozenset((self.router, peer)) not in broken}

    def cost(self, port: Port) -> int:
        """The cost of sending through a port, which may be that of another node."""
        return self._world.cost(port.router, port.peer)

    def interface_index(self, port: Port) -> int:
        """No two in the network are equal."""
        return interface_index(port, self.wiring)

    def inside(self) -> AbstractContextManager[None]:
        return inside_network_of(self.pid)

    def start(self, command: Command, output: Path | None = None) -> None:
        """Start a program that must stay, in the foreground. What it prints goes to `output`, or to the log."""
        program = Path(command[0]).name
        self._outputs[program] = output or self.log
        with append_to(self._outputs[program]) as log, self.inside():
            self._processes[program] = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                cwd=self.folder,
                env=self.environment,
                start_new_session=True,  # Ctrl-C is for the testbed alone
            )

    def stop(self, program: str | None = None) -> None:
        """Kill this program, or all."""
        for name in [name for name in self._processes if program in (None, name)]:
            process = self._processes.pop(name)
            process.kill()
            process.wait()

    def send_signal(self, program: str, number: int) -> None:
        self._processes[program].send_signal(number)

    def set_frozen(self, frozen: bool) -> None:
        for process in self._processes.values():
            process.send_signal(signal.SIGSTOP if frozen else signal.SIGCONT)

    def require_alive(self) -> None:
        for program, process in self._processes.items():
            if (status := process.poll()) is not None:
                notice = death_notice(status, self._outputs[program])
                raise RunFailed(f"{program} of router {self.router} {notice}")

    def run(self, command: Command, script: str = "") -> str:
        """Run a command to its end, and return what it printed."""
        try:
            with self.inside():
                done = subprocess.run(
                    command,
                    input=script,
                    capture_output=True,
                    text=True,
                    errors="replace",
                    timeout=_PATIENCE,
                    cwd=self.folder,
                    env=self.environment,
                    start_new_session=True,
                )
        except subprocess.TimeoutExpired:
            raise RunFailed(f"{command[0]} at {self.router} has not ended in {_PATIENCE:g} s") from None
        except FileNotFoundError:
            raise RunFailed(f"the program {command[0]} is missing; see docs/daemons.md") from None
        if done.returncode:
            self.require_alive()
            said = " ".join((done.stderr or done.stdout).split())
            raise RunFailed(f"{command[0]} failed at {self.router}: {said}")
        return done.stdout

    def wait_until(self, condition: Callable[[], object], what: str) -> None:
        give_up_at = time.monotonic() + _PATIENCE
        while not condition():
            self.require_alive()
            if time.monotonic() > give_up_at:
                raise RunFailed(f"{self.router} has waited {_PATIENCE:g} s for {what}; see {self.log}")
            time.sleep(_POLL)

    def set_sysctls(self, values: Mapping[str, int]) -> None:
        """By their paths under /proc/sys/net."""
        with self.inside():
            for name, value in values.items():
                try:
                    Path("/proc/sys/net", name).write_text(str(value))
                except OSError as error:
                    raise RunFailed(f"cannot set /proc/sys/net/{name} in a node: {error.strerror}") from None

    def offer(self, program: str, *arguments: str | Path) -> None:
        """When a user runs this program in the node, these arguments come first."""
        path = self.folder / runtime.COMMANDS_FOLDER / program
        words = shlex.join(map(str, [shutil.which(program), *arguments]))
        path.write_text(f'#!/bin/sh\nexec {words} "$@"\n')
        path.chmod(0o700)
