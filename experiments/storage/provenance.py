"""What a manifest says about the software and the machine."""

import hashlib
import json
import os
import platform
import re
import subprocess
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path

from dnrp_common.errors import InputError
from dnrp_common.wording import listed
from emulation.routers.protocols import load_protocol

_DISTRIBUTION = "dnrp-testbed"
_PACKAGES = ("dnrp", "dnrp_common", "emulation", "experiments", "router", "topologies")
_CHECKOUT = Path(__file__).resolve().parents[2]


def versions(protocols: Iterable[str]) -> dict[str, object]:
    return {
        "wire_format": max(load_protocol(protocol).wire_version for protocol in protocols),
        "code": code_hash(),
        "commit": _commit(),
        **_software(),
        "kernel": platform.release(),
        "cores": os.cpu_count(),
    }


@cache
def code_hash(root: Path = _CHECKOUT) -> str:
    """Names the testbed's code by its content, so a checkout, a copy without .git and a wheel agree."""
    names = sorted(
        path.relative_to(root).as_posix()
        for package in _PACKAGES
        for path in (root / package).rglob("*.py")
        # An editor's backup or a notebook's checkpoint has a name that cannot be imported.
        if all(part.isidentifier() for part in path.relative_to(root).with_suffix("").parts)
    )
    digest = hashlib.sha256()
    for name in names:
        source = (root / name).read_bytes().replace(b"\r\n", b"\n")
        digest.update(name.encode() + b"\0" + source + b"\0")
    return digest.hexdigest()[:16]


def require_code(wanted: str) -> None:
    """For a worker on another machine, which is told the code hash of the run."""
    if code_hash() != wanted:
        raise InputError(f"the worker runs other code (hash {code_hash()}) than the run (hash {wanted})")


def other_code(earlier: Mapping[str, object]) -> str | None:
    """If these versions are not those of the code that is running, a phrase that says what they are."""
    if earlier.get("code") == code_hash():
        return None
    known = [
        f"{label} {earlier[key]}"
        for key, label in ((_DISTRIBUTION, "release"), ("commit", "commit"), ("code", "code hash"))
        if earlier.get(key)
    ]
    return f"other code ({', '.join(known) or 'of unknown version'})"


def other_software(earlier: Mapping[str, object]) -> str | None:
    """If Python or a library has changed since these versions, a sentence that says so."""
    changed = [
        f"{name} {earlier[name]}" for name, now in _software().items() if earlier.get(name, now) != now
    ]
    return f"The run was begun with {listed(changed)}, and resumed with other versions." if changed else None


@cache
def _software() -> dict[str, str]:
    """Python, the testbed, the libraries that it requires, and theirs in turn."""
    found: dict[str, str] = {}
    waiting = [_DISTRIBUTION]
    while waiting:
        name = re.sub(r"[-_.]+", "-", waiting.pop()).lower()
        if name not in found:
            with suppress(metadata.PackageNotFoundError):  # it is required only by another Python or system
                distribution = metadata.distribution(name)
                found[name] = distribution.version
                required = [line for line in distribution.requires or () if not re.search(r"extra *==", line)]
                waiting += [re.split(r"[^\w.-]", line)[0] for line in required]
    return {"python": platform.python_version(), **dict(sorted(found.items()))}


def _commit() -> str | None:
    """The checkout's, with "-modified" if tracked files differ from it, or the one that pip installed."""
    with suppress(OSError, subprocess.SubprocessError, KeyError, ValueError, metadata.PackageNotFoundError):
        if (_CHECKOUT / ".git").exists():
            return _git("rev-parse", "HEAD") + ("-modified" if _git("status", "--porcelain", "-uno") else "")
        origin = metadata.distribution(_DISTRIBUTION).read_text("direct_url.json")
        return str(json.loads(origin or "{}")["vcs_info"]["commit_id"])
    return None


def _git(*arguments: str) -> str:
    # With its optional locks, git would rewrite the user's index as root.
    command = ["git", "--no-optional-locks", "-C", str(_CHECKOUT), *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=True, timeout=10).stdout.strip()
