"""Mininet's CLI, with events, views and NDN applications. On the simulator, it has no nodes."""

import re
import signal
import subprocess
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import NoReturn

import setuptools  # noqa: F401  # supplies the distutils that Mininet imports
from mininet.cli import CLI
from mininet.log import lg

from dnrp_common.errors import InputError, RunFailed
from dnrp_common.wording import printable
from emulation.model.events import USAGE, parse_step, quote, split_words, suggest
from emulation.shell import language, node_commands, text
from emulation.shell.applications import NodePrograms
from emulation.shell.catalogue import SPELLINGS, VIEWS, read_arguments, show
from emulation.shell.console import Console
from emulation.shell.hints import unknown_prefix
from emulation.shell.pingall import ping_all
from emulation.shell.terminal import PROMPT
from emulation.shell.trace import Trace
from emulation.shell.watch import Watch
from router.limits import RouterError
from router.names import canonical_prefix

_NEED_ADDRESSES = ("pingallfull", "pingpair", "pingpairfull", "iperf", "iperfudp")
_NEED_NODES = ("dump", "gterm", "intfs", "net", "noecho", "x", "xterm")
_NEED_SWITCHES = {  # with what to use instead
    "dpctl": "`routes ROUTER` shows a router's table",
    "ports": "`links` shows the interfaces of each link",
    "switch": "`crash ROUTER` stops a router, and `restart ROUTER` starts it again",
}


class _Terminated(BaseException):
    """SIGTERM or SIGHUP, which unlike Ctrl-C do end the shell."""


@contextmanager
def _ending_on_termination() -> Iterator[None]:
    def terminate(*_: object) -> NoReturn:
        raise _Terminated

    numbers = [n for n in (signal.SIGTERM, signal.SIGHUP) if signal.getsignal(n) != signal.SIG_IGN]
    handlers = {number: signal.signal(number, terminate) for number in numbers}
    try:
        yield
    except _Terminated:
        raise KeyboardInterrupt from None
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)


