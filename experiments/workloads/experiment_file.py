"""Loads an experiment's file, built in or a user's own, and turns it into a workload.

docs/write-an-experiment.md describes the file. trials.py calls its functions.
"""

import ast
import inspect
import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import fields, replace
from functools import partial
from pathlib import Path
from typing import Any

from dnrp_common.errors import InputError
from dnrp_common.user_code import UserFile, describe_error
from dnrp_common.wording import listed, printable, quoted, suggestion
from emulation.model.options import Options
from experiments.planning import values as readers
from experiments.planning.jobs import Workload
from experiments.planning.parameters import ANCHORS, NETWORK, PLACEMENTS, Adaptable, Parameter, read_value
from experiments.storage.results import Row
from experiments.storage.side_tables import SIDE_TABLES
from experiments.storage.tables import columns_of
from experiments.workloads.trials import MOST_TRIALS_BY_DEFAULT, Part, trial_jobs
from router.limits import RouterError

BUILT_IN_FILES = {
    name: Path(__file__).parents[1] / f"{name.replace('-', '_')}.py"
    for name in ("link-failure", "link-recovery", "prefix-add", "prefix-delete", "paper")
}
_TRIALS = Parameter(readers.trials, "N|all", "how many cases to try; `all` tries each case once")
_TRIALS_BY_SIZE = replace(
    _TRIALS,
    help=f"how many cases to try (default all, or a sample of {MOST_TRIALS_BY_DEFAULT} if there are more)",
)
_FLAGS = {"trials": _TRIALS_BY_SIZE, **PLACEMENTS, **ANCHORS, **NETWORK}
# A parameter of the file's own gets a flag, a keyword, a key in the manifest and perhaps a column.
_TAKEN_NAMES = {
    *("help", "name", "out", "resume", "vary", "progress", "notes", "signed", "daemons", "left_out"),
    *(each.name for each in fields(Options)),
    *(column for table in SIDE_TABLES.values() for column in columns_of(table)),
    *dir(Row),
}
_OWN_PARAMETERS = {
    bool: Parameter(readers.switch, "true|false", ""),
    int: Parameter(readers.whole(-(10**12), 10**12), "N", ""),
    float: Parameter(readers.number(-1e12, 1e12), "NUMBER", ""),
    str: Parameter(readers.text, "TEXT", ""),
}
_FUNCTIONS = {"cases": ("setup",), "trial": ("case", "setup"), "population": ("setup",)}


def load_experiment(path: Path, other_flags: Mapping[str, Parameter] | None = None) -> Workload:
    """Run the file, and check all that needs no topology.

    `other_flags` are those that the caller handles itself, such as --jobs. The file may give them defaults too.
    """
    file = _ExperimentFile(path)
    others = [_ExperimentFile(each) for each in file.part_paths()]
    parameters, defaults = dict(_FLAGS), {"protocol": ["dnrp", "ils"]}
    for each in (*others, file):
        own, given = each.read_defaults({**_FLAGS, **(other_flags or {})})
        parameters |= own
        defaults |= given if each is file else {name: given[name] for name in own}
    if "trials" in defaults:  # it only says how much to run, so captions need not name it
        parameters["trials"] = replace(_TRIALS, default=defaults["trials"])
    measured = file.words("measured")
    parts = [each.as_part() for each in others or [file]]
    return Workload(
        name=re.sub(r"[\W_]+", "-", path.stem).strip("-")[:60] or "experiment",
        summary=printable(" ".join((file.names.get("__doc__") or "").strip().split("\n\n")[0].split())),
        parameters=parameters,
        jobs=partial(trial_jobs, parts, measured, file.place("measured")),
        defaults=defaults,
        kinds=measured or None,
        file=_with_parts(
            file.code, [each.code for each in others if each.path not in BUILT_IN_FILES.values()]
        ),
    )


def _with_parts(file: UserFile, parts: Collection[UserFile]) -> UserFile:
    """The parts count as siblings, so that the run's folder keeps them too."""
    siblings = dict(file.siblings)
    for part in parts:
        siblings |= {part.path.name: part.source, **dict(part.siblings)}
    return replace(file, siblings=tuple(sorted(siblings.items())))


