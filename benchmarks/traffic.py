"""Simulated flows: their results and speed against an earlier release, their memory, and their hit ratio."""

import json
from collections.abc import Iterator
from math import exp
from pathlib import Path

from scipy.optimize import brentq

import dnrp
from benchmarks.harness import CHECKOUT, Figure, output_of
from benchmarks.release import RELEASE, source_of
from emulation.traffic.flows import add_up

_TIMINGS = 3
# It prints its processor time, and the rows of traffic.csv and forwarders.csv.
_RUN_WITHOUT_REPORT = """
import json, sys, time, dnrp
run = dnrp.run(sys.argv[1], backend="sim", protocol="dnrp,ils", jobs=1)
print(json.dumps([time.process_time(), [row.as_dict() for row in run.traffic + run.forwarders]]))
"""
# Caches that evict, queues that overflow, losses, Nacks and rerouting all take part.
_BUSY_SCENARIO = """
topology = "grid:4x4"
cache = 50
bw = 2
queue = 20
loss = 0.01
events = [
  "strategy / {strategy}; serve n15 /a size=1000; serve n12 /a size=1000; serve n3 /b size=3000",
  "flow n0 /a rate={rate} zipf=0.8; flow n5 /a rate={rate} names=100; flow n8 /b rate={rate}; wait 2",
  "link n4 n8 down; wait 2",
  "crash n6; wait 1; restart n6; wait 1",
  "unserve n12 /a; link n0 n1 silent; wait 2",
]
"""
# It reads its own peak, in KiB, because ru_maxrss would start at the size of the process that forked it.
_COMMAND_WITH_PEAK = """
import sys
from dnrp.cli.main import main
assert main(["run", sys.argv[1], "--backend", "sim", "--save-interests", "--out", sys.argv[2]]) == 0
print(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
"""
_RATE = 1000


def against_release(folder: Path) -> Iterator[Figure]:
    source = source_of(RELEASE, folder)
    for strategy, rate in (("best-route", 100), ("multipath", 100), ("multicast", 20)):
        scenario = folder / f"{strategy}.toml"
        scenario.write_text(_BUSY_SCENARIO.format(strategy=strategy, rate=rate))
        runs = [
            [json.loads(output_of(_RUN_WITHOUT_REPORT, scenario, code=code)) for code in (source, CHECKOUT)]
            for _ in range(_TIMINGS)
        ]
        then, now = (min(pair[side][0] for pair in runs) for side in (0, 1))
        yield Figure(f"{strategy}, processor time", now, "s", 1.1, (RELEASE, then))
        (_, old_rows), (_, new_rows) = runs[0]
        differing = sum(not old.items() <= new.items() for old, new in zip(old_rows, new_rows, strict=True))
        yield Figure(
            f"{strategy}, rows of {len(old_rows)} that differ from {RELEASE}'s", differing, "rows", 0
        )


def memory_of_interests(folder: Path) -> Iterator[Figure]:
    """The whole command, with its report."""
    peaks = []
    for count in (100_000, 1_000_000):
        scenario = folder / f"{count}.toml"
        flow = f"flow n0 /p rate={_RATE} zipf=0.8 arrivals=poisson; wait {count // _RATE}; stop n0 /p"
        scenario.write_text(f'topology = "line:2"\ncache = 100\nevents = ["serve n1 /p", "{flow}"]\n')
        peaks.append(int(output_of(_COMMAND_WITH_PEAK, scenario, folder / str(count))) * 1024 / 1e6)
    yield Figure("a million saved Interests, peak memory", peaks[1], "MB", 1.2, ("100,000", peaks[0]))


def che_hit_ratio(names: int, zipf: float, capacity: int) -> float:
    """Che's approximation for one LRU cache: a name stays for the same time after each request for it."""
    weights = [rank**-zipf for rank in range(1, names + 1)]
    total = sum(weights)
    shares = [weight / total for weight in weights]
    stay = brentq(lambda time: sum(1 - exp(-share * time) for share in shares) - capacity, 0, 1e12)
    return sum(share * (1 - exp(-share * stay)) for share in shares)


def against_che(folder: Path) -> Iterator[Figure]:
    for zipf, capacity in ((0.8, 10), (0.8, 100), (1.2, 100), (0.6, 300)):
        with dnrp.Network("line:2", {}, backend="sim", cache=capacity) as net:
            # The producer is on the consumer's router, so that exactly one cache takes part.
            net.step(f"serve n0 /p; flow n0 /p rate={_RATE} names=1000 zipf={zipf} arrivals=poisson; wait 32")
        measured = 100 * (add_up([row for row in net.traffic if row.second >= 2]).hit_ratio or 0)
        expected = 100 * che_hit_ratio(1000, zipf, capacity)
        what = f"zipf {zipf}, cache {capacity}: hit ratio {measured:.1f}% against Che's {expected:.1f}%"
        yield Figure(what, abs(measured - expected), "points apart", 2)
