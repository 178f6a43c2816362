"""Mininet's `pingall`, for names: every router sends an Interest for each prefix."""

from collections import Counter
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from functools import partial

from dnrp_common.errors import InputError
from dnrp_common.wording import printable
from emulation.model.events import quote
from emulation.namespaces.runtime import ndn_socket
from emulation.shell.console import Console
from router.daemon.ndn_client import NdnClient
from router.daemon.ping import Outcome, Ping
from router.names import canonical_prefix

_MOST_PREFIXES = 20  # unless the user names them
_USUAL_SECONDS, _MOST_SECONDS = 4.0, 120.0


def ping_all(console: Console, words: Sequence[str]) -> Generator[str, None, None]:
    """A line as soon as each router has its answers."""
    network = console.network
    lifetime, prefixes = _read_arguments(words)
    if not prefixes:
        known = list(dict.fromkeys([*network.world.anchors, *network.inspector.tables]))
        if not known:
            raise InputError("there is no prefix to ask for; `announce ROUTER /prefix` makes one")
        prefixes = known[:_MOST_PREFIXES]
        if prefixes != known:
            yield f"note: these are {len(prefixes)} of {len(known):,} prefixes; name others after `pingall`"
    yield f"*** Ping: which anchor answers for {' '.join(prefixes)}"
    responsive = network.world.responsive()
    outcomes: list[Outcome] = []
    with _answering(console, prefixes), ThreadPoolExecutor(_MOST_PREFIXES) as pool:
        for router, index in sorted(network.wiring.index.items()):
            if router not in responsive:
                yield f"{quote(router)}: {'crashed' if router in network.world.crashed else 'frozen'}"
                continue
            socket = str(ndn_socket(console.wires.runtime.path, index))
            answers = list(pool.map(partial(_ask, socket, lifetime), prefixes))
            outcomes += answers
            yield f"{quote(router)} -> {' '.join(map(_answerer, answers))}"
    yield _results(outcomes)


def _read_arguments(words: Sequence[str]) -> tuple[float, list[str]]:
    """As in Mininet, a number is the time to wait for each answer."""
    lifetime, prefixes = _USUAL_SECONDS, []
    for word in words:
        try:
            lifetime = float(word)
        except ValueError:
            prefixes.append(canonical_prefix(word))
        if not 0.001 <= lifetime <= _MOST_SECONDS:
            raise InputError(f"pingall waits 0.001 to {_MOST_SECONDS:g} seconds, not {word}")
    return lifetime, list(dict.fromkeys(prefixes))


@contextmanager
def _answering(console: Console, prefixes: Sequence[str]) -> Iterator[None]:
    """Lend a producer to each anchor that has none. It is an anchor already, so no route changes."""
    live, world = console.live, console.network.world
    anchors = {router for prefix in prefixes for router in world.anchors.get(prefix, ())}
    with ExitStack() as lent:
        for router, forwarder in live.ask_each(anchors, "forwarder").given.items():
            for prefix in prefixes:
                if router in world.anchors.get(prefix, ()) and prefix not in forwarder["producers"]:
                    live.ask(router, "serve", prefix=prefix)
                    lent.callback(live.ask, router, "unserve", prefix=prefix)
        yield


def _ask(socket: str, lifetime: float, prefix: str) -> Outcome:
    with closing(NdnClient(socket)) as client:
        return next(Ping(client, prefix, lifetime, to_all=False).run(count=1, interval=0))


def _answerer(outcome: Outcome) -> str:
    """A user's own producer may answer with any bytes."""
    return printable(quote(outcome.anchor or "?")) if outcome.result == "data" else "X"


def _results(outcomes: Sequence[Outcome]) -> str:
    failures = Counter(
        f"Nack {each.reason}" if each.reason else "without an answer"
        for each in outcomes
        if each.result != "data"
    )
    asked, dropped = len(outcomes), failures.total()
    share = -(-100 * dropped // max(asked, 1))  # rounded up, so that 0% means none
    causes = "".join(f"; {count:,} {cause}" for cause, count in failures.most_common())
    return f"*** Results: {share}% dropped ({asked - dropped}/{asked} received){causes}"
