"""Judges one sweep of the routers' statuses. Two settled sweeps with no input between them are convergence."""

from dataclasses import dataclass, field

from emulation.wiring import Port, Wiring
from emulation.world import World
from router.control import Json


@dataclass
class Sweep:
    statuses: dict[str, Json]
    obstacles: list[str] = field(default_factory=list)
    links: list[tuple[str, str]] = field(default_factory=list)  # that both ends use
    unnoticed: list[tuple[str, str]] = field(default_factory=list)  # among them, those that have gone silent
    to_probe: list[Port] = field(default_factory=list)

    @property
    def inputs(self) -> list[int]:
        return [status["inputs"] for status in self.statuses.values()]


def judge(statuses: dict[str, Json], world: World, wiring: Wiring, hellos: bool) -> Sweep:
    sweep = Sweep(statuses)
    for router, status in statuses.items():
        if status["unsettled"]:
            sweep.obstacles.append(f"{router} is ACTIVE for {', '.join(status['unsettled'])}")
        if status["waiting_for"]:
            sweep.obstacles.append(
                f"{router} awaits an acknowledgement from {', '.join(status['waiting_for'])}"
            )
    for ends in wiring.links:
        a, b = ends[0].router, ends[1].router
        at_a, at_b = (
            statuses[e.router]["epochs"].get(e.peer) if e.router in statuses else None for e in ends
        )
        agreed = at_a is not None and at_b is not None and at_a == at_b[::-1]
        connected = world.has_carrier(a, b) and a in statuses and b in statuses
        if connected and not world.is_lossy(a, b):
            if agreed:
                sweep.links.append((a, b))
            else:
                sweep.obstacles.append(f"{a} and {b} have not finished their handshake")
        elif connected and agreed and not hellos:
            # Without HELLOs nobody can know until there is something to send.
            sweep.links.append((a, b))
            sweep.unnoticed.append((a, b))
        else:
            for port, epochs in zip(ends, (at_a, at_b), strict=True):
                if epochs is not None:
                    sweep.obstacles.append(f"{port.router} still counts on {port.peer}")
                    if not hellos and port.peer not in statuses[port.router]["waiting_for"]:
                        sweep.to_probe.append(port)
    return sweep
