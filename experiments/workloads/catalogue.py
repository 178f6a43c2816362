"""Finds an experiment: a built-in one by its name, or a user's own by its file."""

import os
from collections.abc import Mapping
from pathlib import Path

from dnrp_common.errors import InputError
from dnrp_common.wording import suggestion
from experiments.planning.jobs import Workload
from experiments.planning.parameters import Parameter
from experiments.workloads import chaos, churn
from experiments.workloads.delivery import workload as delivery
from experiments.workloads.experiment_file import BUILT_IN_FILES, load_experiment

_WITHOUT_FILE = {each.name: each for each in (churn.WORKLOAD, chaos.WORKLOAD, delivery.WORKLOAD)}
BUILT_IN_NAMES = (*BUILT_IN_FILES, *_WITHOUT_FILE)


def find_experiment(name: object, other_flags: Mapping[str, Parameter] | None = None) -> Workload:
    """`other_flags` are those that the caller handles itself. An experiment's file may give them defaults."""
    text = os.fspath(name) if isinstance(name, os.PathLike) else name
    if isinstance(text, str) and (text in BUILT_IN_FILES or text.endswith(".py")):
        return load_experiment(BUILT_IN_FILES.get(text, Path(text)), other_flags)
    if text in BUILT_IN_NAMES:
        return _WITHOUT_FILE[str(text)]
    hint = suggestion(str(text), BUILT_IN_NAMES) or f"; give {', '.join(BUILT_IN_NAMES)} or a .py file"
    raise InputError(f"unknown experiment {text!r}{hint}")
