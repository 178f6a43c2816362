"""Fills in what earlier releases did not record, so that all other code can take every run for a current one."""

import json
from collections import Counter, defaultdict
from collections.abc import Hashable
from dataclasses import replace
from pathlib import Path
from typing import Any

from emulation.routers.protocols import NAMES
from experiments.planning.parameters import NETWORK, units_of
from experiments.planning.protocols import PLUGINS, Traits, traits_of
from experiments.planning.scenario import LINK_FAILURE, LINK_RECOVERY, PAPER_KINDS, PREFIX_ADD, START
from experiments.storage.manifest import Manifest, SavedNetwork
from experiments.storage.results import Row
from experiments.storage.run_folder import NETWORK_FILE
from experiments.storage.tables import R, read_table

# Release 0.1 did not record which parameters differed from their defaults. These are its defaults.
_FIRST_DEFAULTS = {
    "seed": 1,
    "hello": 1,
    "hold": None,
    "loss": 0,
    "duplicate": 0,
    "reorder": 0,
    "timeout": 120,
    "cache": 1000,
    "signed": False,
    "anchors": 30,
    "replicas": [1],
    "trials": None,
    "graphs": None,
}
_UNITS_OF_CHURN_AND_DELIVERY = {
    **dict.fromkeys(["duration", "window", "repair", "interval"], "s"),
    **dict.fromkeys(["failures", "crashes", "changes", "moves"], "an hour"),
}


def complete_manifest(manifest: Manifest, folder: Path) -> None:
    if manifest.as_written.get("non_default") is None:
        given = manifest.parameters
        manifest.non_default = {
            name: given[name] for name, usual in _FIRST_DEFAULTS.items() if given.get(name, usual) != usual
        }
    for name in PLUGINS:  # releases up to 0.3 had only the default
        manifest.as_written["parameters"].setdefault(name, NETWORK[name].default)
    manifest.units = manifest.units or units_of(NETWORK) | _UNITS_OF_CHURN_AND_DELIVERY
    if not (names_kinds := "measured_kinds" in manifest.as_written):
        manifest.measured_kinds = [kind for kind in PAPER_KINDS if manifest.experiment in (kind, "paper")]
    for network in manifest.networks:
        network.name = network.name or network.folder
        network.steps = network.steps or _rows_written(network, folder)
        if not network.topology.name:
            network.topology = manifest.topology
        for kind in () if names_kinds else (LINK_FAILURE, LINK_RECOVERY):
            network.population[kind] = network.population.get(kind) or network.topology.links
        if network.protocol not in manifest.traits:
            manifest.traits[network.protocol] = _traits_by_name(network.protocol, manifest)


def _traits_by_name(label: str, manifest: Manifest) -> Traits:
    """The name decides the family, and no protocol has a parent, so that the run keeps the verdicts it had."""
    name, daemon = label.partition(":")[0], manifest.known.daemons.get(label)
    if name not in NAMES:  # a user's code is not run to find out more
        return Traits(family="dnrp" if name.startswith("dnrp") else name)
    traits = traits_of(name, daemon.version if daemon else "")
    traits.built_on = []
    return traits


def _rows_written(network: SavedNetwork, folder: Path) -> int:
    try:
        path = network.file(folder, NETWORK_FILE)
        return len(json.loads(path.read_bytes() if path else b"")["overhead_ms"])
    except (OSError, ValueError, LookupError, TypeError, RecursionError):
        return int(network.status == "finished")


def with_cases(rows: list[Row], manifest: Manifest) -> list[Row]:
    """A trial's step that has no `case` is told from the others by its event."""

    def case_of(row: Row) -> str:
        # Each trial gives its new prefix another name. With one replica, only the anchor makes a difference.
        return row.event.rpartition(" ")[0] if (row.kind, row.replicas) == (PREFIX_ADD, 1) else row.event

    if not manifest.measured_kinds or any(row.case for row in rows):
        return rows
    return [row if row.kind == START else replace(row, case=case_of(row)) for row in rows]


def with_networks(rows: list[R], manifest: Manifest, path: Path) -> list[R]:
    """The rows of the run's table at `path`, each with its column `network`. It is empty if no network fits."""
    fitting = defaultdict(list)
    for network in manifest.networks:
        setting = network.protocol, network.replicas, network.placement, manifest.varied_in(network)
        fitting[setting, network.trial].append(network)
    own_rows: dict[str, set[R]] = {}
    placed: Counter[Hashable] = Counter()

    def is_in_own_table(row: R, network: SavedNetwork) -> bool:
        if network.name not in own_rows:
            own = network.file(path.parent, path.name)
            own_rows[network.name] = set(read_table(own, type(row), manifest.vary) if own else ())
        return row in own_rows[network.name]

    def network_of(row: Any) -> str:
        setting = row.protocol, row.replicas, row.placement, row.varied
        networks = fitting.get((setting, None)) or fitting.get((setting, row.trial), [])
        if row.network in (each.name for each in networks):
            return str(row.network)
        if len(networks) > 1:  # chaos on several graphs, where only a network's own table has the answer
            networks = [each for each in networks if is_in_own_table(row, each)] or networks
            networks = sorted(networks, key=lambda each: placed[each.name, row.step])
            placed[networks[0].name, row.step] += 1
        return networks[0].name if networks else ""

    return [row if (name := network_of(row)) == row.network else replace(row, network=name) for row in rows]
