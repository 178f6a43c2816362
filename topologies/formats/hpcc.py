"""The topologies of HPCC and other ns-3 data-centre simulators: three counts, the switches, then the links."""

from dnrp_common.wording import counted
from topologies.draft import Draft
from topologies.formats.lines import check_count, content_lines, expect
from topologies.limits import MAX_ROUTERS

SIGNATURE = (
    r"\A(?:\s*#.*\n)*\s*\d+[ \t]+\d+[ \t]+\d+[ \t]*\n\s*\d[\d \t]*\n"
    r"\s*\d+[ \t]+\d+[ \t]+[\d.]+\w?bps[ \t]+[\d.]+\w?s\b"
)
_LINK = r"(\d+)\s+(\d+)\s+(\S+)\s+(\S+)\s+(\S+)"


def read(text: str) -> Draft:
    draft = Draft(
        notes=["read the format of HPCC's ns-3 simulator; every host and every switch became a router"]
    )
    lines = content_lines(text)
    top, line = next(lines, (1, ""))
    counts = expect(r"(\d{1,9})\s+(\d{1,9})\s+(\d{1,9})", line, top, "'nodes switches links'")
    routers, switches, links = map(int, counts.groups())
    draft.imply_routers(top, *map(str, range(min(routers, MAX_ROUTERS + 1))))
    if switches:
        number, line = next(lines, (top, ""))
        check_count(switches, len(line.split()), "switches", number)
    rest = list(lines)
    for number, line in rest[:links]:
        a, b, rate, delay, loss = expect(
            _LINK, line, number, "'source target rate delay error-rate'"
        ).groups()
        draft.add_link(number, a, b, {"bw": "bit", "delay": "s", "loss": ""}, bw=rate, delay=delay, loss=loss)
    check_count(links, len(draft.links), "links", top)
    if rest[links:]:
        draft.note(
            f"skipped everything from line {rest[links][0]}, after the {counted(links, 'link')} promised"
        )
    return draft
