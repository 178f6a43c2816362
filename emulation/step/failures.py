"""The sentences that tell a user why a step failed, and what to change."""

from collections import Counter
from collections.abc import Mapping, Sequence

from emulation.model.options import Options
from emulation.model.wiring import Port

_SHOWN = 6
_ENDLESS_MESSAGES = 1000  # for each link, in a step that has not converged


def summarise(problems: Sequence[str]) -> str:
    more = [f"and {len(problems) - _SHOWN} more"] if len(problems) > _SHOWN else []
    return "; ".join([*problems[:_SHOWN], *more])


def obituary(deaths: Mapping[str, str]) -> list[str]:
    """Tell of the routers that died. Only the first death is told in full, since the others mostly share its cause."""
    routers = list(deaths)
    others = f"\nThese routers died too: {summarise(routers[1:]).replace(';', ',')}" if routers[1:] else ""
    return [deaths[router] + others for router in routers[:1]]


def causes_of_no_convergence(
    obstacles: Sequence[str], messages: int, links: int, drops: Counter[Port]
) -> list[str]:
    causes = []
    if drops:
        full = [f"{count:,} from {port.router} to {port.peer}" for port, count in drops.most_common()]
        causes.append(f"full queues are dropping frames ({summarise(full)}), so lower the load or raise bw")
    if messages > _ENDLESS_MESSAGES * links:
        causes.append(
            f"the routers have sent {messages:,} messages, so they may be answering each other for ever"
        )
    return [*causes, summarise(obstacles) or "messages are still being sent"]


def overload_advice(overload: str | None, hello: float, links: int) -> str:
    """Return sentences to add to the message of a failure, if the machine is overloaded.

    `hello` is the interval between the HELLOs of the testbed's own routers, or 0 if they send none.
    """
    if not overload:
        return ""
    advice = f". The machine is overloaded: {overload}. "
    if not hello:
        return advice + "Raise --timeout, or use a smaller network"
    return advice + (
        f"The routers must send {2 * links / hello:,.0f} HELLOs a second, besides their other work. "
        f"Raise --hello from {hello:g}, or raise --timeout"
    )


def needless_timeouts(timeouts: int, options: Options) -> str:
    if options.backend == "mininet":
        cause = "the machine is too busy"
    elif options.operation_time:
        cause = "--operation-time is too long"
    else:
        cause = "the links are too slow"
    return (
        f"{timeouts} neighbours timed out on sound links, which inflates the counts; "
        f"if {cause} for these timers, raise --hold"
    )
