"""An NDN producer on python-ndn: it answers every Interest under a prefix with a greeting.

    python examples/producer.py /hello

It knows nothing of DNRP. It finds its router through NDN_CLIENT_TRANSPORT, which `dnrp shell` sets
on every node, and registering the prefix makes that router announce it.
"""

import argparse

from ndn.appv2 import NDNApp, PktContext, ReplyFunc
from ndn.encoding import BinaryStr, FormalName, Name
from ndn.security import DigestSha256Signer

parser = argparse.ArgumentParser(
    description="Answer every Interest under a prefix.", epilog="example: python producer.py /video"
)
parser.add_argument("prefix")
prefix = parser.parse_args().prefix
app = NDNApp()


def answer(name: FormalName, parameters: BinaryStr | None, reply: ReplyFunc, context: PktContext) -> None:
    greeting = f"You asked for {Name.to_str(name)}"
    # Routers may answer from their content stores. For 10 s they do so even if asked for fresh Data.
    reply(app.make_data(name, greeting.encode(), DigestSha256Signer(), freshness_period=10_000))
    print(f"answered {Name.to_str(name)}", flush=True)


async def start() -> None:
    app.attach_handler(prefix, answer)
    if await app.register(prefix):
        print(f"serving {prefix}", flush=True)
    else:
        app.shutdown()


app.run_forever(start())
