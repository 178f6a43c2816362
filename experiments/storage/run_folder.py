"""A run's folder and its manifest."""

import fcntl
import json
import os
import shlex
from datetime import datetime
from functools import cache
from itertools import count
from pathlib import Path
from typing import Any

import msgspec

from dnrp_common.errors import InputError, RunFailed
from dnrp_common.files import make_folder, move, replace_file, shortened
from dnrp_common.wording import listed
from experiments.planning.grid import Plan
from experiments.planning.jobs import Job
from experiments.planning.parameters import units_of
from experiments.planning.protocols import code_flags, traits_of
from experiments.storage.manifest import FORMAT, MANIFEST_FILE, RULES, Manifest, read_manifest
from experiments.storage.provenance import other_code, other_software, versions
from experiments.storage.results import RESULTS_FILE, Row, read_rows
from experiments.storage.side_tables import SIDE_TABLES
from experiments.storage.tables import GrowingTable, join_tables
from topologies import Topology

NETWORK_FILE = "network.json"
FAILURE_FILE = "failure.toml"
EXPERIMENT_FILE = "experiment.py"


class RunFolder:
    def __init__(self, plan: Plan, out: Path | None, resume: bool) -> None:
        """Without `out`, a new folder in runs/."""
        self.plan, self.jobs, experiment = plan, plan.jobs, plan.workload.name
        self.manifest: dict[str, Any] = {
            "format": FORMAT,
            "rules": RULES,
            "experiment": experiment,
            "summary": plan.workload.summary if plan.workload.file else "",
            "measured_kinds": plan.measured_kinds,
            "command": plan.command,
            "started": datetime.now().astimezone().isoformat(timespec="seconds"),
            "status": "running",
            "seed": plan.parameters["seed"],
            "parameters": json.loads(json.dumps(plan.parameters)),
            "non_default": plan.non_default,
            "units": units_of(plan.workload.parameters),
            "comparison": msgspec.to_builtins(plan.comparison),
            "traits": _traits(plan),
            "topology": _describe_all([job.script.topology for job in self.jobs]),
            "notes": list(plan.workload.notes),
            "versions": versions({job.options.protocol for job in self.jobs}),
        }
        try:
            self.path = out.resolve() if out else new_folder(experiment)
            make_folder(self.path)
            self._lock = os.open(self.path, os.O_RDONLY | os.O_DIRECTORY)
        except OSError as error:
            raise InputError(f"cannot make the folder {error.filename}: {error.strerror}") from None
        try:
            self._claim(resume)
            if plan.workload.file:
                plan.workload.file.save(self.path / EXPERIMENT_FILE)
        except BaseException:
            os.close(self._lock)
            raise

    def _claim(self, resume: bool) -> None:
        try:
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"another run is writing to {self.shown}") from None
        except OSError:
            pass  # a file system without locks
        if not any(self.path.iterdir()):
            return
        if not resume:
            raise InputError(
                f"{self.shown} is not empty; choose another --out, or add --resume to go on with it"
            )
        earlier = read_manifest(self.path)
        if code := other_code(earlier.versions):
            raise InputError(
                f"cannot resume {self.shown}: it was begun with {code}, which may count differently. "
                "Go back to that code, or start anew in another --out"
            )
        if differences := self._differences(earlier):
            raise InputError(
                f"cannot resume {self.shown}: it was run with another {listed(differences)}. "
                "Repeat its own command, or start anew in another --out"
            )
        if note := earlier.resumed or other_software(earlier.versions):
            self.manifest["resumed"] = note
        self.manifest |= {"started": earlier.started, "side_by_side": earlier.side_by_side}
        for job in self.unfinished():
            self._set_aside(job)

    def _differences(self, earlier: Manifest) -> list[str]:
        differences = [] if earlier.experiment == self.plan.workload.name else ["experiment"]
        if earlier.topology.hash != self.manifest["topology"]["hash"]:
            differences.append("topology")
        for name, now in self.manifest["parameters"].items():
            if (then := earlier.parameters.get(name)) != now:
                differences.append(f"{name} ({then})" if isinstance(then, int | float) else name)
        if len(differences) > 1 and "events_hash" in differences:  # the others explain it
            differences.remove("events_hash")
        hashes = {each.folder: each.topology.hash for each in earlier.networks}
        if not differences and any(
            hashes.get(job.name) not in (None, job.script.topology.digest) for job in self.jobs
        ):
            differences.append("topology")
        return differences

    @property
    def shown(self) -> Path:
        """The folder's path for messages: short, if it lies below the working directory."""
        return shortened(self.path)

    def failure(self, job: Job, kept: bool = True) -> RunFailed:
        """The problems, and then the commands that lead on from there. The last is the best to type next."""
        outcome = self.outcome(job)
        lines = [f"{job.protocol}: " + "\n".join(outcome["problems"])]
        if kept:
            replay = [str(shortened(self.folder_of(job) / FAILURE_FILE)), *code_flags(job.options)]
            if job.options.key:  # no file of the run holds the key
                flag = self.plan.command.index("--key-file")
                replay += self.plan.command[flag : flag + 2]
            run = shlex.join([str(self.shown), *(["--trust"] if job.options.user_paths else [])])
            lines.append(f"To replay it: dnrp run {shlex.join(replay)}")
            lines.append(f"To open it just before the step that failed: dnrp shell --run {run}")
            if outcome.get("steps", 0) > 1:  # more than start-up
                lines.append(f"To cut it down to the events that matter: dnrp shrink {run}")
        return RunFailed("\n".join(lines))

    def folder_of(self, job: Job) -> Path:
        return self.path if len(self.jobs) == 1 else self.path / job.name

    def outcome(self, job: Job) -> dict[str, Any]:
        try:
            return dict(json.loads((self.folder_of(job) / NETWORK_FILE).read_bytes()))
        except (FileNotFoundError, ValueError):
            return {
                "protocol": job.protocol,
                "replicas": job.replicas,
                "status": "unfinished",
                "problems": [],
            }

    def unfinished(self) -> list[Job]:
        return [job for job in self.jobs if self.outcome(job)["status"] != "finished"]

    def rows_of(self, job: Job) -> list[Row]:
        path = self.folder_of(job) / RESULTS_FILE
        return read_rows(path, self.plan.parameters["vary"]) if path.exists() else []

    def joined_results(self) -> GrowingTable[Row]:
        """Write the run's results.csv from those of its several networks."""
        rows = [row for job in self.jobs for row in self.rows_of(job)]
        return GrowingTable(self.path / RESULTS_FILE, Row, rows, self.plan.parameters["vary"])

    def save(self, status: str) -> None:
        """Gather what the networks have written into the manifest and the run's own tables."""
        self.manifest["status"] = status
        describe = cache(_describe)  # thousands of networks may share a topology
        self.manifest["networks"] = [
            {
                "name": job.name,
                "folder": str(self.folder_of(job).relative_to(self.path)),
                **{key: value for key, value in self.outcome(job).items() if key != "overhead_ms"},
                "placement": job.placement,
                **({"trial": job.trial} if job.trial else {}),
                **self._protocol_file(job),
                "varied": dict(job.varied),
                "topology": describe(job.script.topology),
                "population": job.script.population,
            }
            for job in self.jobs
        ]
        replace_file(self.path / MANIFEST_FILE, json.dumps(self.manifest, indent=2).encode() + b"\n")
        if len(self.jobs) > 1:
            self.joined_results()
            for name in SIDE_TABLES:
                join_tables(self.path / name, (self.folder_of(job) / name for job in self.jobs))

    def _protocol_file(self, job: Job) -> dict[str, str]:
        """Where the user's own file is, so that `reload` in a shell on this run can read it."""
        path = job.options.user_paths.get("protocol")
        return {"protocol_file": os.path.relpath(path, self.path)} if path else {}

    def close(self) -> None:
        os.close(self._lock)

    def _set_aside(self, job: Job) -> None:
        """A network cannot go on from the middle. What it wrote is kept under another name."""
        folder = self.folder_of(job)
        kept = [
            p for p in folder.glob("*") if p.name != MANIFEST_FILE and not p.name.startswith("unfinished-")
        ]
        if kept:
            aside = next(p for n in count(1) if not (p := self.path / f"unfinished-{job.name}-{n}").exists())
            make_folder(aside)
            for path in kept:
                move(path, aside / path.name)


