"""This side of the spawner: the process that forks our routers, and ends all of a run's processes."""

import os
import socket
import subprocess
import sys
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from dnrp_common.errors import RunFailed
from emulation.namespaces import runtime

# The collector is off until the routers are forked, as Python's manual advises for gc.freeze.
# It would leave gaps in the shared pages, and each router would copy a page to fill one.
_START_SPAWNER = (
    "import gc, sys; gc.disable(); sys.path[0] = sys.argv[1]; "
    "from emulation.namespaces.spawner import main; main()"
)


class Janitor:
    def __init__(self, run_id: str) -> None:
        ours, theirs = socket.socketpair()
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-c", _START_SPAWNER, str(Path(__file__).parents[2]), str(theirs.fileno())],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                env={**os.environ, runtime.MARK: run_id},
                start_new_session=True,  # Ctrl-C is for the orchestrator alone
            )
        self._pipe = Connection(ours.detach())

    def call(self, request: object) -> Any:
        try:
            self._pipe.send(request)
            answer = self._pipe.recv()
        except (EOFError, ConnectionError):
            raise RunFailed("the process that starts the routers has died, and they with it") from None
        if isinstance(answer, Exception):
            raise answer
        return answer

    def begin_closing(self) -> None:
        """It takes the closed pipe as its cue."""
        self._pipe.close()

    def finish_closing(self) -> None:
        self._process.wait()
