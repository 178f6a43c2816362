"""ndnSIM's annotated text: a `router` section, then a `link` section."""

import re

from dnrp_common.errors import Fault
from dnrp_common.wording import quoted
from topologies import values
from topologies.draft import Draft
from topologies.formats import attributes
from topologies.formats.lines import content_lines, words
from topologies.limits import MIN_BITS_PER_SECOND

_NS3_UNITS = {"delay": "s", "loss": "", "bw": "bit"}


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


def add_link(draft: Draft, number: int, cells: list[str]) -> None:
    if not 2 <= len(cells) <= 7:
        raise Fault("expected 'source target [bandwidth metric delay queue error-model]'", number)
    a, b, bandwidth, metric, delay, queue, error_model = cells + [""] * (7 - len(cells))
    if bandwidth and not values.is_bandwidth(bandwidth) and not (metric and values.is_number(bandwidth)):
        raise Fault(f"the third column is a bandwidth such as 1Mbps, not {quoted(bandwidth)}", number)
    loss = _packet_loss(error_model)
    if error_model and loss is None:
        draft.note("ignored error models other than a RateErrorModel that counts packets")
    if queue.startswith("ns3::"):
        draft.note("ignored ns-3's queue classes; only a size that they give in packets is used")
        queue = "".join(re.findall(r"Max(?:Packets=|Size=(?=\d+p))(\d+)", queue)[:1])
    elif queue.endswith("B"):
        draft.note("ignored queue sizes in bytes")
        queue = ""
    if values.is_number(bandwidth) and values.number(bandwidth, "bandwidth") < MIN_BITS_PER_SECOND:
        draft.note("ignored bandwidths without a unit that are too small to be bits per second")
        bandwidth = ""
    draft.add_link(number, a, b, _NS3_UNITS, cost=metric, delay=delay, loss=loss, bw=bandwidth, queue=queue)


def _packet_loss(model: str) -> str | None:
    rate = re.search("ErrorRate=([^,]+)", model)
    return rate[1] if rate and "RateErrorModel" in model and "ERROR_UNIT_PACKET" in model else None
