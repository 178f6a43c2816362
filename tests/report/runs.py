"""Run folders with made-up numbers, so that a test decides what was measured."""

import json
import re
from dataclasses import replace
from itertools import product

from experiments.analysis.loading import load_run
from experiments.planning.scenario import PAPER_KINDS
from experiments.storage.results import COLUMNS, Row, write_rows

_BLANK = Row(
    **dict.fromkeys(COLUMNS, 0)
    | {
        "placement": 1,
        "cuts_anchor": None,
        "core_wait_ms": None,
        "event": "start",
        "kind": "start",
        "link_class": "",
        "case": "",
        "correct": True,
    }
)
_COSTS = ("messages", "operations", "frames", "bytes", "wire_bytes", "convergence_ms", "routes_ms")
_EVENTS = {
    "prefix-add": "announce a{} /x",
    "prefix-delete": "withdraw a{} /x",
    "replica-add": "announce a{} /x",
    "link-failure": "link a b{} down",
    "link-recovery": "link a b{} up",
}
_ATT_COSTS = {
    "dnrp": {"core": 167, "leaf": 0, "anchor": 1073},
    "dnrp-lean": {"core": 80, "leaf": 0, "anchor": 500},
    "ils": {"core": 381, "leaf": 208, "anchor": 208},
}


def row(protocol="dnrp", replicas=1, cost=0, **columns):
    return replace(_BLANK, protocol=protocol, replicas=replicas, **dict.fromkeys(_COSTS, cost) | columns)


def as_the_paper_says(protocol, kind, replicas):
    if kind == "prefix-delete":
        return 600 if protocol == "ils" else 3000 - 400 * replicas
    return 100 if protocol == "dnrp" else 300 * replicas


def trial_rows(cost=as_the_paper_says, protocols=("dnrp", "ils"), counts=(1, 4), trials=6, kinds=PAPER_KINDS):
    rows = []
    for protocol in protocols:
        for replicas in counts:
            rows.append(row(protocol, replicas))
            steps = [(kind, trial) for kind in kinds for trial in range(1, trials + 1)]
            for step, (kind, trial) in enumerate(steps, 1):
                value = cost(protocol, kind, replicas) + trial
                link_class = ("core", "leaf")[trial % 2] if kind.startswith("link") else ""
                where = {"step": step, "trial": trial, "kind": kind, "link_class": link_class}
                where["cuts_anchor"] = trial == 1 if link_class else None
                rows.append(
                    row(
                        protocol,
                        replicas,
                        value,
                        event=_EVENTS[kind].format(trial),
                        **where,
                    )
                )
    return rows


def failures(cost, links=6, placements=1, protocols=("dnrp", "ils"), case=lambda link: "core", **shared):
    """`cost(protocol, placement, link)` for each failure. A case is core, leaf, anchor or bridge."""
    rows = []
    for protocol, placement in product(protocols, range(1, placements + 1)):
        rows.append(row(protocol, placement=placement, **shared))
        for link in range(1, links + 1):
            where = {"step": link, "trial": link, "placement": placement, "event": f"link a b{link} down"}
            where["link_class"] = "leaf" if case(link) in ("leaf", "anchor") else "core"
            where["cuts_anchor"] = case(link) in ("anchor", "bridge")
            rows.append(
                row(protocol, cost=cost(protocol, placement, link), kind="link-failure", **where, **shared)
            )
    return rows


def like_att(links=10, **options):
    """Four core links, four leaves, and two links that cut an anchor off."""
    cases = ["core"] * 4 + ["leaf"] * 4 + ["anchor"] * 2

    def cost(protocol, _, link):
        return _ATT_COSTS.get(protocol, _ATT_COSTS["ils"])[cases[link - 1]]

    return failures(cost, links, case=lambda link: cases[link - 1], **options)


def cells(html):
    """The text of each row of every table."""
    lines = re.findall("<tr>(.*?)\n</tr>", html)
    return [[re.sub("<.*?>", "", cell).strip() for cell in line.split("</td>")[:-1]] for line in lines]


def changed(rows, where, **columns):
    """New values, or functions of the row, in the rows whose columns match `where`."""
    return [
        replace(each, **{name: new(each) if callable(new) else new for name, new in columns.items()})
        if all(getattr(each, name) == value for name, value in where.items())
        else each
        for each in rows
    ]


def save_run(folder, rows, experiment="paper", problems=(), **entries):
    status = "failed" if problems else "finished"
    networks = [
        {"folder": f"network-{at}", "protocol": r.protocol, "replicas": r.replicas}
        | {"status": status, "problems": list(problems), "placement": r.placement, "varied": dict(r.varied)}
        | ({"trial": r.trial} if r.trial else {})
        for at, r in enumerate(rows)
        if r.step == 0
    ]
    vary = {}
    for name, value in dict.fromkeys(pair for r in rows for pair in r.varied):
        vary.setdefault(name, []).append(value)
    manifest = {
        "format": 1,
        "experiment": experiment,
        "command": ["dnrp", "experiment", experiment],
        "status": status,
        "parameters": {"backend": "sim", "hello": 1.0, "vary": vary},
        "topology": {
            "name": "made-up",
            "hash": "0",
            "nodes": 9,
            "links": 1000,
            "stand_in": False,
            "notes": [],
        },
        "versions": {},
        "networks": networks,
    }
    for key, value in entries.items():
        manifest[key] = manifest.get(key, {}) | value if isinstance(value, dict) else value
    folder.mkdir(exist_ok=True)
    (folder / "manifest.json").write_text(json.dumps(manifest))
    write_rows(folder / "results.csv", rows)
    return load_run(folder)
