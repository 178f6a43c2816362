"""A member of python-ndn's State Vector Sync: GROUP NAME.

It publishes once for each line of its input, and prints its state vector whenever it learns something.
"""

import asyncio
import json
import signal
import sys

from ndn import appv2
from ndn.app_support.svs import SvsInst
from ndn.encoding import Name
from ndn.security import DigestSha256Signer

group, member = sys.argv[1:]
app = appv2.NDNApp()
signal.alarm(120)  # so that a test which waits for news that never comes fails, and does not hang


def show(sync):
    print(json.dumps({Name.to_str(name): number for name, number in sync.local_sv.items()}), flush=True)


async def run():
    # No periodic sync within a test, so each piece of news must arrive with its own Interest.
    sync = SvsInst(group, member, show, DigestSha256Signer(True), appv2.pass_all, sync_interval=3600)
    assert await app.register(group)
    sync.start(app)
    print("joined", flush=True)
    while await asyncio.to_thread(sys.stdin.readline):
        sync.new_data()
    app.shutdown()


app.run_forever(run())
