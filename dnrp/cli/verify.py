"""`dnrp verify`: check a protocol under every interleaving of a small network's messages."""

import argparse
import sys
from time import monotonic

from dnrp.cli import flags
from dnrp.verification import SEARCH, SearchProgress, verify
from dnrp_common.errors import InputError
from dnrp_common.wording import counted
from experiments.planning.parameters import BadValue
from router.verify.broken import BROKEN_RULES

_INCOMPLETE = 3


def register(commands: flags.Commands) -> None:
    verify = commands["verify"]
    add = verify.add_argument
    add("--protocol", default="dnrp", metavar="P", help="a built-in protocol, or a .py file (default: dnrp)")
    flags.add_flags(verify, SEARCH)
    add(
        "--break",
        dest="broken",
        metavar="RULE",
        help="put a known fault into the protocol, to see the search find it; `--break list` names the faults",
    )
    add(
        "--require-complete",
        action="store_true",
        help=f"exit with status {_INCOMPLETE}, not 0, if a limit stops the search",
    )
    verify.set_defaults(handler=_verify)


def _verify(args: argparse.Namespace) -> int:
    if args.broken == "list":
        if not (rules := BROKEN_RULES.get(args.protocol)):
            print(f"dnrp verify: --break is only for {' and '.join(BROKEN_RULES)}", file=sys.stderr)
            return 2
        width = max(map(len, rules))
        print("\n".join(f"{name:<{width}}  {rule.__doc__}" for name, rule in rules.items()))
        return 0
    began = monotonic()

    def show(done: SearchProgress) -> None:
        if done.changes:
            counts = f"{done.states:,} states, {done.transitions:,} transitions"
            print(
                f"up to {counted(done.changes, 'change')}: {counts}, {monotonic() - began:.1f} s", flush=True
            )
        else:
            routers = args.routers or SEARCH["routers"].default
            print(f"{routers} routers, {counted(done.starts, 'starting network')}", flush=True)

    try:
        result = verify(args.protocol, broken=args.broken, progress=show, **flags.keywords(args))
    except InputError as error:
        print(f"dnrp verify: {error.for_flag() if isinstance(error, BadValue) else error}", file=sys.stderr)
        return 2
    print(result)
    return {"held": 0, "violated": 1, "incomplete": _INCOMPLETE if args.require_complete else 0}[
        result.outcome
    ]
