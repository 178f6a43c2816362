"""Silent and lossy links for daemons, by nftables. A lost frame is still captured, as with our own routers."""

from emulation.model.wiring import Port
from emulation.routers.daemons.node import Node

_STEPS = 10**6
_NOBODY = "02:ff:ff:ff:ff:ff"


def lose_arriving(node: Node, port: Port, share: float) -> None:
    _filter(node, port, "ingress", share, "drop")


def misaddress_leaving(node: Node, port: Port, share: float) -> None:
    """For a receiver that reads frames before any filter does. It takes Linux 5.16."""
    _filter(node, port, "egress", share, f"ether daddr set {_NOBODY}")


def _filter(node: Node, port: Port, hook: str, share: float, action: str) -> None:
    table = f"netdev port{port.number}"
    lines = [f"add table {table}", f"delete table {table}"]
    if share:
        chance = f"numgen random mod {_STEPS} < {round(share * _STEPS)}" if share < 1 else ""
        lines += [
            f"add table {table}",
            f'add chain {table} lose {{ type filter hook {hook} device "{port.interface}" priority 0; }}',
            f"add rule {table} lose {chance} {action}",
        ]
    node.run(["nft", "-f", "-"], "\n".join(lines) + "\n")
