"""How long the routers on Mininet let frames gather during start-up."""

import os

import networkx as nx
import pytest

from emulation.model.options import Options
from emulation.model.world import World
from emulation.routers.forked import _start_up_beat
from router.dnrp import Dnrp


@pytest.mark.parametrize(
    ("leaves", "prefixes", "seconds"),
    [
        (500, 600, 0.24),  # 500 * 600 * 8 µs, shared by 2 processors, over 1 hop and 4 trips of the handshake
        (500, 1200, 0.48),
        (500, 12_000, 0.48),
        (100, 1200, 0),  # 0.096 s is too short to be worth it
        (100, 12_000, 0),
    ],
)
def test_the_beat_grows_with_the_prefixes_only_up_to_a_limit(monkeypatch, leaves, prefixes, seconds):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {0, 1})
    star = nx.Graph(("hub", f"n{number}", {"cost": 1}) for number in range(leaves))
    anchors = {f"/p/{number}": ["hub"] for number in range(prefixes)}
    assert _start_up_beat(World(star, anchors, Dnrp, Options(hello=1))) == pytest.approx(seconds)
