"""Commands in a node's own bash.

Mininet's way would feed a piped script to the command, hang on an unclosed quote, and cut long lines.
"""

import codecs
import os
import select
import shlex
import sys
import termios

from dnrp_common.errors import InputError
from emulation.namespaces.nodes import RouterHost
from emulation.shell.stepper import Stepper

_PROMPT = "\x7f"  # Mininet's sign that a node's bash is ready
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


def run_in_node(stepper: Stepper, host: RouterHost, command: str, echo: bool = True) -> None:
    if command.split()[0] in ("exit", "logout", "exec"):
        raise InputError("that would end the node's own shell; to stop its router, use `crash ROUTER`")
    terminal = stepper.terminal
    script = stepper.backend.runtime.path / f"{host.name}.sh"
    script.unlink(missing_ok=True)
    script.write_text(command + "\n", encoding="utf-8")
    relay = _Relay(stepper, host)
    relay.show_output(0)  # of its background jobs
    with terminal.key_by_key(echo):
        host.sendCmd(f". {script}" + ("" if terminal.interactive else " </dev/null"))
        interrupts = 0
        while host.waiting:
            try:
                relay.show_output(_POLL_MS)
            except KeyboardInterrupt:
                if not terminal.interactive:
                    raise
                host.write(_QUIT if interrupts else _INTERRUPT)
                interrupts += 1
    termios.tcflush(host.slave, termios.TCIFLUSH)  # keys that the command never read
    if not relay.at_line_start:
        terminal.write("\n")


class _Relay:
    def __init__(self, stepper: Stepper, host: RouterHost) -> None:
        self.at_line_start = True
        self._terminal = stepper.terminal
        self._host = host
        self._decoder = codecs.getincrementaldecoder("utf-8")("replace")
        self._poll = select.poll()
        self._poll.register(host.master, select.POLLIN)
        if self._terminal.interactive:
            self._poll.register(sys.stdin, select.POLLIN)

    def show_output(self, wait_ms: int) -> None:
        host = self._host
        if host.shell.poll() is not None:
            host.waiting = False
            raise InputError(f"the shell of node {host.name} has ended")
        for descriptor, _ in self._poll.poll(wait_ms):
            if descriptor == host.master:
                output = self._decoder.decode(os.read(descriptor, 2**16))
                host.waiting = host.waiting and _PROMPT not in output
                if output := output.replace(_PROMPT, "").replace("\r\n", "\n"):
                    self._terminal.write(output)
                    self.at_line_start = output.endswith("\n")
            elif host.waiting:
                os.write(host.master, os.read(descriptor, 1024))
