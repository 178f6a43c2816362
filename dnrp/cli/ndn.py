"""`dnrp serve` and `dnrp ping`: a producer and a consumer, on the router that NDN_CLIENT_TRANSPORT names."""

import argparse
import json
from collections import Counter
from collections.abc import Sequence
from contextlib import closing, suppress
from statistics import fmean
from typing import TYPE_CHECKING, Any

from dnrp.cli import flags
from experiments.planning.parameters import Parameter
from experiments.planning.values import number, whole

if TYPE_CHECKING:
    from router.daemon.ping import Outcome

_PING = {
    "count": Parameter(whole(), "N", "how many Interests to send", 4),
    "interval": Parameter(number(0.001, 3600), "S", "the seconds between one Interest and the next", 0.2),
    "lifetime": Parameter(number(0.001, 120), "S", "the seconds that each Interest waits for an answer", 1.0),
}


def register(commands: flags.Commands) -> None:
    serve = commands["serve"]
    serve.add_argument("prefix", metavar="PREFIX", help="the name prefix to announce, such as /video")
    serve.set_defaults(handler=_serve)

    ping = commands["ping"]
    add = ping.add_argument
    add("prefix", metavar="PREFIX", help="the name prefix to ask for, such as /video")
    flags.add_flags(ping, _PING)
    add("--all", action="store_true", help="ask every anchor, over the tree that `announce ... all` builds")
    add("--json", action="store_true", help="print one JSON object at the end")
    ping.set_defaults(handler=_ping)


def _serve(args: argparse.Namespace) -> int:
    from router.daemon.ndn_client import NdnClient, socket_from_environment
    from router.daemon.ping import serve
    from router.names import canonical_prefix

    prefix = canonical_prefix(args.prefix)
    with closing(NdnClient(socket_from_environment())) as client, suppress(KeyboardInterrupt):
        router = client.router_name()
        client.register(prefix)
        print(f"serving {prefix} at {router}", flush=True)
        serve(client, router)
    return 0


def _ping(args: argparse.Namespace) -> int:
    from router.daemon.ndn_client import NdnClient, socket_from_environment
    from router.daemon.ping import Ping
    from router.names import canonical_prefix

    flags.read_flags(args, _PING)
    prefix, outcomes = canonical_prefix(args.prefix), []
    with closing(NdnClient(socket_from_environment())) as client:
        ping = Ping(client, prefix, args.lifetime, args.all)
        with suppress(KeyboardInterrupt):
            for outcome in ping.run(args.count, args.interval):
                outcomes.append(outcome)
                if not args.json:
                    print(f"{prefix} seq={outcome.seq}: {_describe(outcome)}", flush=True)
    summary = _summarise(outcomes)
    if args.json:
        replies = [outcome._asdict() for outcome in outcomes]
        print(json.dumps({"prefix": prefix, "sent": ping.sent, **summary, "replies": replies}))
    else:
        _print_summary(ping.sent, summary, args.all)
    return 0 if summary["answered"] else 1


def _printable(text: str | None) -> str:
    """Any producer may answer, with any bytes."""
    return text if text and text.isprintable() else ascii(text)


def _describe(outcome: "Outcome") -> str:
    if outcome.result == "data":
        return f"Data from {_printable(outcome.anchor)} in {outcome.ms:.1f} ms"
    if outcome.result == "nack":
        return f"Nack {outcome.reason} in {outcome.ms:.1f} ms"
    return f"no answer in {outcome.ms:.0f} ms"


def _summarise(outcomes: Sequence["Outcome"]) -> dict[str, Any]:
    data = [outcome for outcome in outcomes if outcome.result == "data"]
    times = [outcome.ms for outcome in data]
    return {
        "answered": len({outcome.seq for outcome in data}),
        "nacked": sum(outcome.result == "nack" for outcome in outcomes),
        "timed_out": sum(outcome.result == "timeout" for outcome in outcomes),
        "anchors": dict(Counter(outcome.anchor for outcome in data)),
        "ms": {"min": min(times), "mean": round(fmean(times), 2), "max": max(times)} if times else None,
    }


def _print_summary(sent: int, summary: dict[str, Any], to_all: bool) -> None:
    print("{} sent, {answered} answered, {nacked} nacked, {timed_out} timed out".format(sent, **summary))
    if summary["answered"]:
        anchors = ", ".join(f"{_printable(name)} ({count})" for name, count in summary["anchors"].items())
        print("min/mean/max {min:.1f}/{mean:.1f}/{max:.1f} ms".format(**summary["ms"]), f"from {anchors}")
    elif summary["nacked"]:
        tree = ", and --all needs `announce ROUTER PREFIX all`" if to_all else ""
        print(f"note: an anchor answers only while a producer such as `dnrp serve` runs there{tree}")
