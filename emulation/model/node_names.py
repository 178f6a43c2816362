"""What Mininet calls each router's node. A router's own name may hold anything."""

import re
from collections.abc import Sequence

# A node of such a name would be hidden by the shell's command.
_COMMANDS = """
    EOF announce at connect cost counters crash dpctl draw dump exit flow freeze gterm help intfs iperf
    iperfudp link links neighbors neighbours net nodes noecho path ping pingall pingallfull pingpair
    pingpairfull ports px py quit restart routes serve sh source stop strategy switch thaw time trace tree
    unserve wait watch why withdraw x xterm
"""
_WORD = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,40}")


def node_names(routers: Sequence[str]) -> dict[str, str]:
    """A router's own name where Mininet can take it as a word, else `r` and its number."""
    names, taken, commands = {}, set(routers), set(_COMMANDS.split())
    for index, router in enumerate(routers):
        name = router
        if not _WORD.fullmatch(router) or router in commands:
            name = f"r{index}"
            while name in taken:
                name += "_"
        names[router] = name
    return names
