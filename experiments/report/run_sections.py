"""The parts of report.html about the run itself: its checks, how things are counted, how to repeat it."""

import shlex
from collections import Counter

from experiments.report.intervals import METHOD
from experiments.report.markup import Html, Section, bullets, folded, table, tag
from experiments.report.measures import listed, protocol_name
from experiments.report.saved_run import SavedRun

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
    return Section("Checks", [*failures, table(headings, lines, labels=2), tag("p", explanation)])


def method_section(run: SavedRun) -> Section:
    notes = [
        "A message is all that a router has for one neighbour at one time, however large: the paper's unit. "
        "Frames and bytes are what the messages took, without retransmissions and acknowledgements.",
        "HELLOs are counted apart for both protocols, and are left out of the costs. The paper adds them to "
        "the messages of ILS, which makes ILS look dearer there.",
        "An operation is one event handled, or one pass through the body of a loop.",
        "Simulated convergence time holds link delays and timers, but no computing time, which favours the "
        "protocol that computes more."
        if run.simulated
        else "Convergence time on Mininet includes computing, by routers that all share one machine's cores.",
    ]
    if run.has_trials:
        notes += [
            f"Ranges are {METHOD}. A few events cost far more than the rest, so the ranges are lopsided, and "
            "too narrow if the trials missed those events. One trial gives none.",
            "Every protocol meets the same event in the same trial, so protocols are compared by the interval "
            "of their differences, trial by trial. Each replica count is judged apart, with no correction for "
            "the number of comparisons.",
            "A leaf link is the only link of one of its routers; all others are core links.",
        ]
    else:
        notes.append(
            "These steps follow a script and depend on one another, so their means have no intervals."
        )
    return Section("How things are counted", [bullets(notes)])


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
    return table([], ([name, _setting(value)] for name, value in settings.items()), labels=2)


def _setting(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list):
        return listed(value) if value else "none"
    return "not set" if value is None else str(value)
