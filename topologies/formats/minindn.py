"""Mini-NDN's .conf. configparser would refuse a repeated link and forget line numbers."""

import re

from dnrp_common.errors import Fault
from dnrp_common.wording import quoted, suggestion
from topologies.draft import Draft
from topologies.formats import attributes
from topologies.formats.lines import content_lines, expect, words

_WIRELESS = ("stations", "accesspoints", "cars", "mobility")
_SECTIONS = ("nodes", "switches", "links", "faces", *_WIRELESS)
_LINK_KEYS = ("cost", "delay", "loss", "bw", "max_queue_size", "jitter")
_SHAPING_KEYS = ("use_htb", "use_hfsc", "use_tbf", "latency_ms", "enable_ecn", "enable_red", "speedup")
_NAME = r'("[^"]+"|[^:"=]+?)'


def read(text: str) -> Draft:
    draft = Draft()
    section = None
    for number, line in content_lines(text):
        line = re.sub(r"(?:^|\s);.*", "", line).strip()
        if not line:
            continue
        if section is None or line.startswith("["):
            section = expect(r"\[\s*(.*?)\s*\]", line, number, "a section such as [nodes]")[1].lower()
            if section not in _SECTIONS:
                raise Fault(f"unknown section {quoted(section)}{suggestion(section, _SECTIONS)}", number)
        elif section in _WIRELESS:
            raise Fault(
                "is a Wi-Fi topology, whose links depend on radio range; only wired links work", number
            )
        elif section == "links":
            _add_link(draft, number, line)
        elif section == "faces":
            draft.note("ignored [faces]: routers are neighbours over [links] only")
        else:
            _add_router(draft, number, line)
            if section == "switches":
                draft.note("every switch became a router")
    if any(link.delay for link in draft.links) and not any(link.cost for link in draft.links):
        draft.note("every link has cost 1, whatever its delay; add cost=N to a link to change that")
    return draft


def _add_router(draft: Draft, number: int, line: str) -> None:
    name, rest = expect(rf"{_NAME}(?:\s*:(.*))?", line, number, "'name: _'").groups("")
    position = re.search(r"\bposition=([^\s,]+),([^\s,]+)", rest)
    attributes.add_router(
        draft, number, name.strip('"'), {"x": position[1], "y": position[2]} if position else {}
    )


def _add_link(draft: Draft, number: int, line: str) -> None:
    pattern = rf'{_NAME}\s*:\s*("[^"]+"|[^\s:"=]+)(\s.*)?'
    a, b, rest = expect(pattern, line, number, "'a:b delay=10ms'").groups("")
    options: dict[str, str] = {}
    for word in words(
        re.sub(r"(?<=\d)\s+(?=[mun]?s\b)", "", "=".join(map(str.strip, rest.split("=")))), number
    ):
        if word == "_":
            continue
        key, value = expect(r"([^=]+)=(.+)", word, number, "key=value").groups()
        key = key.lower()
        if key not in _LINK_KEYS + _SHAPING_KEYS:
            raise Fault(f"unknown link key {quoted(key)}{suggestion(key, _LINK_KEYS)}", number)
        if key in options:
            raise Fault(f"{key} is given twice", number)
        options[key] = value
    if "jitter" in options:
        draft.ignored.add("jitter")
    cost, delay, loss = options.get("cost"), options.get("delay"), options.get("loss")
    draft.add_link(number, a.strip('"'), b.strip('"'), cost, delay, loss, loss_unit="%")
