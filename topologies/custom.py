"""`--custom FILE.py`, as in `mn`: a Python file whose `topos` maps names to makers of Mininet topologies."""

import runpy
import sys
import traceback
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from dnrp_common.errors import Fault
from dnrp_common.wording import quoted, suggestion
from topologies.errors import reading


def build_topo(path: Path, spec: object) -> tuple[str, object]:
    """Run the file and make `NAME,ARGS`. The name may be left out if the file has only one."""
    from mininet.util import splitArgs

    with reading(path):
        if not isinstance(spec, str | None):
            raise Fault("with --custom, the topology is NAME,ARGS for one of the file's topos")
        if not path.is_file():
            raise Fault("no such file")
        with _running(path):
            topos = runpy.run_path(str(path), run_name="custom").get("topos")
        if not isinstance(topos, Mapping) or not topos:
            raise Fault("defines no topos; end it with a line such as topos = {'mine': MyTopo}")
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
