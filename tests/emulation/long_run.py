"""A `dnrp run` that goes on until a test ends it."""

import json
import os
import subprocess
from contextlib import suppress
from pathlib import Path

from emulation.namespaces import runtime
from tests.support import DNRP, read_results, wait_until


class LongRun:
    def __init__(self, folder, prefix=()):
        self.folder = folder
        scenario = folder.with_suffix(".toml")
        events = ["link n0 n1 down", "freeze n3", *["wait 0.1"] * 2000]
        scenario.write_text(
            f'topology = "ring:4"\nevents = {json.dumps(events)}\n[prefixes]\n"/p" = ["n0"]\n'
        )
        command = [*prefix, *DNRP, "run", scenario, "--hello", "0.2", "--hold", "1", "--out", folder]
        self.process = subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, start_new_session=True
        )
        wait_until(lambda: self.rows() >= 3, "three rows")
        pid = self.process.pid
        (self.id,) = [path.name for path in Path(f"/proc/{pid}/root{runtime.ROOT}").glob(f"{pid}-*")]
        # Held open, or another network could be given their numbers once they are gone.
        self._held = [os.open(f"/proc/{pid}/ns/net", os.O_RDONLY) for pid in self.pids("dnrp-router")]
        self.namespaces = {os.readlink(f"/proc/self/fd/{descriptor}") for descriptor in self._held}

    def rows(self):
        return len(read_results(self.folder)) if (self.folder / "results.csv").exists() else 0

    def pids(self, name=""):
        marked = [pid for pid, run in runtime.marked_processes().items() if run == self.id]
        return sorted(
            pid for pid in marked if not name or Path(f"/proc/{pid}/comm").read_text().strip() == name
        )

    def is_gone(self):
        in_use = set()
        for link in Path("/proc").glob("[0-9]*/ns/net"):
            with suppress(OSError):
                in_use.add(os.readlink(link))
        return not self.pids() and not (runtime.ROOT / self.id).exists() and not in_use & self.namespaces

    def close(self):
        self.process.kill()
        self.process.communicate()
        runtime.remove_run(self.id)
        for descriptor in self._held:
            os.close(descriptor)
