"""Runs a user's Python file, such as a protocol or an experiment, and says where in it an error arose.

The file may import *siblings*: the modules and packages that lie beside it. They are read together with the
file, and each run of the file gets private copies of them. So an edited sibling is loaded anew, and two files
can have different siblings of one name.

Python's own loader is not used. Its byte code cache can miss a quick edit, and would belong to root.
"""

import ast
import builtins
import hashlib
import linecache
import sys
import traceback
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from itertools import count
from pathlib import Path
from types import FrameType, ModuleType
from typing import Any

from dnrp_common.files import make_folder, replace_file

TESTBED_PACKAGES = ("dnrp", "dnrp_common", "emulation", "experiments", "router", "topologies")
_MODULE_PREFIX = "dnrp_user_"
# A saved `protocol.py` has its siblings in `protocol.imports/`, where they cannot clash with another file's.
_SAVED_SIBLINGS_SUFFIX = ".imports"
_OWN_FRAMES_SHOWN = 4
_run_numbers = count(1)


@dataclass(frozen=True)
class UserFile:
    """A file as it was when it was read. Later edits do not change it, and it can be sent to a worker."""

    path: Path
    source: bytes
    siblings: tuple[tuple[str, bytes], ...] = ()  # each with its path, relative to `sibling_folder`
    sibling_folder: Path = Path()

    @classmethod
    def read(cls, path: Path) -> "UserFile":
        """Read the file and every sibling that its `import` statements lead to. No code is run."""
        saved = path.with_suffix(_SAVED_SIBLINGS_SUFFIX)
        folder = (saved if saved.is_dir() else path.parent).absolute()
        source = path.read_bytes()
        siblings: dict[str, bytes] = {}
        waiting = list(_importable_files(source, []))
        while waiting:
            name = waiting.pop()
            if name not in siblings and (folder / name).is_file() and folder / name != path.absolute():
                siblings[name] = (folder / name).read_bytes()
                waiting += _importable_files(siblings[name], name.split("/")[:-1])
        return cls(path, source, tuple(sorted(siblings.items())), folder)

    @property
    def digest(self) -> str:
        """The SHA-256 of the file followed by its siblings."""
        siblings = (b"\0%s\0%s" % (name.encode(), source) for name, source in self.siblings)
        return hashlib.sha256(b"".join([self.source, *siblings])).hexdigest()

    @property
    def breakpoints(self) -> list[str]:
        """The places, each a file and a line, where this code calls `breakpoint()` or a debugger's `set_trace()`."""
        files = {self.path: self.source} | {self.sibling_folder / name: text for name, text in self.siblings}
        return [
            f"{path}, line {node.lineno}"
            for path, source in files.items()
            for node in _nodes(source)
            if isinstance(node, ast.Call)
            and ast.unparse(node.func).rpartition(".")[2] in ("breakpoint", "set_trace")
        ]

    def save(self, path: Path) -> None:
        """Write a copy from which `read` gets the same code."""
        replace_file(path, self.source)
        for name, source in self.siblings:
            copy = path.with_suffix(_SAVED_SIBLINGS_SUFFIX) / name
            make_folder(copy.parent)
            replace_file(copy, source)

    def run(self) -> ModuleType:
        """Execute the file as a new module. Whatever the user's code raises is passed on."""
        module = ModuleType(f"{_MODULE_PREFIX}{next(_run_numbers)}_{self.path.stem}")
        sys.modules[module.__name__] = module  # dataclasses and pickle look a class's module up there
        if self.siblings:
            _SiblingImporter(dict(self.siblings), self.sibling_folder).serve(module)
        _execute(module, self.source, self.path.absolute())
        return module


@cache
def read_once(path: Path) -> UserFile:
    """Read a file on first use only, so that an edit in the middle of a run does not change the run."""
    return UserFile.read(path)


def describe_error(path: Path, error: BaseException) -> str:
    """One line that gives the error, and the last line that led to it in the user's file or a sibling."""
    places = [
        (frame.f_code.co_filename, line)
        for frame, line in traceback.walk_tb(error.__traceback__)
        if is_users_frame(frame)
    ]
    message = str(error)
    if isinstance(error, SyntaxError) and error.filename and error.lineno and Path(error.filename).is_file():
        places, message = [(error.filename, error.lineno)], error.msg
    place = str(path)
    if places:
        file, folder = Path(places[-1][0]), path.absolute().parent
        shown = path.parent / file.relative_to(folder) if file.is_relative_to(folder) else file
        place = f"{shown}, line {places[-1][1]}"
    return f"{place}: {type(error).__name__}: {message}"


