"""Finds a protocol by its name, or in a user's file."""

import importlib.util
import re
import sys
import traceback
from abc import ABCMeta
from functools import cache
from inspect import isabstract
from pathlib import Path

from router.dnrp.lean import LeanDnrp
from router.dnrp.protocol import Dnrp
from router.ils.lean import LeanIls
from router.ils.protocol import Ils
from router.limits import RouterError
from router.protocol import RoutingProtocol

BUILT_IN: dict[str, type[RoutingProtocol]] = {kind.name: kind for kind in (Dnrp, LeanDnrp, Ils, LeanIls)}


def forget_protocol_files() -> None:
    """Call before a new run: in a notebook, the user may have edited a file since the last."""
    load_protocol.cache_clear()


@cache
def load_protocol(spec: str) -> type[RoutingProtocol]:
    """`spec` is a built-in name, or the path of a Python file that defines one RoutingProtocol."""
    if spec in BUILT_IN:
        return BUILT_IN[spec]
    if not spec.endswith(".py") or not Path(spec).is_file():
        raise RouterError(f"unknown protocol {spec!r}: give {', '.join(BUILT_IN)} or the path of a .py file")
    module_spec = importlib.util.spec_from_file_location(f"dnrp_user_protocol_{Path(spec).stem}", spec)
    assert module_spec
    module = sys.modules[module_spec.name] = importlib.util.module_from_spec(module_spec)
    try:
        # Not through the loader: its byte code cache can miss a quick edit, and would belong to root.
        exec(compile(Path(spec).read_bytes(), str(module.__file__), "exec", dont_inherit=True), vars(module))
    except Exception as error:
        lines = [
            at.lineno for at in traceback.extract_tb(error.__traceback__) if at.filename == module.__file__
        ]
        place = f"{spec}, line {lines[-1]}" if lines else spec
        raise RouterError(f"{place}: {type(error).__name__}: {error}") from None
    found = [
        value
        for value in vars(module).values()
        if isinstance(value, ABCMeta)
        and issubclass(value, RoutingProtocol)
        and value.__module__ == module.__name__
    ]
    if len(found) != 1:
        raise RouterError(f"{spec} must define exactly one RoutingProtocol, and defines {len(found)}")
    protocol = found[0]
    if isabstract(protocol):
        raise RouterError(
            f"{spec}: {protocol.__name__} lacks {', '.join(sorted(protocol.__abstractmethods__))}"
        )
    name = vars(protocol).get("name")
    if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z][\w-]*", name) or name in BUILT_IN:
        raise RouterError(
            f"{spec}: {protocol.__name__} needs a `name` of its own, in letters, digits and '-'"
        )
    return protocol
