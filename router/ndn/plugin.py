"""What strategies and cache policies share. Both are *plugins*: classes that a user can put into the forwarder."""

from abc import ABC
from collections.abc import Mapping
from functools import cached_property
from inspect import isfunction, signature
from random import Random
from typing import Any, ClassVar, TypeVar

from router.settings import Settings

_TRIAL = Settings("trial", ports=(), boot=1)


class Plugin(ABC):
    """Each router has an instance of its own. It does no I/O and reads no clock.

    `__init__` takes no arguments, and can already use `router`, `random` and `parameters`.
    It may raise ValueError to refuse a parameter.
    """

    name: ClassVar[str]
    # Its parameters. A run's value for one has the type of its default: bool, int, float or str.
    defaults: ClassVar[Mapping[str, Any]] = {}
    router = ""  # the name of its router
    _random_seed = ""

    def __init_subclass__(cls) -> None:
        """Refuse a method with the wrong arguments at once. Its call would fail in the testbed's code."""
        for name, own in vars(cls).items():
            expected = getattr(super(cls, cls), name, None)
            if isfunction(own) and isfunction(expected):
                try:
                    signature(own).bind(*(arguments := signature(expected).parameters))
                except TypeError:
                    raise TypeError(f"{cls.__name__} must define {name}({', '.join(arguments)})") from None

    def __init__(self) -> None:  # noqa: B027
        """A subclass need not call this."""

    @cached_property
    def parameters(self) -> Mapping[str, Any]:
        """This run's value for each of the `defaults`."""
        return dict(self.defaults)

    @cached_property
    def random(self) -> Random:
        """This instance's own random numbers. The same run draws the same ones again."""
        return Random(self._random_seed)


P = TypeVar("P", bound=Plugin)


def start_plugin(kind: type[P], settings: Settings = _TRIAL) -> P:
    """Make one router's instance."""
    plugin = kind.__new__(kind)
    plugin.router = settings.name
    plugin._random_seed = f"{settings.seed}/{settings.name}/{settings.boot}/plugin/{kind.name}"
    kind.__init__(plugin)
    return plugin
