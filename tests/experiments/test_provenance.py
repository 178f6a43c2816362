"""A run says which software made it, and is never mixed with the work of other code."""

import json
import shutil
from importlib import metadata
from pathlib import Path

import pytest
from distributed import LocalCluster

import dnrp
from experiments.running.conductor import Observer
from experiments.storage.provenance import code_hash
from tests.support import CHECKOUT

SMALL = {"backend": "sim", "topology": "ring:4", "prefixes": 2, "trials": 1, "protocol": "dnrp"}


def test_the_code_hash_follows_the_source_and_nothing_else(tmp_path):
    def hash_of(name, files):
        for path, source in files.items():
            (tmp_path / name / path).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name / path).write_bytes(source)
        return code_hash(tmp_path / name)

    plain = {"router/a.py": b"x = 1\n"}
    beside = {"router/.ipynb_checkpoints/a.py": b"", "router/a copy.py": b"", "mine.py": b""}
    assert hash_of("plain", plain) == hash_of("windows", {"router/a.py": b"x = 1\r\n", **beside})
    assert hash_of("plain", plain) != hash_of("edited", {"router/a.py": b"x = 2\n"})
    assert hash_of("plain", plain) != hash_of("renamed", {"router/b.py": b"x = 1\n"})


def test_the_manifest_names_the_code_and_the_libraries_of_libraries():
    versions = dnrp.experiment("link-failure", **SMALL).manifest["versions"]
    assert versions["code"] == code_hash()
    for name in ("dnrp-testbed", "topohub", "python-ndn", "scipy", "numpy", "pillow"):
        assert versions[name] == metadata.version(name)
    assert "ruff" not in versions


def test_a_run_of_an_earlier_release_is_not_resumed_and_stays_as_it_was(tmp_path):
    out = shutil.copytree(CHECKOUT / "tests/experiments/stored/format-1", tmp_path / "out")
    before = {path: path.read_bytes() for path in out.iterdir()}
    with pytest.raises(dnrp.InputError, match=r"begun with other code \(release 0\.1"):
        dnrp.experiment("link-failure", **SMALL, capture=True, out=out, resume=True)
    assert {path: path.read_bytes() for path in out.iterdir()} == before


def test_resuming_notes_other_libraries_and_refuses_other_code(tmp_path):
    def resume_after(**versions):
        manifest = json.loads(Path(tmp_path, "manifest.json").read_text())
        manifest["versions"] |= versions
        Path(tmp_path, "manifest.json").write_text(json.dumps(manifest))
        return dnrp.experiment("link-failure", **SMALL, out=tmp_path, resume=True)

    dnrp.experiment("link-failure", **SMALL, out=tmp_path)
    assert (
        "networkx 1.0" in resume_after(networkx="1.0", commit="only the manual changed").manifest["resumed"]
    )
    with pytest.raises(dnrp.InputError, match="code hash 0123"):
        resume_after(code="0123")


def test_a_dask_worker_with_other_code_is_refused_even_if_it_comes_late(tmp_path, monkeypatch):
    local = {"processes": False, "protocol": "tcp", "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(n_workers=1, **local) as cluster:
        # The run's side claims another hash. The worker, in this process, works out the true one.
        monkeypatch.setattr("experiments.running.sweep.code_hash", lambda: "0123")
        with pytest.raises(dnrp.InputError, match="does not run this code"):
            dnrp.experiment("link-failure", **SMALL, scheduler=cluster.scheduler_address, out=tmp_path / "a")
        assert not (tmp_path / "a").exists()
        monkeypatch.setattr("experiments.running.sweep.code_hash", iter([code_hash(), "0123"]).__next__)
        with pytest.raises(dnrp.RunFailed, match="the worker runs other code"):
            dnrp.experiment("link-failure", **SMALL, scheduler=cluster.scheduler_address)


def test_the_copy_of_a_protocol_is_what_ran_even_if_the_file_is_edited_meanwhile(tmp_path):
    mine = Path(shutil.copy(CHECKOUT / "examples/distance_vector.py", tmp_path))
    original = mine.read_bytes()

    class Editor(Observer):
        def heard(self, job, news):
            mine.write_text("half-written")

    keywords = SMALL | {"protocol": mine, "placements": 2, "jobs": 1}
    dnrp.experiment("prefix-add", **keywords, out=tmp_path / "run", progress=Editor())
    assert [copy.read_bytes() for copy in tmp_path.glob("run/*/protocol.py")] == [original] * 2
