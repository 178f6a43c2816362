"""Log lines for the mistakes of wiring or set-up that keep a link from carrying routes."""

from collections.abc import Callable
from math import inf

_QUIET_SECONDS = 60.0  # for which a fault must stay away before it is logged again
_MAX_NAMES = 256


class Diagnosis:
    """Of one interface. A fault shows in every HELLO, but is logged only when it begins."""

    def __init__(self, interface: str, log: Callable[[str], None]) -> None:
        self._interface = interface
        self._log = log
        self._seen_at: dict[str, float] = {}  # by fault
        self._epochs: dict[str, int] = {}  # of the routers that were heard
        self._last_heard = ""

    def heard(self, router: str, epoch: int, now: float) -> None:
        """Note a HELLO. Two routers share the link if one speaks again, in the same epoch, after the other.

        A router that merely takes another's place never does, and one that comes back has a new epoch.
        """
        if router != self._last_heard and self._epochs.get(router) == epoch:
            names = " and ".join(sorted((router, self._last_heard)))
            line = (
                f"several routers share {self._interface}: {names} are both heard there, so some get no "
                "routes; give each pair of routers a link or VLAN of its own"
            )
            self._report("shared", line, now)
        if len(self._epochs) >= _MAX_NAMES:
            self._epochs.clear()
        self._epochs[router], self._last_heard = epoch, router

    def own_name(self, router: str, now: float) -> None:
        reason = "it has this router's name; rename one of them, unless the link leads back to this router"
        self._ignore("own name", router, reason, now)

    def name_in_use(self, router: str, now: float) -> None:
        reason = (
            "a neighbour of that name is up on another interface; "
            "names must be unique, and only one link to a neighbour is used"
        )
        self._ignore("name in use", router, reason, now)

    def other_key(self, router: str, now: float) -> None:
        reason = "it does not sign its frames as this router does; give both the same --key-file, or none"
        self._ignore("key", router, reason, now)

    def other_version(self, router: str, theirs: int, protocol: str, own: int, now: float) -> None:
        reason = (
            f"it sends wire version {theirs}, and {protocol} uses version {own}; "
            "give both routers the same --protocol"
        )
        self._ignore("version", router, reason, now)

    def _ignore(self, fault: str, router: str, reason: str, now: float) -> None:
        self._report(fault, f"neighbour {router} on {self._interface} is ignored: {reason}", now)

    def _report(self, fault: str, line: str, now: float) -> None:
        if now - self._seen_at.get(fault, -inf) > _QUIET_SECONDS:
            self._log(line)
        self._seen_at[fault] = now
