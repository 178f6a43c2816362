"""Builds the Mininet network: hosts side by side, and all links with one `ip` command."""

import os
import subprocess
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import setuptools  # noqa: F401  # supplies the distutils that Mininet imports
from mininet.node import Host

from dnrp_common.errors import RunFailed
from emulation.model.wiring import Port, Wiring
from emulation.namespaces import netlink, runtime
from emulation.namespaces.jobs import JobLogs
from emulation.namespaces.mininet_calls import RouterNet
from emulation.namespaces.syscalls import inside_network_of

_FIRST_INDEX = 100_000
_WORKERS = 8
# These do the work of Mininet's mnexec, which pip does not install and a user without root cannot.
_IN_NEW_NODE = ("unshare", "--net", "--mount", "sh", "-c", 'mount -nt sysfs sysfs /sys; exec "$@"', "sh")
_IN_FOLDER = ("sh", "-c", 'cd "$0" && exec "$@"')


def interface_index(port: Port, wiring: Wiring) -> int:
    """If both ends of a veth pair had the same index, the kernel could take a second to report carrier loss."""
    return _FIRST_INDEX + 2 * port.link + (port is wiring.links[port.link][1])


class RouterHost(Host):  # type: ignore[misc]
    """Between commands, what its terminal shows is copied to the log of its background jobs."""

    jobs: JobLogs | None = None
    job_log: Path
    _waiting = False

    @property
    def waiting(self) -> bool:
        """Mininet's flag for a command that has yet to end."""
        return self._waiting

    @waiting.setter
    def waiting(self, waiting: bool) -> None:
        if self.jobs and self._waiting and not waiting:
            self.jobs.take(self.master, self.job_log)
        self._waiting = waiting

    def sendCmd(self, *args: Any, **kwargs: Any) -> None:
        if self.jobs:
            self.jobs.give_back(self.master)
        super().sendCmd(*args, **kwargs)

    def _popen(self, cmd: list[str], **params: Any) -> Any:
        params["env"] = {**(params.get("env") or os.environ), **self.params["environment"]}
        if cmd[:2] == ["mnexec", "-cdn"]:
            cmd, params = [*_IN_NEW_NODE, *cmd[2:]], {**params, "close_fds": True, "start_new_session": True}
        elif cmd[:2] == ["mnexec", "-da"]:
            enter = ["nsenter", "--target", cmd[2], "--net", "--mount"]
            folder = os.path.abspath(params.get("cwd") or ".")
            cmd, params = [*enter, *_IN_FOLDER, folder, *cmd[3:]], {**params, "start_new_session": True}
        return super()._popen(cmd, **params)

    @classmethod
    def setup(cls) -> None:
        """Mininet would insist on mnexec and ifconfig here."""


class Nodes:
    def __init__(self, wiring: Wiring, folder: runtime.RuntimeFolder) -> None:
        self.hosts: dict[str, RouterHost] = {}
        self.jobs = JobLogs()
        self._wiring = wiring
        self._folder = folder
        self._with_ipv6: set[str] = set()  # the nodes in which it could not be turned off
        self.net = RouterNet()
        self._mtu = 0

    def build(self, mtu: int) -> None:
        names = self._wiring.node_names
        pool = ThreadPoolExecutor(_WORKERS)
        try:
            list(pool.map(self._start_host, names, names.values()))
        finally:
            pool.shutdown(cancel_futures=True)
        for router, name in names.items():
            self.net.addHost(name, cls=lambda *_, host=self.hosts[router], **__: host)
            self.net.routers[name] = router
        self._mtu = mtu
        self.add_links(self._wiring.links)
        self.net.built = True

    def log_jobs(self, folder: Path) -> None:
        for router, host in self.hosts.items():
            host.jobs, host.job_log = self.jobs, folder / f"r{self._wiring.index[router]}.jobs.log"

    def add_links(self, links: Sequence[tuple[Port, Port]]) -> None:
        """The new interfaces start down."""
        self.make_pairs(links)
        for a, b in links:
            self.net.register_link(
                self.hosts[a.router],
                self.hosts[b.router],
                a.interface_number,
                b.interface_number,
                intfName1=a.interface,
                intfName2=b.interface,
                addr1=a.mac,
                addr2=b.mac,
            )
            for port in (a, b):
                by_name = self.hosts[port.router].nameToIntf
                by_name[port.alias] = by_name[port.interface]

    def close(self) -> None:
        self.jobs.close()
        for host in self.hosts.values():
            if host.shell:
                host.shell.kill()
        for host in self.hosts.values():
            for registry in (host.inToNode, host.outToNode):
                registry.pop(host.master, None)
            host.cleanup()

    def _start_host(self, router: str, name: str) -> None:
        place = self._folder.path, self._wiring.index[router]
        commands = runtime.node_folder(*place) / runtime.COMMANDS_FOLDER
        environment = {
            runtime.MARK: self._folder.run_id,
            "NDN_CLIENT_TRANSPORT": f"unix://{runtime.ndn_socket(*place)}",
            "PATH": f"{commands}{os.pathsep}{os.environ.get('PATH', os.defpath)}",
        }
        host = self.hosts[router] = RouterHost(name, environment=environment)
        with inside_network_of(host.pid):
            # Turn IPv6 off, or its neighbour discovery would fill the capture.
            switch = Path("/proc/sys/net/ipv6/conf/default/disable_ipv6")
            try:
                if switch.exists():
                    switch.write_text("1")
            except OSError:  # a container mounts /proc/sys read-only
                self._with_ipv6.add(router)

    def _silence_ipv6(self, router: str, interfaces: list[str]) -> None:
        """Where IPv6 stays on, an interface that never gets an address sends nothing either."""
        if router in self._with_ipv6:
            self._run_ip(router, [f"link set dev {name} addrgenmode none" for name in interfaces])

    def make_pairs(self, links: Sequence[tuple[Port, Port]]) -> None:
        def end(port: Port) -> str:
            return (
                f"name {port.interface} index {interface_index(port, self._wiring)} address {port.mac} "
                f"mtu {self._mtu} numtxqueues 1 numrxqueues 1 netns {self.hosts[port.router].pid}"
            )

        # Run inside a node, so that nothing touches the machine's own namespace.
        pairs = [f"link add {end(a)} type veth peer {end(b)}" for a, b in links]
        self._run_ip(self._wiring.routers[0], pairs)
        by_router: dict[str, list[Port]] = {}
        for ends in links:
            for port in ends:
                by_router.setdefault(port.router, []).append(port)
        for router, ports in by_router.items():
            self._silence_ipv6(router, [port.interface for port in ports])
            if aliases := {
                interface_index(p, self._wiring): p.alias for p in ports if p.alias != p.interface
            }:
                netlink.add_alternative_names(self.hosts[router].pid, aliases)

    def _run_ip(self, router: str, commands: list[str]) -> None:
        script = "".join(f"{command}\n" for command in commands)
        with inside_network_of(self.hosts[router].pid):
            done = subprocess.run(["ip", "-batch", "-"], input=script, text=True, capture_output=True)
        if done.returncode:
            raise RunFailed(f"could not make the links: {' '.join(done.stderr.split())}")
