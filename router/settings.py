"""Everything that configures one router."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from dnrp_common.user_code import UserFile
from router.limits import MAX_MTU, RouterError
from router.link import LinkProperties

HOLD_IN_HELLOS = 4
MIN_KEY_BYTES, MAX_KEY_BYTES = 16, 4096


@dataclass(frozen=True)
class PortSettings:
    interface: str
    mac: str
    cost: int = 1
    mtu: int = MAX_MTU
    link: LinkProperties = LinkProperties()  # noqa: RUF009  # it is immutable
    deaf: bool = False  # it drops all that it receives
    alias: str = ""  # another name for the interface in control requests


@dataclass(frozen=True)
class Settings:
    name: str
    ports: tuple[PortSettings, ...]
    boot: int  # in milliseconds; larger at every start
    protocol: str = "dnrp"
    protocol_file: UserFile | None = None  # a snapshot to run in place of the file that `protocol` names
    prefixes: tuple[str, ...] = ()
    tree_prefixes: tuple[str, ...] = ()
    seed: int = 0
    attributes: tuple[tuple[str, Any], ...] = ()  # what the topology says of this router
    hello: float = 1.0  # 0 turns HELLOs off
    hold: float = HOLD_IN_HELLOS * hello
    retransmit: float = 0.2
    ack_timeout: float = 5.0  # how long frames or probes may go unanswered
    stuck_after: float = 30.0  # a neighbour that owes a REPLY for once to twice this long is reset
    timer_factor: int = 1  # stretches the four timers above, until a control request changes it
    start_up_beat: float = 0.0  # while the timers are stretched, frames are read only this often
    key: bytes = field(default=b"", repr=False)
    data_plane: bool = False
    cache: int = 1000  # Data packets in the content store
    cache_policy: str = "lru"
    strategy: str = "best-route"  # for the prefix /
    number: int | None = None  # its place among a testbed's routers, by which Data says who answered


def read_key(path: Path) -> bytes:
    """White space around the key is ignored, so that an editor's final newline does not change it."""
    try:
        with path.open("rb") as file:
            key = file.read(MAX_KEY_BYTES + 1).strip()
    except OSError as error:
        raise RouterError(f"cannot read the key file {path}: {error.strerror}") from None
    if not MIN_KEY_BYTES <= len(key) <= MAX_KEY_BYTES:
        raise RouterError(f"the key in {path} must have {MIN_KEY_BYTES} to {MAX_KEY_BYTES} bytes")
    return key