class Shell(CLI):  # type: ignore[misc]
    """As in Mininet, the constructor runs the shell."""

    def __init__(self, console: Console) -> None:
        self._console = console
        self._terminal = console.terminal
        self._applications = NodePrograms(console)
        self._hosts = {} if console.is_simulated else console.wires.nodes.hosts
        self._nodes = {host.name: host for host in self._hosts.values()}
        self._sourcing: list[Path] = []
        own = {name.removeprefix("do_") for name in dir(self) if name.startswith("do_")}
        self._commands = sorted({*own, *language.COMMANDS} - {"EOF", *_NEED_ADDRESSES, *_NEED_SWITCHES})
        node_commands.prepare(list(self._hosts.values()))
        for handler in lg.handlers:
            handler.stream = sys.stdout  # Mininet answers on stderr, which a pipe would lose
        super().__init__({} if console.is_simulated else console.wires.nodes.net, stdin=sys.stdin)

    def initReadline(self) -> None:
        """Without Mininet's history file, which root would leave in the user's home."""
        if self._terminal.interactive:
            self._terminal.enable_editing(self._complete)

    def _complete(self, line: str, replace_from: int) -> list[str]:
        network = self._console.network
        prefixes = {*network.world.anchors, *network.inspector.tables}
        return language.completions(line, replace_from, self._commands, network.world.graph, prefixes)

    def run(self) -> None:
        self.locals["network"] = self._console.network
        number, done = 0, False
        with _ending_on_termination():
            while not done:
                try:
                    line, number = self._terminal.read_line(), number + 1
                    if line is None:
                        self._terminal.write("\n" if self._terminal.interactive else "")
                        break
                    done = self._run_line(line, "" if self._terminal.interactive else f"line {number}: ")
                except KeyboardInterrupt:
                    if not self._terminal.interactive:
                        raise  # a script must not go on as if the command had worked
                    self._terminal.say("")
        self._applications.suspend_all()

    def _run_line(self, line: str, place: str) -> bool:
        """True if the shell is to end."""
        line = line.strip().removeprefix("\ufeff")
        if not line or line.startswith("#"):
            return False
        if place:
            self._terminal.say(PROMPT + printable(line))
        try:
            done = bool(self.onecmd(line))
            self._console.session.follow_changes_by_hand()
            return done
        except BrokenPipeError:
            raise
        except RunFailed as error:
            self._console.session.fail(str(error))
        except (InputError, RouterError) as error:
            print(f"{place}{error}", file=sys.stderr)
        except (Exception, SystemExit) as error:
            print(f"{place}{type(error).__name__}: {error}", file=sys.stderr)
        finally:
            sys.stdout.flush()
        return False

    def onecmd(self, line: str) -> object:
        command, rest = language.first_word(f"help {line[1:]}" if line.startswith("?") else line)
        command = SPELLINGS.get(command, command)
        if command in USAGE:
            self._console.perform(parse_step(language.without_comment(line)))
        elif command in VIEWS:
            words = language.words_of(rest)
            arguments = [word for word in words if word != "--json"]
            self._terminal.say(show(self._console.live, command, arguments, arguments != words))
        elif command in _NEED_ADDRESSES:
            raise InputError(
                f"{command} does not apply: nodes have no IP addresses; try `pingall` or `ping ROUTER /prefix`"
            )
        elif command in _NEED_SWITCHES:
            raise InputError(
                f"{command} does not apply: every node is a router, and there are no switches; "
                + _NEED_SWITCHES[command]
            )
        elif command in self._commands:
            if command in _NEED_NODES:
                self._console.require_nodes(command)
            return getattr(self, f"do_{command}")(rest)
        else:
            self.default(line)
        return None

    def default(self, line: str, echo: bool = True) -> None:
        typed, command = language.first_word(line)
        name = next(iter(split_words(typed)), [typed])[0]
        routers = self._console.network.wiring.routers
        if name in routers:
            self._console.require_nodes("a command in a node")
        host = self._hosts.get(name) or self._nodes.get(name)
        if host is None:
            hint = suggest(name, [*self._commands, *routers]) or "; try `help`"
            raise InputError(f"unknown command or router {name!r}{hint}")
        if not command:
            raise InputError(f"give a command to run in that node, such as: {typed} ip link")
        node_commands.run_in_node(self._console, host, command, echo)

    def do_noecho(self, line: str) -> None:
        self.default(line, echo=False)

    def do_help(self, line: str) -> None:
        line = SPELLINGS.get(line, line)
        if not line:
            self._terminal.say("\n".join(language.help_lines()))
        elif line in language.COMMANDS:
            usage, summary = language.COMMANDS[line]
            self._terminal.say(f"{line} {usage}".strip() + f": {summary}")
        elif line in self._commands and line != "help":
            super().do_help(line)
        else:
            raise InputError(f"there is no help on {line!r}{suggest(line, language.COMMANDS)}")

    def do_nodes(self, line: str) -> None:
        if self._console.is_simulated:
            self._terminal.say(" ".join(map(quote, sorted(self._console.network.wiring.routers))))
            return
        super().do_nodes(line)
        for router, host in self._hosts.items():
            if host.name != router:
                self._terminal.say(f"{host.name} is the node of {quote(router)}")

    def do_links(self, _line: str) -> None:
        """Mininet's own `links` prints OK for a link that is down, and names no router."""
        self._console.session.follow_changes_by_hand()
        with self._console.session.exclusive() as network:
            lines = list(text.links(network.world, network.wiring, network.wires.drops()))
        self._terminal.say("\n".join(lines))

    def do_sh(self, line: str) -> None:
        # The command must not read the rest of a piped script.
        subprocess.call(line, shell=True, stdin=None if self._terminal.interactive else subprocess.DEVNULL)

    def do_source(self, line: str) -> bool:
        path = Path(*self._arguments("source", line))
        try:
            lines = path.read_text(encoding="utf-8", errors="replace").split("\n")
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}") from None
        if path.resolve() in self._sourcing:
            raise InputError(f"{path} would source itself")
        self._sourcing.append(path.resolve())
        try:
            return any(
                self._run_line(each, f"{path}, line {number}: ") for number, each in enumerate(lines, 1)
            )
        finally:
            self._sourcing.pop()

    def do_next(self, line: str) -> None:
        """It stops early at a step that fails, or when no step is left."""
        (count,) = self._arguments("next", line) or ["1"]
        if not re.fullmatch("[1-9][0-9]{0,8}", count):
            raise InputError(f"next takes a number of steps, not {count!r}")
        for _ in range(int(count)):
            if not (self._console.play_next() and self._console.planned):
                break

    def do_reload(self, line: str) -> None:
        self._console.reload(*self._arguments("reload", line))

    def do_trace(self, line: str) -> None:
        (word,) = self._arguments("trace", line)
        if word == "off":
            self._console.follow("trace", None)
            return
        live, prefix = self._console.live, canonical_prefix(word)
        self._console.follow("trace", lambda: Trace(live, prefix))
        if hint := unknown_prefix(live, prefix):
            self._terminal.say(f"note: {hint}")

    def do_watch(self, line: str) -> None:
        words = language.words_of(line)
        self._console.follow("watch", None if words == ["off"] else lambda: Watch(self._console.live, words))

    def do_ping(self, line: str) -> None:
        words = language.words_of(line)
        router, prefix = read_arguments(self._console.live, "ping", language.COMMANDS["ping"][0], words[:2])
        self._applications.ping(router, prefix, words[2:])

    def do_pingall(self, line: str) -> None:
        self._applications.require_data_plane("pingall")
        with closing(ping_all(self._console, language.words_of(line))) as lines:
            for each in lines:
                self._terminal.say(each)

    def _arguments(self, command: str, line: str) -> list[str]:
        usage = language.COMMANDS[command][0]
        return read_arguments(self._console.live, command, usage, language.words_of(line))
