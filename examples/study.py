"""How does frame loss change the cost of a link failure? Run it with: python study.py"""

from statistics import fmean

from matplotlib import pyplot

import dnrp

LOSSES = [0, 0.1, 0.2, 0.3]

run = dnrp.experiment(
    "link-failure", topology="grid:3x3", backend="sim", prefixes=20, trials="all", vary={"loss": LOSSES}
)
failures = [row for row in run.rows if row.kind == "link-failure"]

for protocol in ("dnrp", "ils"):
    own = [row for row in failures if row.protocol == protocol]
    means = [fmean(row.wire_bytes or 0 for row in own if row.loss == loss) for loss in LOSSES]
    pyplot.plot(LOSSES, means, marker="o", label=protocol)

pyplot.xlabel("share of frames lost")
pyplot.ylabel("bytes on the wire for one link failure")
pyplot.ylim(bottom=0)
pyplot.legend()
pyplot.savefig("study.png")
