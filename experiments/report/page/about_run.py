"""The parts of report.html about the run itself: its checks, how things are counted, how to repeat it."""

import shlex
from collections import Counter

from dnrp_common.wording import counted
from experiments.analysis.captions import interval_note, time_note
from experiments.analysis.measures import protocol_name, value_text
from experiments.analysis.saved_run import SavedRun
from experiments.report.page.markup import Html, Section, bullets, folded, table, tag

_MOST_PROBLEMS = 20


def checks_section(run: SavedRun) -> Section:
    lines = []
    for protocol in dict.fromkeys(network.protocol for network in run.networks):
        rows = [row for row in run.rows if row.protocol == protocol]
        statuses = Counter(network.status for network in run.networks if network.protocol == protocol)
        counts = (
            len(rows),
            sum(not row.correct for row in rows),
            sum(row.loops > 0 for row in rows),
            sum(row.unnoticed_links > 0 for row in rows),
        )
        networks = ", ".join(f"{count} {status}" for status, count in statuses.items())
        lines.append([protocol_name(protocol), networks, *(f"{count:,}" for count in counts)])
    headings = ["Protocol", "Networks", "Steps", "Wrong routes", "With a loop", "Silent link unnoticed"]
    problems = [
        f"{protocol_name(network.protocol)}, in {network.folder}/: {problem}"
        for network in run.networks
        for problem in network.problems
    ]
    if len(problems) > _MOST_PROBLEMS:
        problems[_MOST_PROBLEMS:] = [f"{len(problems) - _MOST_PROBLEMS} more are in manifest.json."]
    explanation = (
        "The columns count steps. After each, every table is checked against independent shortest paths. "
        "Loops are sought at every instant, over all next hops for DNRP and over best next hops for ILS; "
        "they fail a run only if the protocol promises to have none."
    )
    failures = [tag("div", bullets(problems), class_="warning")] if problems else []
    body = [*failures, table(headings, lines, labels=2), tag("p", explanation)]
    if drops := sum(row.queue_drops or 0 for row in run.rows):
        body.append(tag("p", f"Full queues dropped {counted(drops, 'frame')}; see the column queue_drops."))
    if lost := sum(row.uncaptured_frames or 0 for row in run.rows):
        text = f"Links discarded {counted(lost, 'routing frame')} as they lost carrier or overflowed"
        body.append(tag("p", f"{text}; see the column uncaptured_frames."))
    return Section("Checks", body)


def method_section(run: SavedRun) -> Section:
    notes = [
        "A message is all that a router has for one neighbour at one time, however large: the paper's unit. "
        "Frames and message bytes are what the messages took when first sent. Wire bytes add retransmissions "
        "and acknowledgements.",
        "HELLOs are counted apart for every protocol, and are left out of the costs. The paper adds them to "
        "the messages of ILS, which makes ILS look more expensive there.",
        "An operation is one event handled, or one pass through the body of a loop. A timeout is a neighbour "
        "that a router gave up on.",
        "Routes are right after the last change of any distance or best next hop. Convergence is when the "
        f"messages stop. {time_note(run)}",
        "A link cuts an anchor off if its failure splits the network with an anchor on the smaller side; with "
        "several replicas, the anchor's prefixes may still be reachable elsewhere. Of the other links, a leaf "
        "link is the only link of one of its routers, and the rest are core links.",
        interval_note(run),
    ]
    if run.has_trials:
        notes += [
            "An interval is Student's t, lengthened on the side of the rare, expensive events. It allows for "
            "the draw of events, less so the nearer the run comes to a census, and for the draw of anchors if "
            "there are several placements. An event that was drawn twice counts once. Each case of a link event "
            "holds only some of the trials, so its interval needs more of them to be trusted.",
            "Every protocol meets the same events in the same placements, so protocols are compared by their "
            "differences, event by event. Each replica count and each varied value is judged apart.",
        ]
    return Section("How things are counted", [bullets(filter(None, notes))])


def repeat_section(run: SavedRun) -> Section:
    manifest = run.manifest
    topology = {f"topology {key}": value for key, value in manifest["topology"].items()}
    settings = {"started": manifest.get("started"), **manifest["parameters"], **topology}
    alike = "the same numbers" if run.simulated else "the same events, though real timing moves the numbers"
    advice = (
        f"With the same topology, input files and versions, this gives {alike}. Each network's folder also has "
        "a scenario.toml, which dnrp run replays."
    )
    return Section(
        "Parameters, and how to repeat the run",
        [
            tag("pre", tag("code", repeat_command(run))),
            tag("p", advice),
            _settings_table(settings),
            folded("Versions", _settings_table(manifest["versions"])),
        ],
    )


def repeat_command(run: SavedRun) -> str:
    """Without --out, since a run never writes into an earlier one's folder."""
    words, given = [] if run.simulated else ["sudo"], iter(run.manifest["command"])
    for word in given:
        if word == "--out":
            next(given, None)
        elif word != "--resume" and not word.startswith("--out="):
            words.append(word)
    return shlex.join(words)


def _settings_table(settings: dict[str, object]) -> Html:
    return table([], ([name, value_text(value)] for name, value in settings.items()), labels=2)
