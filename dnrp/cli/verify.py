"""`dnrp verify`: check a protocol under every interleaving of a small network's messages."""

import argparse
import sys
from time import monotonic

from dnrp_common.errors import InputError
from dnrp_common.wording import counted

_INCOMPLETE = 3


def register(commands: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    verify = commands.add_parser("verify", help="check a protocol under every interleaving on small networks")
    add = verify.add_argument
    add("--protocol", default="dnrp", metavar="P", help="a built-in protocol, or a .py file (default: dnrp)")
    add("--routers", type=int, default=3, metavar="N", help="2 to 6 (default: 3)")
    add("--changes", type=int, default=2, metavar="N", help="changes that may overlap (default: 2)")
    add(
        "--costs",
        default="1,2,4",
        metavar="LIST",
        help="costs that a change may give a link (default: 1,2,4)",
    )
    add("--asymmetric", action="store_true", help="a change may give each direction of a link its own cost")
    add("--max-links", type=int, metavar="N", help="start only from graphs with at most N links")
    add("--max-anchors", type=int, metavar="N", help="start only with at most N anchors")
    add("--batched", action="store_true", help="also let a router take several inputs before it flushes")
    add("--tree", action="store_true", help="use the metric that elects the root of the tree to all anchors")
    add(
        "--break",
        dest="broken",
        metavar="RULE",
        help="check a broken rule; `--break list` names the protocol's",
    )
    add("--time-limit", type=float, metavar="SECONDS", help="stop then, and say what was covered")
    add(
        "--max-states",
        type=int,
        metavar="N",
        help="likewise (default: 20 million for the built-in DNRP protocols, 2 million for any other)",
    )
    add(
        "--require-complete",
        action="store_true",
        help=f"exit with status {_INCOMPLETE}, not 0, if a limit stops the search",
    )
    verify.set_defaults(handler=_verify)


def _verify(args: argparse.Namespace) -> int:
    from dnrp.verification import SearchProgress, verify
    from router.verify.broken import BROKEN_RULES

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
            print(f"{args.routers} routers, {counted(done.starts, 'starting network')}", flush=True)

    try:
        result = verify(
            args.protocol,
            routers=args.routers,
            changes=args.changes,
            costs=[int(word) if word.strip().isdecimal() else word for word in args.costs.split(",")],
            max_links=args.max_links,
            max_anchors=args.max_anchors,
            asymmetric=args.asymmetric,
            batched=args.batched,
            tree=args.tree,
            broken=args.broken,
            time_limit=args.time_limit,
            max_states=args.max_states,
            progress=show,
        )
    except InputError as error:
        print(f"dnrp verify: {error}", file=sys.stderr)
        return 2
    print(result)
    return {"held": 0, "violated": 1, "incomplete": _INCOMPLETE if args.require_complete else 0}[
        result.outcome
    ]
