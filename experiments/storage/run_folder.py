"""A run's folder and its manifest."""

import fcntl
import json
import os
import platform
import sys
from collections.abc import Sequence
from datetime import datetime
from importlib import metadata
from itertools import count
from pathlib import Path
from typing import Any

from dnrp_common.errors import InputError
from dnrp_common.files import make_folder, move, replace_file
from dnrp_common.text import read_text
from experiments.running.runner import NETWORK_FILE, Job
from experiments.storage.results import RESULTS_FILE, Row, read_rows, write_rows
from router.layers import VERSION as WIRE_VERSION
from topologies import Topology

FORMAT = 1
MANIFEST_FILE = "manifest.json"
_PACKAGES = ("dnrp-testbed", "mininet", "networkx", "scapy", "matplotlib")
_SAME_ON_RESUMING = ("experiment", "parameters", "topology")


def read_manifest(folder: Path) -> dict[str, Any]:
    path = folder / MANIFEST_FILE
    if not path.is_file():
        raise InputError(f"{folder} is not a run's folder: it has no {MANIFEST_FILE}")
    text, _ = read_text(path)
    try:
        manifest = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is damaged: {error}") from None
    found = manifest.get("format") if isinstance(manifest, dict) else None
    if found != FORMAT:
        raise InputError(f"{path} has format {found!r}, and this release reads format {FORMAT}")
    if missing := [key for key in (*_SAME_ON_RESUMING, "networks", "status") if key not in manifest]:
        raise InputError(f"{path} is damaged: it has no {missing[0]!r}")
    return dict(manifest)


class RunFolder:
    def __init__(
        self, experiment: str, parameters: dict[str, Any], jobs: Sequence[Job], out: Path | None, resume: bool
    ) -> None:
        self.jobs = jobs
        self.manifest: dict[str, Any] = {
            "format": FORMAT,
            "experiment": experiment,
            "command": ["dnrp", *sys.argv[1:]],
            "started": datetime.now().astimezone().isoformat(timespec="seconds"),
            "status": "running",
            "seed": jobs[0].options.seed,
            "parameters": json.loads(json.dumps(parameters)),
            "topology": _describe_all([job.scenario.topology for job in jobs]),
            "versions": _versions(),
        }
        if resume and out is None:
            raise InputError("--resume needs --out, the folder of the run to go on with")
        try:
            self.path = out.resolve() if out else _new_default_folder(experiment)
            make_folder(self.path)
            self._lock = os.open(self.path, os.O_RDONLY | os.O_DIRECTORY)
        except OSError as error:
            raise InputError(f"cannot make the folder {error.filename}: {error.strerror}") from None
        try:
            self._claim(resume)
        except BaseException:
            os.close(self._lock)
            raise

    def _claim(self, resume: bool) -> None:
        try:
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"another run is writing to {self.path}") from None
        except OSError:
            pass  # a file system without locks
        if not any(self.path.iterdir()):
            return
        if not resume:
            raise InputError(
                f"{self.path} is not empty; choose another --out, or add --resume to go on with it"
            )
        earlier = read_manifest(self.path)
        for key in _SAME_ON_RESUMING:
            if earlier[key] != (now := self.manifest[key]):
                what = [k for k in now if now[k] != earlier[key].get(k)] if key == "parameters" else [key]
                raise InputError(f"cannot resume {self.path}: it was run with another {' and '.join(what)}")
        self.manifest["started"] = earlier.get("started")
        for job in self.unfinished():
            self._set_aside(job)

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
        return read_rows(path) if path.exists() else []

    def save(self, status: str) -> None:
        """Gather what the networks have written into the manifest and the one table."""
        self.manifest["status"] = status
        self.manifest["networks"] = [
            {
                "folder": str(self.folder_of(job).relative_to(self.path)),
                **{key: value for key, value in self.outcome(job).items() if key != "overhead_ms"},
            }
            for job in self.jobs
        ]
        replace_file(self.path / MANIFEST_FILE, json.dumps(self.manifest, indent=2).encode() + b"\n")
        if len(self.jobs) > 1:
            write_rows(self.path / RESULTS_FILE, [row for job in self.jobs for row in self.rows_of(job)])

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


def _new_default_folder(experiment: str) -> Path:
    stem = f"{experiment}-{datetime.now():%Y%m%d-%H%M%S}"
    for number in count(1):
        path = Path("runs").resolve() / (stem if number == 1 else f"{stem}-{number}")
        try:
            make_folder(path, exist_ok=False)
        except FileExistsError:
            continue
        return path
    raise AssertionError


def _describe_all(topologies: list[Topology]) -> dict[str, Any]:
    first = topologies[0]
    if len({topology.digest for topology in topologies}) > 1:
        return {"name": "varied", "hash": None, "stand_in": False, "notes": []}
    return {
        "name": first.name,
        "hash": first.digest,
        "nodes": len(first.graph),
        "links": first.graph.number_of_edges(),
        "stand_in": first.stand_in,
        "notes": list(first.notes),
    }


def _versions() -> dict[str, object]:
    versions: dict[str, object] = {"wire_format": WIRE_VERSION, "python": platform.python_version()}
    for package in _PACKAGES:
        try:
            versions[package] = metadata.version(package)
        except metadata.PackageNotFoundError:
            versions[package] = None
    return {**versions, "kernel": platform.release(), "cores": os.cpu_count()}
