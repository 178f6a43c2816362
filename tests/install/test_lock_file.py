"""requirements.lock agrees with setup.py. If not, run scripts/lock.sh."""

import runpy

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.support import CHECKOUT

LOCK = (CHECKOUT / "requirements.lock").read_text()


@pytest.fixture
def declared(monkeypatch):
    arguments = {}
    monkeypatch.setattr("setuptools.setup", arguments.update)
    runpy.run_path(str(CHECKOUT / "setup.py"))
    groups = [arguments["install_requires"], *arguments["extras_require"].values()]
    return [Requirement(line) for group in groups for line in group]


def pins(containing=""):
    lines = [line.partition("#")[0].strip() for line in LOCK.splitlines() if containing in line]
    return [Requirement(line) for line in lines if line]


@pytest.mark.parametrize("python", ["3.10", "3.11", "3.12", "3.13", "3.14"])
def test_each_library_has_one_version_within_its_range(declared, python):
    def applies(requirement):
        environment = {"python_version": python, "python_full_version": f"{python}.1"}
        return not requirement.marker or requirement.marker.evaluate(environment)

    locked = list(filter(applies, pins()))
    for wanted in filter(applies, declared):
        found = [
            spec for pin in locked if pin.name == canonicalize_name(wanted.name) for spec in pin.specifier
        ]
        assert [spec.operator for spec in found] == ["=="], f"{wanted} is not locked: run scripts/lock.sh"
        assert wanted.specifier.contains(found[0].version, prereleases=True), f"{wanted}: run scripts/lock.sh"


def test_no_library_stays_locked_after_it_left_setup_py(declared):
    assert {pin.name for pin in pins("(setup.py)")} == {canonicalize_name(each.name) for each in declared}


def test_the_lock_file_names_no_index():
    assert "://" not in LOCK
