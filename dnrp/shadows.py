"""The testbed's packages have everyday names, and Python looks beside the user's script first."""

import sys
from importlib.util import find_spec
from pathlib import Path

_ROOT = Path(__file__).resolve().parents[1]
_PACKAGES = ("dnrp_common", "emulation", "experiments", "router", "topologies")


def require_own_packages() -> None:
    """Raise ImportError, in one line, if a file of the user's would be imported in place of a package."""
    for name in _PACKAGES:
        spec = find_spec(name)
        if spec is None or spec.origin is None:
            # A plain folder of that name, as for data, gives way to a package anywhere on the path.
            sys.path.append(str(_ROOT))
            spec = find_spec(name)
        found = spec and (spec.origin or next(iter(spec.submodule_search_locations or ()), None))
        if found and Path(found).resolve() != (_ROOT / name / "__init__.py").resolve():
            culprit = Path(found).parent if Path(found).name == "__init__.py" else found
            raise ImportError(
                f"{culprit} hides the testbed's own package '{name}': please rename it", name=name
            )
