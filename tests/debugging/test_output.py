"""What a user's code prints and logs, and its breakpoints."""

import csv
import logging
import sys

import pytest

import dnrp

TALKS = """\
def __init__(self, router, boot):
    super().__init__(router, boot)
    print("born")
def neighbour_down(self, neighbour):
    print("lost", neighbour, end="")
    print(file=sys.stderr)
    logging.getLogger(__name__).info("told of %s", neighbour)
    logging.debug("in detail")
    super().neighbour_down(neighbour)
"""


@pytest.mark.parametrize(
    ("backend", "level"),
    [("sim", None), ("sim", "debug"), pytest.param("mininet", "debug", marks=pytest.mark.mininet)],
)
def test_output_reaches_the_routers_log_on_the_runs_clock(
    variant, tmp_path, monkeypatch, capsys, backend, level
):
    monkeypatch.setattr("dnrp.studies.report", lambda *_, **__: None)
    before = sys.stdout, logging.root.level, list(logging.root.handlers)
    flags = {"protocol": str(variant(TALKS)), "backend": backend, "log_level": level, "out": tmp_path / "run"}
    with dnrp.Network("line:2", {"/p": "n0"}, **flags) as net:
        net.step("wait 0.2; link n0 n1 down")
    lines = [line.split(" ", 1) for line in (tmp_path / "run/logs/r1.log").read_text().splitlines()]
    times = {text: float(time) for time, text in lines}
    assert {"born", "lost n0", "INFO: told of n0"} <= times.keys()
    assert ("DEBUG: in detail" in times) == (level == "debug")
    with (tmp_path / "run/timeline.csv").open() as file:
        (failed_at,) = [float(row["time_s"]) for row in csv.DictReader(file) if "down" in row["event"]]
    assert times["born"] < failed_at - 0.19 and failed_at - 0.001 <= times["lost n0"] < failed_at + 60
    assert "lost" not in capsys.readouterr().out
    assert before == (sys.stdout, logging.root.level, logging.root.handlers)
