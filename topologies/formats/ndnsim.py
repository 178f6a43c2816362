"""ndnSIM's annotated text: a `router` section, then a `link` section."""

import re

from dnrp_common.errors import Fault
from dnrp_common.wording import quoted
from topologies import values
from topologies.draft import Draft
from topologies.formats import attributes
from topologies.formats.lines import content_lines, words


def read(text: str) -> Draft:
    draft = Draft()
    sections: list[str] = []
    for number, line in content_lines(text):
        cells = words(line, number)
        if line.lower() in ("router", "link"):
            sections.append(line.lower())
        elif not sections:
            draft.note(f"skipped line {number}, before the first section: {quoted(line)}")
        elif sections[-1] == "router":
            attributes.add_router(draft, number, cells[0], dict(zip("yx", cells[2:], strict=False)))
        else:
            if "router" not in sections:
                draft.imply_routers(number, *cells[:2])
            add_link(draft, number, cells)
    if "link" not in sections:
        raise Fault("has a 'router' section but no 'link' section; is the file cut short?")
    return draft


def is_bandwidth(cell: str) -> bool:
    return re.fullmatch(r"[kmgt]?i?(?:bps|b/s|bit/s|bit)", values.unit_of(cell) or "") is not None


def add_link(draft: Draft, number: int, cells: list[str]) -> None:
    if not 2 <= len(cells) <= 7:
        raise Fault("expected 'source target [bandwidth metric delay queue error-model]'", number)
    a, b, bandwidth, metric, delay, _queue, error_model = cells + [""] * (7 - len(cells))
    if bandwidth and not is_bandwidth(bandwidth) and not (metric and values.is_number(bandwidth)):
        raise Fault(f"the third column is a bandwidth such as 1Mbps, not {quoted(bandwidth)}", number)
    loss = _packet_loss(error_model)
    if error_model and loss is None:
        draft.note("ignored error models other than a RateErrorModel that counts packets")
    # In ns-3 a bare time is in seconds.
    draft.add_link(number, a, b, metric, delay, loss, delay_unit="s", loss_unit="")


def _packet_loss(model: str) -> str | None:
    rate = re.search("ErrorRate=([^,]+)", model)
    return rate[1] if rate and "RateErrorModel" in model and "ERROR_UNIT_PACKET" in model else None