class _ExperimentFile:
    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            self.code = UserFile.read(path)
        except OSError as error:
            raise InputError(f"cannot read the experiment {path}: {error.strerror}") from None
        try:
            self.names: dict[str, Any] = vars(self.code.run())
        except (Exception, SystemExit) as error:
            raise InputError(describe_error(path, error)) from None
        self._tree = ast.parse(self.code.source)

    def place(self, name: str, key: object = None) -> str:
        """The file and the line that define a name, or one key of that name's dictionary."""
        line = None
        for statement in self._tree.body:
            if _defines(statement, name):
                keys = [n for n in ast.walk(statement) if isinstance(n, ast.Constant) and n.value == key]
                line = keys[0].lineno if key and keys else statement.lineno
        return f"{self.path}, line {line}" if line else str(self.path)

    @contextmanager
    def _at(self, name: str, key: object = None) -> Iterator[None]:
        try:
            yield
        except (InputError, RouterError) as error:
            raise InputError(f"{self.place(name, key)}: {error}") from None

    def words(self, name: str) -> tuple[str, ...]:
        """The value of `measured` or `parts`, which is empty if the file has none."""
        given = self.names.get(name)
        with self._at(name):
            if given is not None and not (
                given and isinstance(given, list | tuple) and all(isinstance(each, str) for each in given)
            ):
                raise InputError(f'{name} must be a list of names in quotes, such as ["link-failure"]')
        return tuple(dict.fromkeys(given or ()))

    def part_paths(self) -> list[Path]:
        paths = []
        for name in self.words("parts"):
            with self._at("parts", name):
                if "trial" in self.names:
                    raise InputError(
                        "a file has either parts or a trial of its own; move the trial into a part"
                    )
                beside = self.code.sibling_folder / name
                is_beside = Path(name).name == name and beside.suffix == ".py" and beside.is_file()
                if name not in BUILT_IN_FILES and not is_beside:
                    choices = listed([*BUILT_IN_FILES][:-1])
                    raise InputError(
                        f"the part {quoted(name)} is no .py file beside this one, and none of {choices}"
                    )
            paths.append(BUILT_IN_FILES.get(name, beside))
        return paths

    def read_defaults(self, flags: Mapping[str, Parameter]) -> tuple[dict[str, Parameter], dict[str, Any]]:
        """The file's own parameters, and the checked value of everything in its `defaults`."""
        given, own, values = self.names.get("defaults", {}), {}, {}
        if not isinstance(given, Mapping):
            raise InputError(
                f'{self.place("defaults")}: defaults must be a dictionary, such as {{"replicas": 2}}'
            )
        for key, value in given.items():
            with self._at("defaults", key):
                name = str(key).replace("-", "_")
                if name not in flags:
                    own[name] = _own_parameter(name, value)
                values[name] = read_value(name, value, {**flags, **own})
        if "replicas" in values:
            values["replicas"] = Adaptable(values["replicas"])
        return own, values

    def as_part(self) -> Part:
        for name, arguments in _FUNCTIONS.items():
            with self._at(name):
                self._require_function(name, arguments)
        shuffle = self.names.get("shuffle", "cases")
        if not isinstance(shuffle, str):
            raise InputError(f'{self.place("shuffle")}: shuffle must be a word in quotes, such as "links"')
        places = {name: self.place(name) for name in _FUNCTIONS}
        return Part(self.path, {name: self.names.get(name) for name in _FUNCTIONS}, places, shuffle)

    def _require_function(self, name: str, arguments: tuple[str, ...]) -> None:
        header = f"def {name}({', '.join(arguments)})"
        if name in self.names:
            try:
                inspect.signature(self.names[name]).bind(*arguments)
            except (TypeError, ValueError):
                raise InputError(f"{name} must be a function that begins `{header}`") from None
        elif "parts" in self.names:
            raise InputError("a part cannot have parts of its own")
        elif name != "population":
            functions = [each for each, value in self.names.items() if inspect.isfunction(value)]
            found = f"; its functions are {listed(functions)}" if functions else ""
            raise InputError(f"an experiment needs the function `{header}`{found}")


def _defines(statement: ast.stmt, name: str) -> bool:
    if isinstance(statement, ast.FunctionDef):
        return statement.name == name
    names = [node for node in ast.walk(statement) if isinstance(node, ast.Name)]
    return any(node.id == name and isinstance(node.ctx, ast.Store) for node in names)


def _own_parameter(name: str, default: object) -> Parameter:
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", name):
        raise InputError(f"a parameter's name is made of letters, digits and _, which {quoted(name)} is not")
    if name.lower() in _TAKEN_NAMES or name.lower() in _FLAGS:
        raise InputError(f"the testbed itself uses the name {name}, so give this parameter another")
    if type(default) not in _OWN_PARAMETERS:
        raise InputError(
            f"the default of {name} must be a number, text, True or False, not {default!r}"
            + suggestion(name, list(_FLAGS))
        )
    return replace(_OWN_PARAMETERS[type(default)], help="a parameter of this experiment")
