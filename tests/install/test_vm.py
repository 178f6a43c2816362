"""The copying into the VM and out of it, between two folders; a busy apt; and a checkout on Windows."""

import os
import re
import shutil
import subprocess

import pytest

from tests.support import CHECKOUT

VAGRANTFILE = (CHECKOUT / "Vagrantfile").read_text()
needs_rsync = pytest.mark.skipif(not shutil.which("rsync"), reason="rsync is not installed")


def write(path, text, time):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
    os.utime(path, (time, time))


def files(folder):
    return {str(path.relative_to(folder)): path.read_text() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture
def machines(tmp_path, monkeypatch):
    """The host's checkout and the guest's /vagrant. `ssh` runs its command here, on that folder."""
    host, guest = tmp_path / "host", tmp_path / "guest"
    programs = {
        "ssh": 'command="$*"; command=${command#*default }; eval "${command/\\/vagrant/$GUEST}"',
        "sudo": 'exec "$@"',
        "vagrant": "echo Host default",
        "date": 'basename "$(mktemp -u)"',  # as if no two copies fell in one second
    }
    for name, line in programs.items():
        write(tmp_path / "bin" / name, f"#!/bin/bash\n{line}\n", 0)
        (tmp_path / "bin" / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path / 'bin'}:{os.environ['PATH']}")
    monkeypatch.setenv("GUEST", str(guest))
    (host / ".vagrant").mkdir(parents=True)
    (host / "scripts").mkdir()
    shutil.copy(CHECKOUT / "scripts/fetch.sh", host / "scripts")
    write(host / "examples/mine.py", "first", 100)
    write(host / "README.md", "manual", 100)
    copy_in(host)
    write(guest / "study/results.csv", "results", 200)
    write(guest / "examples/mine.py", "edited in the VM", 200)
    write(guest / ".venv/pyvenv.cfg", "", 200)
    return host, guest


def copy_in(host):
    flags = re.search(r"^rsync_flags = %w\[(.*)\]", VAGRANTFILE, re.MULTILINE)[1].split()
    guest_rsync = re.search(r'^guest_rsync = "(.*)"', VAGRANTFILE, re.MULTILINE)[1]
    command = ["rsync", *flags, "--rsync-path", guest_rsync, "--rsh", "ssh", f"{host}/", "default:/vagrant"]
    subprocess.run(command, check=True)


@needs_rsync
def test_copying_in_again_loses_nothing(machines):
    host, guest = machines
    before = files(guest)
    copy_in(host)
    assert files(guest) == before
    for time, text in ((300, "second"), (400, "third")):
        write(host / "examples/mine.py", text, time)
        copy_in(host)
    assert files(guest).items() >= (before | {"examples/mine.py": "third"}).items()
    assert sorted(files(guest / ".replaced").values()) == ["edited in the VM", "second"]


@needs_rsync
def test_fetching_brings_only_what_was_made_in_the_vm(machines):
    host, _ = machines
    subprocess.run([host / "scripts/fetch.sh"], check=True)
    assert files(host / "from-vm") == {"study/results.csv": "results", "examples/mine.py": "edited in the VM"}
    assert (host / "examples/mine.py").read_text() == "first"


def test_set_up_waits_for_another_apt_but_not_after_another_error(tmp_path):
    """The first two updates find the lock taken. The install then fails, which ends set-up."""
    apt = """echo "$2" >>calls
        [ "$(wc -l <calls)" -gt 2 ] || { echo "E: Could not get lock /var/lib/apt/lists/lock" >&2; exit 100; }
        [ "$2" = update ] || { echo "E: Unable to locate package mininet" >&2; exit 100; }"""
    for name, lines in {"apt-get": apt, "dpkg-query": "exit 1", "id": "echo 0", "sleep": ""}.items():
        write(tmp_path / "bin" / name, f"#!/bin/bash\n{lines}\n", 0)
        (tmp_path / "bin" / name).chmod(0o755)
    (tmp_path / "scripts").mkdir()
    script = shutil.copy(CHECKOUT / "scripts/setup.sh", tmp_path / "scripts")
    environment = {"PATH": f"{tmp_path / 'bin'}:{os.environ['PATH']}", "CI": "true"}
    done = subprocess.run([script], env=environment, capture_output=True, text=True)
    assert (tmp_path / "calls").read_text().split() == ["update", "update", "update", "install"]
    assert done.stdout.count("for another apt") == 1
    assert (done.returncode, done.stderr) == (
        2,
        "setup: apt-get install failed:\nE: Unable to locate package mininet\n",
    )


@pytest.mark.skipif(not shutil.which("git"), reason="git is not installed")
def test_a_checkout_on_windows_keeps_unix_line_ends(tmp_path):
    names = ["scripts/setup.sh", ".ci/run", "experiments/paper.py", "Dockerfile", "requirements.lock"]
    shutil.copy(CHECKOUT / ".gitattributes", tmp_path)
    for name in names:
        write(tmp_path / name, "line\n", 0)
    git = ["git", "-c", "core.autocrlf=true", "-C", tmp_path]
    for arguments in (["init", "--quiet"], ["add", "."], ["checkout-index", "--all", "--prefix=windows/"]):
        subprocess.run([*git, *arguments], check=True)
    assert {(tmp_path / "windows" / name).read_bytes() for name in names} == {b"line\n"}
