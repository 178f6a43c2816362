"""An NDN consumer on python-ndn: it asks for one name and prints the content.

    python examples/consumer.py /hello/world

The exit status is 1 if no Data came.
"""

import argparse
import sys

from ndn.appv2 import NDNApp, pass_all
from ndn.types import InterestNack, InterestTimeout

NACK_REASONS = {50: "Congestion", 100: "Duplicate", 150: "NoRoute"}

parser = argparse.ArgumentParser(
    description="Ask for one name and print the content.", epilog="example: python consumer.py /video/1"
)
parser.add_argument("name")
name = parser.parse_args().name
app = NDNApp()
failure: str | None = "the router closed the connection"


async def ask() -> None:
    global failure
    try:
        # `pass_all` accepts any signature. A real program would check it.
        _, content, _ = await app.express(name, pass_all, must_be_fresh=True, lifetime=4000)
        print(bytes(content or b"").decode(errors="replace"))
        failure = None
    except InterestNack as nack:
        failure = f"Nack for {name}: {NACK_REASONS.get(nack.reason, nack.reason)}"
    except InterestTimeout:
        failure = f"no answer for {name}"
    finally:
        app.shutdown()


app.run_forever(ask())
sys.exit(failure)
