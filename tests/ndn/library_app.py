"""An ordinary python-ndn program that knows nothing of this project: API ROLE NAME [HINT].

A producer unregisters on the first line of its input, and exits at the end of it.
"""

import asyncio
import sys

from ndn import app, appv2
from ndn.security import DigestSha256Signer, KeychainDigest
from ndn.types import InterestNack

api, role, name, *hints = sys.argv[1:]
CONTENT = bytes(range(256)) * 33
node = app.NDNApp(keychain=KeychainDigest()) if api == "app" else appv2.NDNApp()


def answer(asked, parameters, reply, context):
    reply(node.make_data(asked, CONTENT, DigestSha256Signer()))


async def produce():
    if api == "app":
        assert await node.register(name, lambda asked, *_: node.put_data(asked, CONTENT))
    else:
        node.attach_handler(name, answer)
        assert await node.register(name)
    print("registered", flush=True)
    while await asyncio.to_thread(sys.stdin.readline):
        print(await node.unregister(name), flush=True)
    node.shutdown()


async def consume():
    try:
        if api == "app":
            content = (await node.express_interest(name, forwarding_hint=hints, lifetime=30_000))[2]
        else:
            content = (await node.express(name, appv2.pass_all, forwarding_hint=hints, lifetime=30_000))[1]
        print("intact" if content == CONTENT else "damaged")
    except InterestNack as nack:
        print("nack", nack.reason)
    node.shutdown()


node.run_forever(produce() if role == "produce" else consume())
