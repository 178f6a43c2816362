"""What a manifest says about the software and the machine."""

import json
import os
import platform
import subprocess
from collections.abc import Iterable
from contextlib import suppress
from importlib import metadata
from pathlib import Path

from router.registry import load_protocol

_PACKAGES = ("dnrp-testbed", "mininet", "networkx", "scapy", "matplotlib")
_CHECKOUT = Path(__file__).resolve().parents[2]


def versions(protocols: Iterable[str]) -> dict[str, object]:
    wire_version = max(load_protocol(protocol).wire_version for protocol in protocols)
    found: dict[str, object] = {"wire_format": wire_version, "python": platform.python_version()}
    for package in _PACKAGES:
        try:
            found[package] = metadata.version(package)
        except metadata.PackageNotFoundError:
            found[package] = None
    return {**found, "commit": _commit(), "kernel": platform.release(), "cores": os.cpu_count()}


def _commit() -> str | None:
    """The checkout's, with "-modified" if tracked files differ from it, or the one that pip installed."""
    with suppress(OSError, subprocess.SubprocessError, KeyError, ValueError, metadata.PackageNotFoundError):
        if (_CHECKOUT / ".git").exists():
            return _git("rev-parse", "HEAD") + ("-modified" if _git("status", "--porcelain", "-uno") else "")
        origin = metadata.distribution("dnrp-testbed").read_text("direct_url.json")
        return str(json.loads(origin or "{}")["vcs_info"]["commit_id"])
    return None


def _git(*arguments: str) -> str:
    # With its optional locks, git would rewrite the user's index as root.
    command = ["git", "--no-optional-locks", "-C", str(_CHECKOUT), *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=True, timeout=10).stdout.strip()
