import os
from pathlib import Path

import pytest

import topologies


@pytest.fixture
def read(tmp_path):
    """Load a topology from text or bytes. The default name has no suffix: content decides the format."""

    def load(content, name="net", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return topologies.load(name, base=tmp_path, **options)

    return load


@pytest.fixture
def links():
    """A topology's links as {"a|b": value of one attribute}."""

    def of(topology, attribute="cost"):
        return {"|".join(sorted((a, b))): value for a, b, value in topology.graph.edges(data=attribute)}

    return of


@pytest.fixture
def home(tmp_path, monkeypatch):
    """A user who has never fetched att."""
    for variable in ("DNRP_TOPOLOGY_PATH", "SUDO_UID"):
        monkeypatch.delenv(variable, raising=False)
    monkeypatch.setenv("HOME", str(tmp_path))
    return tmp_path


@pytest.fixture
def samples():
    for folder in filter(None, os.environ.get("DNRP_TOPOLOGY_PATH", "").split(os.pathsep)):
        if Path(folder, "samples", "index.tsv").exists():
            return Path(folder, "samples")
    pytest.skip("the published files are third-party data, and DNRP_TOPOLOGY_PATH has no samples/index.tsv")
