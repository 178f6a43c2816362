"""A back end is a kind of wires, with routers that can run on them."""

from pathlib import Path

from emulation.model.options import Options
from emulation.model.wires import Wires
from emulation.model.wiring import Wiring
from emulation.model.world import World
from emulation.routers.daemons.adapter import Daemon
from emulation.routers.interface import Routers
from emulation.routers.simulated import SimulatedRouters
from emulation.simulator.wires import SimulatedWires


def assemble(world: World, wiring: Wiring, options: Options, folder: Path) -> tuple[Wires, Routers]:
    """Nothing is built or started yet."""
    if options.backend == "sim":
        simulated = SimulatedWires(wiring)
        return simulated, SimulatedRouters(simulated, world, wiring, options, folder)
    # The simulator must work without Mininet.
    from emulation.namespaces.wires import MininetWires
    from emulation.routers.daemons.routers import DaemonRouters
    from emulation.routers.forked import ForkedRouters

    real = MininetWires(wiring, folder)
    if isinstance(world.protocol, Daemon):
        return real, DaemonRouters(world.protocol, real, world, wiring)
    return real, ForkedRouters(real, world, wiring, options)
