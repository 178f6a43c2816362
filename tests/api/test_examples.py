import shutil
import subprocess
import sys

from tests.support import CHECKOUT


def test_the_study_is_short_and_ends_in_a_plot(tmp_path):
    script = shutil.copy(CHECKOUT / "examples/study.py", tmp_path)
    done = subprocess.run([sys.executable, script], cwd=tmp_path, capture_output=True, text=True, check=True)
    assert done.stdout == ""
    assert sorted(path.name for path in tmp_path.iterdir()) == ["study.png", "study.py"]
    assert len((tmp_path / "study.py").read_text().splitlines()) < 30


def test_the_tests_of_a_protocol_pass_away_from_the_checkout(tmp_path):
    for name in ("test_protocol.py", "distance_vector.py"):
        shutil.copy(CHECKOUT / "examples" / name, tmp_path)
    done = subprocess.run([sys.executable, "-m", "pytest"], cwd=tmp_path, capture_output=True, text=True)
    assert "2 passed" in done.stdout, done.stdout
