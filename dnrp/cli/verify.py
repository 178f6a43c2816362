"""`dnrp verify`: check DNRP's state machine under every interleaving of a small network's messages."""

import argparse
import sys
from math import inf
from time import monotonic
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from router.verify.model import Model
    from router.verify.search import Result
    from router.verify.world import Scope

_MAX_ROUTERS = 6


def register(commands: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    verify = commands.add_parser("verify", help="check DNRP under every interleaving on small networks")
    add = verify.add_argument
    add("--routers", type=int, default=3, metavar="N", help=f"2 to {_MAX_ROUTERS} (default: 3)")
    add("--changes", type=int, default=2, metavar="N", help="changes that may overlap (default: 2)")
    add(
        "--costs",
        default="1,2,4",
        metavar="LIST",
        help="costs that a change may give a link (default: 1,2,4)",
    )
    add("--max-links", type=int, metavar="N", help="start only from graphs with at most N links")
    add("--max-anchors", type=int, metavar="N", help="start only with at most N anchors")
    add("--batched", action="store_true", help="also let a router take several inputs before it flushes")
    add("--tree", action="store_true", help="use the metric that elects the root of the tree to all anchors")
    add("--break", dest="broken", metavar="RULE", help="check a broken rule; `--break list` names them")
    add(
        "--time-limit", type=float, default=inf, metavar="SECONDS", help="stop then, and say what was covered"
    )
    add(
        "--max-states",
        type=int,
        default=20_000_000,
        metavar="N",
        help="likewise; a million states take 200 to 600 MB (default: 20000000)",
    )
    verify.set_defaults(handler=_verify)


def _verify(args: argparse.Namespace) -> int:
    import gc

    from router.verify.broken import BROKEN_RULES
    from router.verify.model import Model
    from router.verify.search import Search

    if args.broken == "list":
        width = max(map(len, BROKEN_RULES))
        print("\n".join(f"{name:<{width}}  {rule.__doc__}" for name, rule in BROKEN_RULES.items()))
        return 0
    try:
        model = Model(_scope(args))
    except ValueError as error:
        print(f"dnrp verify: {error}", file=sys.stderr)
        return 2

    began = monotonic()

    def show_layer(result: "Result") -> None:
        if changes := len(result.complete) - 1:
            counts = f"{result.complete[-1]:,} states, {result.transitions:,} transitions"
            print(f"up to {_counted(changes, 'change')}: {counts}, {monotonic() - began:.1f} s", flush=True)
        else:
            print(f"{args.routers} routers, {_counted(result.starts, 'starting network')}", flush=True)

    gc.disable()  # the search frees nothing, and each collection would walk all of its states
    try:
        result = Search(model, args.time_limit, args.max_states).run(show_layer)
    finally:
        gc.enable()
    if result.violation:
        _print_counterexample(model, result)
        return 1
    if result.stopped_by:
        print(
            f"Incomplete: stopped by {result.stopped_by} at {result.states:,} states, with no violation so far. "
            f"Runs with {_counted(len(result.complete), 'change')} were covered only to step {result.depth}, "
            "and not checked for termination."
        )
    else:
        print("Held: no loop, broken invariant, deadlock, endless run or wrong final route.")
    return 0


def _scope(args: argparse.Namespace) -> "Scope":
    from router.dnrp.machine import Machine
    from router.limits import check_cost
    from router.verify.broken import BROKEN_RULES
    from router.verify.world import Scope

    if not 2 <= args.routers <= _MAX_ROUTERS:
        raise ValueError(f"--routers must be from 2 to {_MAX_ROUTERS}")
    least = {"changes": 1, "max_links": args.routers - 1, "max_anchors": 0, "max_states": 1}
    for option, bound in least.items():
        if getattr(args, option) is not None and getattr(args, option) < bound:
            raise ValueError(f"--{option.replace('_', '-')} must be at least {bound}")
    if not args.time_limit > 0:
        raise ValueError("--time-limit must be above 0")
    if args.broken is not None and args.broken not in BROKEN_RULES:
        raise ValueError(f"no rule is called {args.broken!r}; choose from {', '.join(BROKEN_RULES)}")
    costs = {check_cost(int(word) if word.strip().isdecimal() else word) for word in args.costs.split(",")}
    return Scope(
        routers=args.routers,
        changes=args.changes,
        costs=tuple(sorted(costs)),
        batched=args.batched,
        tree=args.tree,
        max_links=args.max_links,
        max_anchors=args.max_anchors,
        machine=BROKEN_RULES.get(args.broken, Machine),
    )


def _print_counterexample(model: "Model", result: "Result") -> None:
    from itertools import pairwise

    from router.verify.wording import start_text, step_text

    assert result.violation
    print(f"Shortest counterexample, found after {result.states:,} states:")
    print(f"  start: {start_text(model, result.path[0])}")
    for done, (before, after) in enumerate(pairwise(result.path)):
        if done == result.repeats_from:
            print("  and then, over and over:")
        print(f"  {done + 1:>2}. {step_text(model, before, after)}")
    print(f"Violated ({result.violation.check}): {result.violation.detail}.")


def _counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"
