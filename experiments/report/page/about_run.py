"""The sections of report.html on the run itself: its checks, its daemons, what is counted, how to repeat it."""

from collections import Counter

from dnrp_common.wording import listed
from experiments.analysis.conclusions import remarks
from experiments.analysis.measures import OPERATIONS, ORDER_MARGIN, STRETCH, number, protocol_name, value_text
from experiments.analysis.repeating import repeat_command
from experiments.analysis.samples import CONFIDENCE
from experiments.analysis.saved_run import SavedRun
from experiments.planning.scenario import START, WINDOW
from experiments.report.page.markup import Html, Section, bullets, folded, table, tag

_MOST_PROBLEMS = 20


def checks_section(run: SavedRun) -> Section:
    stage_of = dict.fromkeys(run.event_kinds, "in a measured event")
    stage_of |= {WINDOW: "in a window", START: "at start-up"}
    stages = [
        *dict.fromkeys(stage for kind, stage in stage_of.items() if kind in run.kinds),
        "in another step",
    ]
    lines = []
    for protocol in dict.fromkeys(network.protocol for network in run.networks):
        rows = [row for row in run.rows if row.protocol == protocol]
        statuses = Counter(network.status for network in run.networks if network.protocol == protocol)
        loops = Counter(stage_of.get(row.kind, stages[-1]) for row in rows if row.loops)
        counts = len(rows), sum(not row.correct for row in rows), *(loops[stage] for stage in stages)
        networks = ", ".join(f"{count} {status}" for status, count in statuses.items())
        lines.append([protocol_name(protocol), networks, *(f"{count:,}" for count in counts)])
    headings = ["Protocol", "Networks", "Steps", "Wrong routes", *(f"Loop {stage}" for stage in stages)]
    problems = [
        f"{protocol_name(network.protocol)}, in {network.folder}/: {problem}"
        for network in run.networks
        for problem in network.problems
    ]
    if len(problems) > _MOST_PROBLEMS:
        problems[_MOST_PROBLEMS:] = [f"{len(problems) - _MOST_PROBLEMS} more are in manifest.json."]
    explanation = (
        "The columns after Networks count steps. After each step, every routing table is checked against "
        "shortest paths that are computed independently. Loops are sought at every instant, over all next "
        "hops for DNRP and over best next hops for ILS. A loop fails a run only if the protocol promises to have none."
    )
    problems += run.overloads
    body = [tag("div", bullets(problems), class_="warning")] if problems else []
    body += [table(headings, lines, labels=2), *(tag("p", text) for text in (explanation, *remarks(run)))]
    return Section("Checks", body)


def method_section(run: SavedRun) -> Section:
    margin = (
        f"The margin covers what the order of messages usually changes: a factor of {ORDER_MARGIN:g}, "
        f"or {OPERATIONS.margin:g} for operations. For stretch, which is a route's cost over that of the "
        f"shortest path, the margin is {STRETCH.margin:g}."
    )
    if run.choice.margin:
        margin = f"The margin was chosen with --margin: a factor of {run.choice.margin:g}."
    notes = [
        "An anchor is a router that announces a name prefix. A prefix with several anchors has that many replicas. "
        "A placement is one random choice of the anchors.",
        "A message is all that a router has for one neighbour at one time, however large. It is the paper's unit. "
        "An entry is what a message says about one prefix. "
        "Frames and message bytes are what the messages took when first sent. Wire bytes add retransmissions "
        "and acknowledgements.",
        "HELLOs are the periodic frames by which a router shows that it is alive. "
        "They are counted apart for every protocol, and are left out of the costs. The paper adds them to "
        "the messages of ILS, which makes ILS look more expensive there.",
        "Operations measure computing. A router counts one for each input that it handles, and one for each "
        "iteration in its code. A timeout is a neighbour that a router gave up on.",
        "The time until routes are right ends with the last change of any distance or best next hop. "
        "The convergence time ends when the messages stop.",
        "The time with a loop counts while any prefix has one. The time without a route counts while "
        "a router's best next hops lead to no anchor, although a path exists. It is a mean "
        "over all prefixes and the routers that are not their anchors.",
        "“State” counts what all routers store: their routes, the distances that their neighbours "
        "reported, and the links and prefixes in their link-state advertisements (LSAs).",
        "A link cuts an anchor off if its failure splits the network with an anchor on the smaller side. "
        "With several replicas, that anchor's prefixes may still be reachable elsewhere. A leaf is a "
        "router with one link, and that link is a leaf link. A core link is not a leaf link, and cuts no anchor off.",
        "A mean's confidence interval is Student's t interval, lengthened on the side of the rare, "
        "expensive events. It covers the error that comes from trying only a sample of the possible events, "
        "which shrinks as a run tries more of them. With three placements or more, it also covers the "
        "error that comes from the random choice of anchors.",
        "Every protocol meets the same events, so two protocols are compared by their differences, event by event. "
        f"A protocol is lower or higher if the {CONFIDENCE:.0%} interval of the difference excludes zero, "
        "and the ratio of the means is beyond a margin. The two draw if the ratio is within the margin, "
        f"at the same confidence. {margin}",
    ]
    return Section("How things are counted", [bullets(notes)])


def notes_section(run: SavedRun) -> Section:
    notes = [
        *(f"{run.manifest.topology.name}: {note}" for note in run.manifest.topology.notes),
        *run.manifest.notes,
    ]
    return Section("How the input was read", [bullets(notes)] if notes else [])


def repeat_section(run: SavedRun) -> Section:
    manifest = run.manifest
    topology = {f"topology {key}": value for key, value in manifest.as_written["topology"].items()}
    varied = {name: f"varied: {listed(map(value_text, values))}" for name, values in run.vary.items()}
    settings = {"started": manifest.started, **manifest.parameters, **varied, **topology}
    for name in ("daemons", "topology notes"):  # these have sections of their own
        settings.pop(name, None)
    versions = {name.replace("cores", "processors"): value for name, value in manifest.versions.items()}
    alike = "the same numbers" if run.simulated else "the same events, though real timing moves the numbers"
    advice = (
        f"With the same topology, input files and versions, this command gives {alike}. Each network's folder also has "
        "a scenario.toml, which dnrp run replays. A parameter that is “not set” had its default value. "
        "The hashes identify the run's input."
    )
    return Section(
        "Parameters, and how to repeat the run",
        [
            tag("pre", tag("code", repeat_command(run))),
            tag("p", advice),
            folded("Parameters", _settings_table(settings)),
            folded("Versions", _settings_table(versions)),
        ],
    )


def _settings_table(settings: dict[str, object]) -> Html:
    return table([], ([name, value_text(value)] for name, value in settings.items()), labels=2)


_OF_ALL = (
    "Each of a daemon's packets is one message, while a message of the testbed's own routers may fill many frames. "
    "So the verdicts against a daemon count frames and bytes, which mean the same for all. A daemon's operations, "
    "entries, state and timeouts cannot be measured, so they are empty and get no verdict. A daemon's "
    "times come mostly from its timers, which limit the load on a real network. The testbed's own routers "
    "have no such timers by default. They notice a loss of carrier at once, and a silent link after their hold time."
)
_BACKGROUND = (
    "The cost of an event leaves out what a protocol sends anyway. The table shows what the whole network "
    "sent in a second, "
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