def new_folder(experiment: str) -> Path:
    stem = f"{experiment}-{datetime.now():%Y%m%d-%H%M%S}"
    for number in count(1):
        path = Path("runs").resolve() / (stem if number == 1 else f"{stem}-{number}")
        try:
            make_folder(path, exist_ok=False)
        except FileExistsError:
            continue
        return path
    raise AssertionError


def _traits(plan: Plan) -> dict[str, Any]:
    specs = {job.protocol: job.options.protocol for job in plan.jobs}
    versions = {label: about["version"] for label, about in plan.parameters.get("daemons", {}).items()}
    return {
        label: msgspec.to_builtins(traits_of(spec, versions.get(label, ""))) for label, spec in specs.items()
    }


def _describe(topology: Topology) -> dict[str, Any]:
    graph = topology.graph
    return {
        "name": topology.name,
        "hash": topology.digest,
        "nodes": len(graph),
        "links": graph.number_of_edges(),
    }


def _describe_all(topologies: list[Topology]) -> dict[str, Any]:
    distinct = list({topology.digest: topology for topology in topologies}.values())
    stand_in = any(topology.stand_in for topology in distinct)
    if len(distinct) == 1:
        return {**_describe(distinct[0]), "stand_in": stand_in, "notes": list(distinct[0].notes)}
    notes = dict.fromkeys(f"{topology.name}: {note}" for topology in distinct for note in topology.notes)
    return {"name": "varied", "hash": None, "stand_in": stand_in, "notes": list(notes)}
