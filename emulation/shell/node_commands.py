"""Commands in a node's own bash.

Mininet's way would feed a piped script to the command, hang on an unclosed quote, and cut long lines.
"""

import codecs
import os
import re
import select
import shlex
import subprocess
import sys
import termios

from dnrp_common.errors import InputError
from emulation.namespaces.jobs import PROMPT
from emulation.namespaces.nodes import RouterHost
from emulation.shell.console import Console

_INTERRUPT, _QUIT = "\x03", "\x1c"
_POLL_MS = 200


def prepare(hosts: list[RouterHost]) -> None:
    """Put `dnrp` and this Python first on every PATH; and let no stray Ctrl-D end a node's bash."""
    path = os.pathsep.join([os.path.dirname(sys.executable), os.environ.get("PATH", os.defpath)])
    for host in hosts:
        host.params["environment"]["PATH"] = path
        host.sendCmd(f'PATH={shlex.quote(os.path.dirname(sys.executable))}:"$PATH"; IGNOREEOF=1000')
    for host in hosts:
        host.waitOutput()


def run_in_node(console: Console, host: RouterHost, command: str, echo: bool = True) -> None:
    if command.split()[0] in ("exit", "logout", "exec"):
        raise InputError("that would end the node's own shell; to stop its router, use `crash ROUTER`")
    terminal = console.terminal
    script = console.wires.runtime.path / f"{host.name}.sh"
    script.unlink(missing_ok=True)
    script.write_text(command + "\n", encoding="utf-8")
    relay = _Relay(console, host)
    relay.require_shell()
    redirections = "" if terminal.interactive else "</dev/null"
    if _is_background_job(command):
        redirections = f"</dev/null &>{console.wires.nodes.jobs.job_terminal(host.job_log)}"
        terminal.say(f"in the background; what it prints goes to {host.job_log}")
    with terminal.key_by_key(echo):
        host.sendCmd(f". {script} {redirections}")
        interrupts = 0
        while host.waiting:
            try:
                relay.show_output()
            except KeyboardInterrupt:
                if not terminal.interactive:
                    raise
                host.write(_QUIT if interrupts else _INTERRUPT)
                interrupts += 1
    termios.tcflush(host.slave, termios.TCIFLUSH)  # keys that the command never read
    if not relay.at_line_start:
        terminal.write("\n")


def _is_background_job(command: str) -> bool:
    """Not if bash cannot parse it, so that the complaint is shown at once."""
    if not re.search(r"(?<!\\)&$", command):
        return False
    return subprocess.run(["bash", "-n"], input=command.encode(), capture_output=True).returncode == 0


class _Relay:
    def __init__(self, console: Console, host: RouterHost) -> None:
        self.at_line_start = True
        self._terminal = console.terminal
        self._host = host
        self._decoder = codecs.getincrementaldecoder("utf-8")("replace")
        self._poll = select.poll()
        self._poll.register(host.master, select.POLLIN)
        if self._terminal.interactive:
            self._poll.register(sys.stdin, select.POLLIN)

    def require_shell(self) -> None:
        if self._host.shell.poll() is not None:
            self._host.waiting = False
            raise InputError(f"the shell of node {self._host.name} has ended")

    def show_output(self) -> None:
        self.require_shell()
        host = self._host
        for descriptor, _ in self._poll.poll(_POLL_MS):
            if descriptor == host.master:
                output = self._decoder.decode(os.read(descriptor, 2**16))
                host.waiting = host.waiting and PROMPT not in output
                if output := output.replace(PROMPT, "").replace("\r\n", "\n"):
                    self._terminal.write(output)
                    self.at_line_start = output.endswith("\n")
            elif host.waiting:
                os.write(host.master, os.read(descriptor, 1024))