def traceback_text(error: BaseException) -> str:
    """The error and the user's own lines that led to it. If none did, the testbed's last lines stand in."""
    frames = list(traceback.walk_tb(error.__traceback__))
    shown = [each for each in frames if is_users_frame(each[0])] or frames[-_OWN_FRAMES_SHOWN:]
    lines = traceback.StackSummary.extract(iter(shown)).format()
    return "".join([*lines, f"{type(error).__name__}: {error}"]).removesuffix(": ")


def is_users_frame(frame: FrameType) -> bool:
    """Whether the frame runs code of a user's file or of a sibling."""
    return str(frame.f_globals.get("__name__")).startswith(_MODULE_PREFIX)


def is_users_class(kind: type) -> bool:
    return kind.__module__.startswith(_MODULE_PREFIX)


def with_siblings(module: str) -> list[str]:
    """The name of a module and, if it is a user's file, the names of the siblings that it has loaded."""
    package = (getattr(sys.modules.get(module), "__package__", None) or "").partition(".")[0]
    if not package.startswith(_MODULE_PREFIX):
        return [module]
    return [module, *(name for name in list(sys.modules) if name.startswith(f"{package}."))]


def _execute(module: ModuleType, source: bytes, path: Path) -> None:
    module.__file__ = str(path)
    # Tracebacks and debuggers must show the lines that run, also after the file has been edited.
    lines = [line.decode(errors="replace") for line in source.splitlines(keepends=True)]
    linecache.cache[str(path)] = len(source), None, lines, str(path)
    exec(compile(source, path, "exec", dont_inherit=True), vars(module))


def _nodes(source: bytes) -> Iterator[ast.AST]:
    with suppress(SyntaxError, ValueError):  # running the source will report it
        yield from ast.walk(ast.parse(source))


def _importable_files(source: bytes, package: list[str]) -> Iterator[str]:
    """Every file that an `import` in the source could mean. `package` is the folder that holds the source."""
    modules: list[list[str]] = []
    for node in _nodes(source):
        if isinstance(node, ast.Import):
            modules += [alias.name.split(".") for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            start = package[: len(package) + 1 - node.level] if node.level else []
            start += node.module.split(".") if node.module else []
            modules += [[*start, alias.name] for alias in node.names]
    for parts in modules:
        if parts[0] not in sys.stdlib_module_names and parts[0] not in TESTBED_PACKAGES:
            for depth in range(1, len(parts) + 1):
                yield "/".join(parts[:depth]) + ".py"
                yield "/".join(parts[:depth]) + "/__init__.py"


class _SiblingImporter(MetaPathFinder, Loader):
    """Presents one file's siblings to Python as a package with a name that nothing else has."""

    def __init__(self, sources: Mapping[str, bytes], folder: Path) -> None:
        self._sources, self._folder = sources, folder
        self._package = f"{_MODULE_PREFIX}{next(_run_numbers)}"
        self._top_names = {name.partition("/")[0].removesuffix(".py") for name in sources}
        sys.meta_path.insert(0, self)

    def serve(self, module: ModuleType) -> None:
        """Make the module's `import` statements look among the siblings first."""
        vars(module)["__builtins__"] = {**vars(builtins), "__import__": self._import}
        module.__package__ = module.__package__ or self._package

    def _import(
        self, name: str, globals: Any = None, locals: Any = None, fromlist: Sequence[str] = (), level: int = 0
    ) -> ModuleType:
        top = name.partition(".")[0]
        if level or top not in self._top_names:
            return __import__(name, globals, locals, fromlist, level)
        module = __import__(f"{self._package}.{name}", fromlist=fromlist)
        return module if fromlist else sys.modules[f"{self._package}.{top}"]

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        package, *parts = name.split(".")
        if package != self._package:
            return None
        folder, file = "".join(f"{part}/" for part in parts), "/".join(parts) + ".py"
        if file in self._sources and f"{folder}__init__.py" not in self._sources:
            return ModuleSpec(name, self, origin=file)
        if any(each.startswith(folder) for each in self._sources):
            return ModuleSpec(name, self, origin=f"{folder}__init__.py", is_package=True)
        return None

    def exec_module(self, module: ModuleType) -> None:
        assert module.__spec__ and module.__spec__.origin
        file = module.__spec__.origin
        self.serve(module)
        _execute(module, self._sources.get(file, b""), self._folder / file)  # a folder needs no __init__.py
