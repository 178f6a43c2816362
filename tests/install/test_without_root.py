"""Real packets for a user who has no root, under Linux's usual limits on sockets."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from dnrp_common.errors import InputError
from emulation.namespaces import runtime
from tests.support import CHECKOUT, DNRP, read_results

pytestmark = pytest.mark.mininet


class Student:
    """Has a new user id and no privileges, but the files of the checkout's owner, so as to read it."""

    def __init__(self, home):
        self.home, self.id, owner = home, 1_000_000 + os.getpid(), CHECKOUT.stat()
        os.chown(home, owner.st_uid, owner.st_gid)
        self._become = ["setpriv", f"--reuid={owner.st_uid}", f"--regid={owner.st_gid}", "--clear-groups"]
        self._become += ["unshare", f"--map-user={self.id}", f"--map-group={self.id}"]

    def run(self, *command, typed=""):
        path = f"{Path(__file__).with_name('usual_limits')}:{CHECKOUT}"
        # SUDO_UID is what `sudo -u student` leaves behind.
        environment = {"HOME": str(self.home), "PATH": "/usr/bin:/bin", "PYTHONPATH": path, "SUDO_UID": "1"}
        options = {"cwd": self.home, "env": environment, "capture_output": True, "text": True, "timeout": 300}
        return subprocess.run([*self._become, *command], input=typed, **options)


@pytest.fixture
def student():
    with tempfile.TemporaryDirectory(prefix="dnrp-student-") as home:  # only root can reach tmp_path
        student = Student(Path(home))
        if (trial := student.run("unshare", "-rn", "unshare", "-n", sys.executable, "-c", "")).returncode:
            pytest.skip(f"no user namespace here: {trial.stderr}")
        yield student
        shutil.rmtree(f"/tmp/dnrp-{student.id}", ignore_errors=True)


def test_a_command_enters_a_user_namespace_and_receives_through_packet_rings(student):
    # Two names fill a frame, so the hub is sent over 300 frames and its ring of 256 goes round.
    (student.home / "star.txt").write_text("".join(f"hub n{leaf}\n" for leaf in range(3)))
    prefixes = "".join(f'"/{number}/{"x" * 700}" = ["n{number % 3}"]\n' for number in range(600))
    (student.home / "s.toml").write_text(f'topology = "star.txt"\nhold = 60\n[prefixes]\n{prefixes}')
    typed = "link hub n0 bw=100mbit\nlink hub n1 down\nhub ss -0ae\n"
    done = student.run(*DNRP, "shell", "s.toml", "--out", "run", typed=typed)
    assert done.stderr == "Not root, so the network runs in a user namespace of its own.\n"
    assert done.returncode == 0 and "All checks held" in done.stdout
    assert done.stdout.count("ring_rx(") == 3  # for the hub's capture, routing and forwarding
    assert int(read_results(student.home / "run")[0]["frames"]) > 900
    assert not list(Path(f"/tmp/dnrp-{student.id}").iterdir())


def test_a_command_that_has_read_a_pipe_says_how_to_enter_one(student):
    done = student.run(*DNRP, "run", "/dev/stdin", typed='topology = "line:2"')
    assert done.returncode == 2 and "put `unshare --map-root-user --net` before" in done.stderr


def test_doctor_names_the_setting_that_forbids_user_namespaces(student):
    # The setting belongs to the student's own namespace, so the machine's stays as it is.
    forbid = 'echo 0 >/proc/sys/user/max_user_namespaces && exec "$@"'
    done = student.run("--keep-caps", "sh", "-c", forbid, "-", *DNRP, "doctor")
    (missing,) = [line for line in done.stdout.splitlines() if line.startswith("MISSING")]
    assert done.returncode == 2 and "sysctl -w user.max_user_namespaces=" in missing


@pytest.mark.parametrize("taken_by", ["a link", "another user", "everyone"])
def test_a_folder_of_runs_that_is_not_the_users_own_is_refused(tmp_path, monkeypatch, taken_by):
    root = tmp_path / "dnrp"
    if taken_by == "a link":
        root.symlink_to(tmp_path)
    else:
        root.mkdir()
        os.chown(root, 1 if taken_by == "another user" else 0, 0)
        root.chmod(0o777 if taken_by == "everyone" else 0o700)
    monkeypatch.setattr(runtime, "ROOT", root)
    for use in (runtime.RuntimeFolder, runtime.known_runs):
        with pytest.raises(InputError, match="only you can write to"):
            use()
