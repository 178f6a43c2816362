"""The `dnrp` command: its parser, and how errors become one line and an exit status."""

import argparse
import errno
import io
import os
import signal
import sys
from collections.abc import Sequence
from importlib import metadata
from typing import NoReturn

from dnrp.cli import analysis, experiment, machine, ndn, router, run, shell, show, topo, verify
from dnrp.cli.examples import EXAMPLES
from dnrp_common.errors import InputError, RunFailed
from router.limits import RouterError
from topologies import TopologyError

_COMMANDS = (experiment, run, shell, show, ndn, router, analysis, topo, verify, machine)
_INTERRUPTED = 130


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"dnrp: {message} (see {self.prog} --help)\n")

    def format_help(self) -> str:
        return f"{super().format_help()}\n{EXAMPLES[self.prog]}"


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="dnrp", description="A testbed for name-based routing on real packets.")
    parser.add_argument("--version", action="version", version=f"%(prog)s {metadata.version('dnrp-testbed')}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for module in _COMMANDS:
        module.register(commands)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    args = build_parser().parse_args(argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    for number in (signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(number) == signal.SIG_DFL:  # nohup's choice stands
            signal.signal(number, signal.default_int_handler)
    try:
        status = int(args.handler(args))
        sys.stdout.flush()
    except (InputError, RouterError, TopologyError) as error:
        return _fail(str(error), 2)
    except RunFailed as error:
        return _fail(str(error), 1)
    except KeyboardInterrupt:
        return _fail("interrupted", _INTERRUPTED)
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
