"""Mini-NDN's .conf. configparser would refuse a repeated link and forget line numbers."""

import re
from collections.abc import Mapping
from itertools import islice

from dnrp_common.errors import Fault
from dnrp_common.wording import quoted, suggestion
from topologies.draft import LINK_VALUES, Draft
from topologies.formats import attributes
from topologies.formats.lines import content_lines, expect, words

_WIRELESS = ("stations", "accesspoints", "cars", "mobility")
_SECTIONS = ("nodes", "switches", "links", "faces", *_WIRELESS)
_LINK_KEYS = {kind: kind for kind in LINK_VALUES} | {"max_queue_size": "queue"}
_NAME = r'("[^"]+"|[^:"=]+?)'
_BARE_LINK = re.compile(r"[^\s:=,;|]+:[^\s:=,;|]+(?:\s+_)?(?:\s+\w+\s*=.*)?")
_SAMPLE_LINES = 200


def has_only_links(text: str) -> bool:
    """Whether it is a [links] section without its heading."""
    lines = [line for _, line in islice(content_lines(text), _SAMPLE_LINES) if not line.startswith(";")]
    return bool(lines) and all(map(_BARE_LINK.fullmatch, lines))


def read(text: str) -> Draft:
    draft = Draft()
    section = "links" if has_only_links(text) else None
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
    if not draft.routers and draft.links:
        draft.note(
            "read Mini-NDN links without a [nodes] section, so the routers are those that the links name"
        )
        for link in draft.links:
            draft.imply_routers(link.line, link.a, link.b)
    if any(link.delay for link in draft.links) and not any(link.cost for link in draft.links):
        draft.cost_note = (
            "every link has cost 1; Mini-NDN takes a link's delay as its cost, as --cost delay does"
        )
    return draft


def _add_router(draft: Draft, number: int, line: str) -> None:
    name, rest = expect(rf"{_NAME}(?:\s*:(.*))?", line, number, "'name: _'").groups("")
    options = {key.lower(): value for key, value in re.findall(r"([^\s=]+)\s*=\s*(\S*)", rest)}
    position = options.pop("position", "").split(",")
    used = {"cache": options.pop("cache", ""), **dict(zip("xy", position, strict=False))}
    attributes.add_router(draft, number, name.strip('"'), used)
    draft.ignored_options.update(options)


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
        if key.lower() in options:
            raise Fault(f"{key.lower()} is given twice", number)
        options[key.lower()] = value
    add_link(draft, number, a.strip('"'), b.strip('"'), options)


def add_link(
    draft: Draft, line: int, a: str, b: str, options: Mapping[str, str], delay_unit: str = ""
) -> None:
    """A link with the options of Mininet's TCLink, and a cost."""
    given: dict[str, str] = {}
    for key, value in options.items():
        if key not in _LINK_KEYS:
            draft.note(f"ignored the link option {quoted(key)}{suggestion(key, list(_LINK_KEYS))}")
        elif given.setdefault(_LINK_KEYS[key], value) != value:
            raise Fault(f"{_LINK_KEYS[key]} is given twice", line)
    times = {"delay": delay_unit, "jitter": delay_unit} if delay_unit else {}
    draft.add_link(line, a, b, {"loss": "%", "bw": "mbit", **times}, **given)
