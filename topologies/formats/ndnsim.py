"""ndnSIM's annotated text: a `router` section, then a `link` section."""

import re
from collections.abc import Iterator

from dnrp_common.errors import Fault
from dnrp_common.table import lines_of
from dnrp_common.wording import counted, listed, quoted
from topologies import values
from topologies.draft import Draft
from topologies.formats import attributes
from topologies.formats.heading import comment_names
from topologies.formats.lines import content_lines, words
from topologies.formats.vocabulary import is_link_value, meaning
from topologies.limits import MIN_BITS_PER_SECOND

_COLUMNS = ("source", "target", "bw", "cost", "delay", "queue")
_EXPECTED = "expected 'source target [bandwidth metric delay queue error-model]'"
_NS3_UNITS = {"delay": "s", "loss": "", "bw": "bit"}


def read(text: str) -> Draft:
    draft = Draft()
    sections: dict[str, int] = {}
    section = None
    links: list[tuple[int, list[str]]] = []
    for number, line in content_lines(text):
        cells = words(line, number)
        if line.lower() in ("router", "link"):
            section = line.lower()
            sections[section] = number
        elif section is None:
            draft.note(f"skipped line {number}, before the first section: {quoted(line)}")
        elif section == "router":
            attributes.add_router(draft, number, cells[0], dict(zip("yx", cells[2:], strict=False)))
        else:
            links.append((number, cells))
    if "link" not in sections:
        raise Fault("has a 'router' section but no 'link' section; is the file cut short?")

    comments = [
        row for row in lines_of(text).comments if links and sections["link"] < row.number < links[0][0]
    ]
    lists = (comment_names(row.text) for row in comments)
    header = next((names for names in lists if len(names) > 2 and all(map(is_link_value, names[2:4]))), [])
    if any(
        is_link_value(name) and meaning(name).kind != kind
        for kind, name in zip(_COLUMNS, header, strict=False)
    ):
        draft.guessed = True
        draft.note(
            f"read the links in ndnSIM's order, {listed(_COLUMNS[2:])}, though a comment gives another"
        )
    for number, cells in _inheriting(links, draft):
        if "router" not in sections:
            draft.imply_routers(number, *cells[:2])
        add_link(draft, number, cells, header)
    return draft


def _inheriting(links: list[tuple[int, list[str]]], draft: Draft) -> Iterator[tuple[int, list[str]]]:
    """In ndnSIM, a link without a delay or a queue gets the last one given. A reversed link is skipped."""
    last = ["", ""]
    settled: dict[tuple[str, ...], list[str]] = {}
    heirs = []
    for number, cells in links:
        if len(cells) < 2:
            raise Fault(_EXPECTED, number)
        padded = cells + [""] * (6 - len(cells))
        own, forward = padded[4:6], settled.get((cells[1], cells[0]))
        padded[4:6] = [given or before for given, before in zip(own, forward or last, strict=True)]
        if not forward:
            last = settled[cells[0], cells[1]] = padded[4:6]
            if last != own:
                heirs.append(number)
        yield number, padded
    if heirs:
        draft.note(
            f"{counted(len(heirs), 'link')} without a delay or a queue got the last one given, as in ndnSIM; "
            f"the first is on line {heirs[0]}"
        )


def add_link(draft: Draft, number: int, cells: list[str], header: list[str]) -> None:
    """The order of the columns is fixed, so `header` can only give the units of bare numbers."""
    named = zip(_COLUMNS, map(meaning, header), strict=False)
    units = _NS3_UNITS | {kind: name.unit for kind, name in named if name.kind == kind and name.unit}
    if not 2 <= len(cells) <= 7:
        raise Fault(_EXPECTED, number)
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
    is_in_bits = values.is_number(bandwidth) and units["bw"] == "bit"
    draft.guessed |= is_in_bits or (values.is_number(delay) and units["delay"] == "s")
    if is_in_bits and values.number(bandwidth, "bandwidth") < MIN_BITS_PER_SECOND:
        draft.note("ignored bandwidths without a unit that are too small to be bits per second")
        bandwidth = ""
    draft.add_link(number, a, b, units, cost=metric, delay=delay, loss=loss, bw=bandwidth, queue=queue)


def _packet_loss(model: str) -> str | None:
    rate = re.search("ErrorRate=([^,]+)", model)
    return rate[1] if rate and "RateErrorModel" in model and "ERROR_UNIT_PACKET" in model else None
