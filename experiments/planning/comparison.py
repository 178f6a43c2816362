"""What a user may choose about a run's comparison: the rival, the measures and the margin."""

from collections.abc import Collection, Mapping
from typing import Annotated, Any

from msgspec import Meta, Struct

from dnrp_common.errors import InputError
from dnrp_common.wording import listed, quoted
from experiments.planning import values
from experiments.planning.parameters import Parameter, read_value

_WIDEST_MARGIN = 1000
_MEASURES_IN_A_COLUMN = 3


def _columns(given: object) -> tuple[str, ...]:
    names = values.text(values.words(given)).split(",")
    if not all(names):
        raise InputError(f"must name columns, such as messages,routes_ms, not {given!r}")
    return tuple(dict.fromkeys(names))


COMPARISON = {
    "against": Parameter(values.text, "PROTOCOL", "compare every other protocol with this one alone"),
    "measures": Parameter(
        _columns,
        "LIST",
        "the columns of the results that verdicts, tables and figures show; with up to three, tables and "
        "most figures are as wide as one column of a paper",
    ),
    "margin": Parameter(
        values.number(1, _WIDEST_MARGIN),
        "RATIO",
        "two means within this ratio are a draw (default 1.4, or 1.3 for operations)",
    ),
}


class ComparisonChoice(Struct, frozen=True):
    """Each field is a flag of COMPARISON. It is empty if the user left it to the testbed."""

    against: str | None = None
    measures: tuple[str, ...] = ()
    margin: Annotated[float, Meta(ge=1, le=_WIDEST_MARGIN)] | None = None

    @classmethod
    def read(cls, given: Mapping[str, Any]) -> "ComparisonChoice":
        found = {name: given.get(name) for name in COMPARISON}
        return cls(**{name: read_value(name, at, COMPARISON) for name, at in found.items() if at is not None})

    def over(self, other: "ComparisonChoice") -> "ComparisonChoice":
        """This choice, with the other one's values where it has none."""
        return ComparisonChoice(
            self.against or other.against, self.measures or other.measures, self.margin or other.margin
        )

    def among(self, protocols: Collection[str]) -> "ComparisonChoice":
        """This choice with its rival written as in the column `protocol`, which holds these."""
        if self.against is None or self.against in protocols:
            return self
        named = [each for each in protocols if each.partition(":")[0] == self.against]
        if len(named) != 1:
            raise InputError(
                f"--against must be {listed(named or protocols, 'or')}, not {quoted(self.against)}"
            )
        return ComparisonChoice(named[0], self.measures, self.margin)

    @property
    def flags(self) -> dict[str, str]:
        margin = f"{self.margin:.10g}" if self.margin else ""
        texts = {"--against": self.against, "--measures": ",".join(self.measures), "--margin": margin}
        return {flag: text for flag, text in texts.items() if text}

    @property
    def fits_a_column(self) -> bool:
        """Whether tables and figures are to be as wide as one of a paper's two columns."""
        return 0 < len(self.measures) <= _MEASURES_IN_A_COLUMN
