"""Routers started with `dnrp router`, in network namespaces that last as long as the test."""

import socket
import subprocess
from contextlib import closing
from pathlib import Path

from emulation.namespaces.syscalls import inside_network_of
from router.daemon.client import ControlClient
from tests.support import DNRP


class Namespace:
    def __init__(self, cleanup):
        self._cleanup = cleanup
        self.pid = self._start(["unshare", "--net", "sh", "-c", "echo; exec cat"])[0].pid

    def _start(self, command):
        """The process, and the first line it prints."""
        process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
        self._cleanup.enter_context(process)
        self._cleanup.callback(process.kill)
        return process, process.stdout.readline().strip()

    def entered(self):
        return inside_network_of(self.pid)

    def ip(self, command):
        with self.entered():
            subprocess.run(["ip", *command.split()], check=True)

    def join(self, other, mtu=1500):
        """`left` here is wired to `right` there."""
        self.ip(f"link add left index 20 mtu {mtu} type veth peer right index 21 mtu {mtu} netns {other.pid}")
        self.ip("link set left up")
        other.ip("link set right up")

    def raw_socket(self, interface, ethertype=0):
        """It receives the frames of that EtherType, and by default none."""
        with self.entered():
            raw = self._cleanup.enter_context(socket.socket(socket.AF_PACKET, socket.SOCK_RAW))
        raw.bind((interface, ethertype))
        return raw

    def router(self, *arguments):
        with self.entered():
            process, line = self._start([*DNRP, "router", *map(str, arguments)])
        assert line.startswith("control socket: ")
        self._cleanup.callback(process.wait)
        self._cleanup.callback(process.terminate)  # so that it removes its folder
        return Router(process, Path(line.removeprefix("control socket: ")))


class Router:
    def __init__(self, process, control):
        self.process = process
        self.control = control

    def ask(self, command, **details):
        with closing(ControlClient(self.control)) as client:
            return client.ask({"command": command, **details})

    def distance(self, prefix):
        return self.ask("routes", prefixes=[prefix])["routes"][prefix]["distance"]
