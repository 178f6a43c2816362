"""Runs, `doctor` and `clean` where /proc/sys is read-only or /run is not the machine's."""

import subprocess
import sys

import pytest

from emulation.record.saved import count_capture
from tests.emulation.container import OWN_RUN, READ_ONLY_RUN, READ_ONLY_SYSCTLS, confined
from tests.support import CHECKOUT, DNRP

pytestmark = pytest.mark.mininet


def run(*command, status=0, **options):
    done = subprocess.run(command, capture_output=True, text=True, timeout=300, **options)
    assert done.returncode == status, done.stdout + done.stderr
    return done.stdout


def test_with_read_only_sysctls_a_run_works_and_its_links_carry_no_ipv6(tmp_path):
    shell = [*DNRP, "shell", "--topology", "line:2", "--prefixes", "1", "--out", tmp_path / "run"]
    script = "link n0 n1 down\nlink n0 n1 up\nn0 ip -6 address\n"
    printed = run(*confined(OWN_RUN, READ_ONLY_SYSCTLS), *shell, input=script)
    assert "All checks held" in printed and "fe80" not in printed
    assert count_capture(tmp_path / "run" / "capture.pcapng").other_frames == 0


def test_doctor_passes_only_where_a_network_really_starts():
    assert "ok       a network of two routers" in run(*confined(OWN_RUN, READ_ONLY_SYSCTLS), *DNRP, "doctor")
    lines = run(*confined(READ_ONLY_RUN), *DNRP, "doctor", status=2).splitlines()
    (missing,) = [line for line in lines if line.startswith("MISSING")]
    assert "two routers" in missing and "Read-only file system" in missing and "/run/dnrp" in missing


def test_clean_ends_only_the_run_that_it_knows_to_be_dead(tmp_path):
    run(*confined(OWN_RUN), sys.executable, "-m", "tests.emulation.clean_scene", tmp_path, cwd=CHECKOUT)
