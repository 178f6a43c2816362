"""How a run's rows are divided. A mean or a comparison never reaches across two conditions."""

from typing import NamedTuple

from experiments.planning.values import Value, Varied
from experiments.storage.results import Row

REPLICAS = "replicas"


class Condition(NamedTuple):
    """One replica count, and one value of each varied parameter."""

    varied: Varied
    replicas: int

    def values(self) -> dict[str, Value]:
        return {**dict(self.varied), REPLICAS: self.replicas}


class Case(NamedTuple):
    """Which links a mean is over."""

    name: str  # in a verdict
    label: str


EVERY = Case("all", "all links")  # also for events that are not about a link
CORE = Case("core", "core links")
PLAIN_LEAF = Case("leaf", "leaf, no anchor")
CUTS_ANCHOR = Case("cuts-anchor", "cuts an anchor off")
ANY_LEAF = Case("leaf", "leaf links")  # in runs that lack the column cuts_anchor
CASES = (CORE, PLAIN_LEAF, ANY_LEAF, CUTS_ANCHOR)


def case_of(row: Row) -> Case:
    """A link that cuts an anchor off need not be a leaf link: whole regions can hang on one."""
    if not row.link_class:  # also a step of chaos that happens to change one link
        return EVERY
    if row.cuts_anchor:
        return CUTS_ANCHOR
    if row.link_class == "leaf":
        return ANY_LEAF if row.cuts_anchor is None else PLAIN_LEAF
    return CORE


class Group(NamedTuple):
    kind: str
    condition: Condition
    case: Case = EVERY
