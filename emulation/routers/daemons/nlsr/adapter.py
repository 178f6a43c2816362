"""What the testbed must know of NLSR, and how events reach it."""

import subprocess
import time
from collections.abc import Collection, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TYPE_CHECKING, Any, ClassVar

from dnrp_common.errors import InputError
from emulation.model.wiring import Port
from emulation.routers.daemons.adapter import Daemon, Learned, Pace
from emulation.routers.daemons.nlsr import config
from emulation.routers.daemons.nlsr.logs import NLSR_LOG_LEVELS
from emulation.routers.daemons.nlsr.programs import Programs
from emulation.routers.decoding import Classifier
from router.link import LinkProperties
from router.protocol import Route

if TYPE_CHECKING:
    from emulation.routers.daemons.node import Node

_SLACK = 3.0  # seconds for an LSA to reach everyone
_SIDE_BY_SIDE = 8


class Nlsr(Daemon):
    """The real NLSR, with NFD."""

    name = "nlsr"
    defaults: ClassVar = {name: timer.default for name, timer in config.TIMERS.items()}
    programs = ("nlsr", "nlsrc", "nfd", "nfdc", "ndnsec")
    remedy = (
        "install NLSR and NFD by the instructions at https://docs.named-data.net, and put them on the PATH"
    )
    differences = (
        "NLSR signs its Data packets, and the signatures count as bytes. It is set to check none, "
        "so it fetches no certificates.",
        "NLSR ignores the loss of carrier. It notices a failure or a recovery at its next hello.",
        "NLSR reads link costs only when it starts, so a new cost restarts it at both ends of the link. "
        "NFD keeps the old routes meanwhile.",
        "NLSR gives NFD a route's next hops one by one, and not the best first. So even a new prefix or a "
        "withdrawal can count as a loop, for as long as that takes.",
        "A prefix is given to NLSR or taken from it by the command nlsrc, whose own start counts in the time.",
        "An Interest that NLSR sends again counts as a new frame, and not as a retransmission.",
    )
    reads_raw_frames = True
    next_hop_rule = "ranked"

    def __init__(self, parameters: Mapping[str, Any]) -> None:
        config.check_timers(parameters)
        super().__init__(parameters)
        self._routers: dict[str, Programs] = {}  # those that are running

    @staticmethod
    def classifier() -> Classifier:
        from emulation.routers.daemons.nlsr.frames import NlsrFrames  # loads python-ndn, which is slow

        return NlsrFrames()

    def version(self) -> str:
        return f"NLSR {_ask('nlsr', '-V')} with NFD {_ask('nfd', '--version')}"

    def memory(self, routers: int, prefixes: int) -> int:
        """Fitted to 0.13 GB for 6 routers and 12 prefixes, 0.33 for 11 and 55, and 12 for 154 and 300."""
        return routers * (20_000_000 + 200_000 * prefixes)

    def pace(self) -> Pace:
        hello, lsa_delay, route_delay = (
            self.parameters[name] for name in ("hello", "lsa_delay", "route_delay")
        )
        return Pace(
            start=5 + lsa_delay + route_delay,
            step=hello / 2 + lsa_delay + route_delay,
            settle=route_delay + _SLACK,
            notice=0,  # `busy` knows
            period=hello,
            refresh=self.parameters["refresh"],
            prefix_step=1,
        )

    def check_link(self, there: int, back: int, link: LinkProperties) -> None:
        super().check_link(there, back, link)
        if there != back:
            low, high = sorted((there, back))
            raise InputError(
                f"{self.name} cannot route by a cost for each direction: of {low:,} and {high:,}, it would "
                f"take {high:,} both ways. Give each link one cost, or leave out {self.name}"
            )

    def check_prefixes(self, prefixes: Collection[str]) -> None:
        config.check_prefixes(prefixes)

    def open(self, nodes: Sequence["Node"]) -> None:
        for node in nodes:
            # Neither the user's keys nor the user's own NFD may be touched.
            inherited = {
                name: value for name, value in node.environment.items() if not name.startswith("NDN_")
            }
            node.environment = inherited | {
                "HOME": str(node.folder),
                "NDN_CLIENT_TRANSPORT": f"unix://{node.ndn_socket}",
                "NDN_LOG": NLSR_LOG_LEVELS,
            }

    def start(self, nodes: Sequence["Node"]) -> None:
        """Every NFD listens before any NLSR starts, since a hello that is missed is a minute lost."""
        started = {node.router: Programs(node, self.parameters) for node in nodes}
        self._routers |= started
        with ThreadPoolExecutor(_SIDE_BY_SIDE) as pool:
            list(pool.map(Programs.start_nfd, started.values()))
            list(pool.map(Programs.start_nlsr, started.values()))

    def killed(self, node: "Node") -> None:
        del self._routers[node.router]

    def set_prefix(self, node: "Node", prefix: str, announced: bool) -> None:
        node.run(["nlsrc", "advertise" if announced else "withdraw", config.check_prefix(prefix)])

    def set_cost(self, node: "Node", port: Port) -> None:
        self._routers[node.router].restart_nlsr()

    def follow_ports(self, node: "Node") -> None:
        self._routers[node.router].add_faces()

    def busy(self, node: "Node") -> list[str]:
        """Routes are right once one end of a failed link has noticed. The other can follow a minute later."""
        router = self._routers[node.router]
        router.read_logs()
        state = router.state
        if unnoticed := state.neighbours ^ node.neighbours:
            return [
                f"has not {'missed' if peer in state.neighbours else 'found'} {peer}"
                for peer in sorted(unnoticed)
            ]
        delays = self.parameters["lsa_delay"] + self.parameters["route_delay"]
        if time.time() < state.neighbours_changed_at + delays + _SLACK:
            return ["has news of its neighbours that is still under way"]
        return []

    def take_routes(self) -> list[Learned]:
        return [learned for router in self._routers.values() for learned in router.take_routes()]

    def table(self, node: "Node") -> dict[str, Route]:
        return self._routers[node.router].state.listed_routes(node.run(["nfdc", "fib", "list"]))


def _ask(*command: str) -> str:
    done = subprocess.run(command, capture_output=True, text=True, errors="replace")
    if done.returncode:
        raise InputError(f"{command[0]} is on the PATH, but does not run: {' '.join(done.stderr.split())}")
    return done.stdout.strip()
