"""Runs a user's Python file, such as a protocol or an experiment, and says where in it an error arose."""

import sys
import traceback
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType


@dataclass(frozen=True)
class UserFile:
    """A file as it was when it was read. Later edits do not change it, and it can be sent to a worker."""

    path: Path
    source: bytes

    @classmethod
    def read(cls, path: Path) -> "UserFile":
        return cls(path, path.read_bytes())

    def run(self) -> ModuleType:
        """Execute the file as a new module. Whatever the user's code raises is passed on."""
        module = ModuleType(f"dnrp_user_{self.path.stem}")
        module.__file__ = str(self.path.absolute())
        sys.modules[module.__name__] = module  # dataclasses look their module up there
        # Python's loader is not used: its byte code cache can miss a quick edit, and would belong to root.
        exec(compile(self.source, module.__file__, "exec", dont_inherit=True), vars(module))
        return module


def describe_error(path: Path, error: BaseException) -> str:
    """One line that gives the error, and the last line of the user's file that led to it."""
    frames = traceback.extract_tb(error.__traceback__)
    lines = [at.lineno for at in frames if Path(at.filename).absolute() == path.absolute()]
    message = str(error)
    if isinstance(error, SyntaxError) and error.filename == str(path.absolute()):
        lines, message = [error.lineno], error.msg
    place = f"{path}, line {lines[-1]}" if lines else path
    return f"{place}: {type(error).__name__}: {message}"
