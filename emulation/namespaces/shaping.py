"""The queueing disciplines that give a link its rate, its queue and, for a real daemon, its delay."""

import os
import shutil
import subprocess
from functools import cache

from emulation.model.wiring import Port
from emulation.namespaces import rootless
from router.link import MAX_FRAME_BYTES, LinkProperties
from topologies.limits import MAX_BITS_PER_SECOND

# tbf's bucket holds one frame, or on a fast link what it sends in this time. Less would slow the link.
_BUCKET_SECONDS, _LEAST_BUCKET = 0.001, 1600
_MOST_BYTES = 2**31 - 1
_MOST_DELAYED_FRAMES = 100_000


@cache
def has_netem() -> bool:
    """Whether the kernel can delay frames. It is tried in a namespace that lasts only as long as the command."""
    tc = shutil.which("tc") or shutil.which("tc", path="/usr/sbin:/sbin")
    if not (tc and shutil.which("unshare")):
        return False
    enter = ("unshare", "--net") if os.geteuid() == 0 else rootless.ENTER
    trial = [*enter, tc, "qdisc", "add", "dev", "lo", "root", "netem"]
    return subprocess.run(trial, stdin=subprocess.DEVNULL, capture_output=True).returncode == 0


def tc_commands(port: Port, rate: LinkProperties, delay: float | None) -> list[str]:
    """A frame passes netem, if the port has a delay, and then waits in a pfifo until tbf lets it go.

    The pfifo replaces tbf's own queue, which counts bytes and not frames. Behind netem, tbf stays even if the
    link has no rate, because removing it would lose the frames that are waiting.
    """
    replace, parent = f"qdisc replace dev {port.interface}", "root"
    commands = []
    if delay is not None:
        commands = [f"{replace} root handle 3: netem delay {delay * 1e6:.0f}us limit {_MOST_DELAYED_FRAMES}"]
        parent = "parent 3:1"
    bw, frames = rate.bw or MAX_BITS_PER_SECOND, rate.queue_length or _MOST_DELAYED_FRAMES
    bucket = max(round(bw / 8 * _BUCKET_SECONDS), _LEAST_BUCKET)
    limit = min(frames * MAX_FRAME_BYTES, _MOST_BYTES)
    return [
        *commands,
        f"{replace} {parent} handle 1: tbf rate {bw}bit burst {bucket} limit {limit}",
        f"{replace} parent 1:1 handle 2: pfifo limit {frames}",
    ]
