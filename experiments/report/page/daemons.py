"""The part of report.html that says how a comparison with real daemons is not like for like."""

from experiments.analysis.measures import number, protocol_name
from experiments.analysis.saved_run import SavedRun
from experiments.planning.scenario import START
from experiments.report.page.markup import Section, bullets, table, tag

_OF_ALL = (
    "Each of a daemon's packets is one message, while a message of the testbed's own routers may fill many frames. "
    "So bytes, which are those of whole Ethernet frames for all, are the fairer measure. A daemon's operations, "
    "entries, state and timeouts cannot be measured, so they are empty and get no verdict. Its times come mostly "
    "from its timers, which spare a real network and which the testbed's own routers do without. Those notice a loss "
    "of carrier at once, and a silent link after their hold time."
)
_BACKGROUND = (
    "The cost of an event leaves out what a protocol sends anyway. This is what the whole network sent in a second, "
    "on average after start-up."
)


def daemons_section(run: SavedRun) -> Section:
    body = [tag("p", _OF_ALL)] if run.daemons else []
    for protocol, daemon in run.daemons.items():
        body += [tag("p", run.daemon_sentence(protocol)), bullets(daemon.differences)]
    if lines := [line for protocol in run.daemons if (line := _background(run, protocol))]:
        headings = ["Protocol", "HELLOs", "HELLO bytes", "Periodic frames", "Periodic bytes"]
        body += [tag("p", _BACKGROUND), table(headings, lines)]
    return Section("What else differs for real daemons", body)


def _background(run: SavedRun, protocol: str) -> list[str]:
    rows = [row for row in run.rows if row.protocol == protocol and row.kind != START]
    if not (seconds := sum(row.duration_ms or 0 for row in rows) / 1000):
        return []
    columns = ("hellos", "hello_bytes", "routine_frames", "routine_wire_bytes")
    sums = (sum(getattr(row, column) or 0 for row in rows) for column in columns)
    return [protocol_name(protocol), *(number(total / seconds) for total in sums)]
