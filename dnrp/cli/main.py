"""The `dnrp` command: its parser, and how errors become one line and an exit status.

The rest of the testbed takes a second to import. That waits until `main` is ready for a Ctrl-C.
"""

import argparse
import errno
import io
import os
import signal
import sys
from collections.abc import Sequence
from typing import NoReturn

from dnrp.cli import interruption

# The modules in dnrp/cli that define commands, each with its commands, in the order of --help.
_COMMANDS = {
    "runs": {
        "experiment": "run a built-in experiment, or one from your own file",
        "run": "run a scenario file",
    },
    "shell": {
        "shell": "open the Mininet CLI on a converged network, real or simulated; commands can also be piped in"
    },
    "show": {"show": "look into a running network, or a step of a saved run"},
    "ndn": {
        "serve": "announce a prefix and answer its Interests; run this at a router in dnrp shell",
        "ping": "send Interests, and show which anchor answers; run this at a router in dnrp shell",
    },
    "router": {
        "router": "run one router on this machine's interfaces",
        "ctl": "send one request to a router's control socket",
    },
    "analysis": {
        "count": "count the routing traffic in a capture",
        "report": "make a run's figures and report.html again, or compare runs",
    },
    "replay": {"replay": "write a page that plays one step of a saved run"},
    "shrink": {"shrink": "write a short scenario that fails the same check as a saved run"},
    "topo": {"topo": "list, describe, draw and download topologies"},
    "verify": {"verify": "check a protocol under every order of messages, on small networks"},
    "machine": {
        "protocols": "list the protocols, with their parameters",
        "doctor": "say what this machine lacks, and try a network of two routers",
        "clean": "remove what killed runs of this program left behind",
        "dissector": "print the Wireshark dissector's path",
    },
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"dnrp: {message} (see {self.prog} --help)\n")

    def format_help(self) -> str:
        from dnrp.cli.examples import EXAMPLES

        return f"{super().format_help()}\n{EXAMPLES.get(self.prog, '')}"


def build_parser(argv: Sequence[str] | None = None) -> argparse.ArgumentParser:
    """`argv` is what it will parse. Only the command that it names gets its flags, and has its module imported."""
    from importlib import import_module, metadata

    parser = _Parser(prog="dnrp", description="A testbed for name-based routing on real packets.")
    parser.add_argument("--version", action="version", version=f"%(prog)s {metadata.version('dnrp-testbed')}")
    choices = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for module, summaries in _COMMANDS.items():
        commands = {
            name: choices.add_parser(name, help=text, description=text) for name, text in summaries.items()
        }
        if argv is not None and not summaries.keys() & argv[:1]:
            continue
        register = import_module(f"dnrp.cli.{module}").register
        if module == "runs":  # an experiment's file brings flags of its own
            register(commands, argv or ())
        else:
            register(commands)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Without `argv` it takes the process's own arguments, and treats the process as its own."""
    if argv is None and signal.getsignal(signal.SIGINT) == signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # for the time after this call, while Python exits
    with interruption.ending_at_once():
        words = sys.argv[1:] if argv is None else list(argv)
        return _carry_out(build_parser(words).parse_args(words), own_process=argv is None)


def _carry_out(args: argparse.Namespace, own_process: bool) -> int:
    from dnrp_common.errors import InputError, RunFailed
    from emulation.namespaces import rootless
    from experiments.planning.parameters import BadValue
    from router.limits import RouterError
    from topologies import TopologyError

    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with interruption.unwinding():
            status = int(args.handler(args))
            sys.stdout.flush()
    except rootless.NeedsUserNamespace as error:
        if not (own_process and rootless.can_start_again()):
            return _fail(str(error), 2)
        print("Not root, so the network runs in a user namespace of its own.", file=sys.stderr, flush=True)
        rootless.start_again_inside()
    except BadValue as error:
        return _fail(error.for_flag(), 2)
    except (InputError, RouterError, TopologyError) as error:
        return _fail(str(error), 2)
    except RunFailed as error:
        return _fail(str(error), 1)
    except KeyboardInterrupt:
        return _fail("interrupted", interruption.STATUS)
    except BrokenPipeError:  # the reader of a pipe has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except OSError as error:
        return _fail(_describe(error), 1)
    return status


def _describe(error: OSError) -> str:
    if error.errno in (errno.ENOSPC, errno.EDQUOT):
        return f"the disk is full, so {error.filename or 'the results'} could not be written"
    return f"{error.filename}: {error.strerror}" if error.filename else str(error)


def _fail(message: str, status: int) -> int:
    print(f"dnrp: {message}", file=sys.stderr)
    return status
