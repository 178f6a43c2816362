"""Topologies as `mn` names them: its own, such as `tree,2,2`, and those of a `--custom` file."""

import inspect
import runpy
import sys
import traceback
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any

from dnrp_common.errors import Fault
from dnrp_common.wording import quoted, suggestion
from topologies.errors import reading
from topologies.limits import MAX_ROUTERS

_MODULE = "custom"  # not __main__, so that the file's own experiment does not start
# The module and class of each, an example, and what it is.
BUILT_IN = {
    "minimal": ("topo.MinimalTopo", "minimal", "two hosts on one switch"),
    "single": ("topo.SingleSwitchTopo", "single,3", "hosts on one switch"),
    "reversed": ("topo.SingleSwitchReversedTopo", "reversed,3", "the same graph as single"),
    "linear": ("topo.LinearTopo", "linear,4", "switches in a row, with a host on each"),
    "tree": ("topolib.TreeTopo", "tree,2,2", "a tree of switches by depth and fanout, with hosts as leaves"),
    "torus": ("topolib.TorusTopo", "torus,3,3", "a torus of switches, with a host on each"),
}


def is_built_in(spec: str) -> bool:
    return spec.partition(",")[0] in BUILT_IN


def built_in(spec: str) -> object:
    from mininet.util import splitArgs

    path, example, _ = BUILT_IN[spec.partition(",")[0]]
    module, name = path.split(".")
    maker = getattr(import_module(f"mininet.{module}"), name)

    def add_node(topo: Any, name: str, **options: object) -> object:
        if len(topo.g.node) == MAX_ROUTERS:  # tree,9,9 would fill the memory before a draft could count it
            raise Fault(f"more than the limit of {MAX_ROUTERS:,} routers")
        return maker.addNode(topo, name, **options)

    try:
        _, arguments, keywords = splitArgs(spec)
        # These classes accept any keyword, and ignore those that they do not know.
        if unknown := set(keywords) - set(inspect.getfullargspec(maker.build).args):
            raise Fault(f"Mininet's {name} has no parameter {quoted(min(unknown))}")
        return type(name, (maker,), {"addNode": add_node})(*arguments, **keywords)
    except Fault:
        raise
    except Exception as error:  # Mininet raises plain Exceptions
        raise Fault(f"write it like {example}; Mininet says: {error}") from None


def build_topo(path: Path, spec: object) -> tuple[str, object]:
    """Run the file and make `NAME,ARGS`. The name may be left out if the file has only one."""
    from mininet.topo import Topo
    from mininet.util import splitArgs

    with reading(path):
        if not isinstance(spec, str | None):
            raise Fault("with --custom, the topology is NAME,ARGS for one of the file's topos")
        if not path.is_file():
            raise Fault("no such file")
        with _running(path):
            defined = runpy.run_path(str(path), run_name=_MODULE)
        topos = defined.get("topos") or {
            name: value
            for name, value in defined.items()
            if isinstance(value, type) and issubclass(value, Topo) and value.__module__ == _MODULE
        }
        if not isinstance(topos, Mapping) or not topos:
            raise Fault(
                "defines no topos and no subclass of Topo; add a line such as topos = {'mine': MyTopo}"
            )
        known = [str(name) for name in topos]
        if spec is None and len(known) > 1:
            raise Fault(f"has several topos; name one as the topology: {', '.join(known)}")
        spec = spec or known[0]
        name, arguments, keywords = splitArgs(spec)
        if name not in topos:
            hint = suggestion(name, known) or f"; it has {', '.join(known)}"
            raise Fault(f"has no topology {quoted(name)}{hint}")
        with _running(path):
            return spec, topos[name](*arguments, **keywords)


@contextmanager
def _running(path: Path) -> Iterator[None]:
    """Let the file import the modules beside it, and report its errors by line."""
    folder = str(path.resolve().parent)
    sys.path.append(folder)
    try:
        yield
    except SyntaxError as error:
        line = error.lineno if error.filename == str(path) else None
        raise Fault(f"SyntaxError: {error.msg if line else error}", line) from None
    except (Exception, SystemExit) as error:
        lines = [
            frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)
        ]
        raise Fault(f"{type(error).__name__}: {error}", lines[-1] if lines else None) from None
    finally:
        sys.path.remove(folder)
