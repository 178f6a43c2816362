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
    "runs": ["experiment", "run"],
    "shell": ["shell"],
    "show": ["show"],
    "ndn": ["serve", "ping"],
    "router": ["router", "ctl"],
    "analysis": ["count", "report"],
    "replay": ["replay"],
    "shrink": ["shrink"],
    "topo": ["topo"],
    "verify": ["verify"],
    "machine": ["protocols", "doctor", "clean", "dissector"],
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"dnrp: {message} (see {self.prog} --help)\n")

    def format_help(self) -> str:
        from dnrp.cli.examples import EXAMPLES

        return f"{super().format_help()}\n{EXAMPLES.get(self.prog, '')}"


def build_parser(argv: Sequence[str] = ()) -> argparse.ArgumentParser:
    """`argv` is what it will parse. If that names a command, only that command's module is imported."""
    from importlib import import_module, metadata

    parser = _Parser(prog="dnrp", description="A testbed for name-based routing on real packets.")
    parser.add_argument("--version", action="version", version=f"%(prog)s {metadata.version('dnrp-testbed')}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    wanted = [module for module, names in _COMMANDS.items() if argv and argv[0] in names]
    for module in wanted or _COMMANDS:
        register = import_module(f"dnrp.cli.{module}").register
        if module == "runs":  # an experiment's file brings flags of its own
            register(commands, argv)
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
