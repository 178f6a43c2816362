"""The rate of events at which DNRP's lead in a quiet hour is used up.

The *lead* is the rival's cost less DNRP's. It is taken to change in a straight line, from a quiet hour to a busy one.
The break-even is then a range: the rates at which the confidence interval of the lead includes zero.
"""

from collections.abc import Sequence

from experiments.analysis.hourly import EVENTS, Hours
from experiments.analysis.measures import Measure
from experiments.analysis.samples import Cells, Design, Pairs, estimate

_POINTS = 1000  # at which the line is tried


def break_even(rate: float, quiet_leads: Sequence[float], busy_leads: Sequence[float]) -> str:
    """`rate` is that of the busy hour, and there is a lead for each placement."""
    maybe_even, still_ahead = [], True
    for share in (point / _POINTS for point in range(_POINTS + 1)):
        leads = (quiet + share * (busy - quiet) for quiet, busy in zip(quiet_leads, busy_leads, strict=True))
        cells: Cells = {(placement, None): lead for placement, lead in enumerate(leads)}
        interval = estimate(cells, Design(1, across_placements=True)).interval()
        assert interval, "a study has at least three placements"
        still_ahead = still_ahead and interval[0] > 0
        if not still_ahead:
            maybe_even.append(share * rate)
            if interval[1] < 0:
                return f"{_rounded(maybe_even[0])} to {_rounded(maybe_even[-1])}"
    return f"over {_rounded(maybe_even[0] if maybe_even else rate)}"


def _rounded(rate: float) -> str:
    return f"{float(f'{rate:.2g}'):,.0f}"


def break_even_text(hours: Hours, measure: Measure, events_in_one: int) -> str:
    rate = quiet_and_busy(hours, EVENTS)[1].means[0] / events_in_one  # as drawn, not as asked for
    quiet, busy = (
        [pairs.second[place] - pairs.first[place] for place in pairs.first]
        for pairs in quiet_and_busy(hours, measure)
    )
    return break_even(rate, quiet, busy)


def quiet_and_busy(hours: Hours, measure: Measure) -> list[Pairs]:
    """DNRP against its rival, in each of the two hours."""
    found = [hours.pairs(group, hours.run.protocols, measure) for group in hours.groups()]
    assert all(found), "a finished run has every network"
    return list(filter(None, found))
