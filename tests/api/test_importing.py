import subprocess
import sys
import sysconfig

import pytest

import dnrp
from tests.support import CHECKOUT

# An editable installation of release 0.1: it finds four packages in the checkout, and no others.
AS_RELEASE_0_1 = f"""
import sys
from importlib.machinery import PathFinder

class Finder:
    @staticmethod
    def find_spec(name, path=None, target=None):
        if name in ("router", "topologies", "emulation", "experiments"):
            return PathFinder.find_spec(name, [{str(CHECKOUT)!r}])

sys.path += {[sysconfig.get_path("purelib"), *(path for path in sys.path if path.endswith("-packages"))]!r}
sys.meta_path.append(Finder)
"""


def python(folder, program, *options):
    (folder / "script.py").write_text(program)
    return subprocess.run([sys.executable, *options, "script.py"], cwd=folder, capture_output=True, text=True)


def test_every_public_name_is_there():
    assert all(callable(getattr(dnrp, name)) for name in dnrp.__all__)
    assert not hasattr(dnrp, "Netwrok")


@pytest.mark.parametrize("mine", ["topologies.py", "router.py", "experiments/__init__.py"])
def test_a_file_that_hides_a_package_is_named(tmp_path, mine):
    (tmp_path / mine).parent.mkdir(exist_ok=True)
    (tmp_path / mine).write_text("raise SystemExit('it was run')")
    last_line = python(tmp_path, "import dnrp").stderr.splitlines()[-1]
    assert f"{tmp_path / mine.removesuffix('/__init__.py')} hides the testbed's own package" in last_line


def test_a_folder_of_data_hides_nothing(tmp_path):
    (tmp_path / "topologies").mkdir()
    done = python(tmp_path, "import dnrp, topologies; print(topologies.load('ring:3').name)")
    assert done.stdout == "ring:3\n", done.stderr


@pytest.mark.parametrize(
    "program",
    [
        "import topologies; print(topologies.load('ring:3').name)",
        "from experiments.cli import main; main(['topo', 'info', 'ring:3'])",
    ],
)
def test_a_checkout_that_was_set_up_with_release_0_1_still_works(tmp_path, program):
    done = python(tmp_path, AS_RELEASE_0_1 + program, "-I", "-S")
    assert "ring:3" in done.stdout, done.stderr
