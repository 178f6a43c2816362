"""Mini-NDN's .conf. configparser would refuse a repeated link and forget line numbers."""

import re
from collections.abc import Mapping
from dataclasses import replace
from decimal import Decimal
from itertools import islice

from dnrp_common.errors import Fault
from dnrp_common.wording import counted, examples, quoted, suggestion
from topologies import values
from topologies.draft import LINK_VALUES, Draft, DraftLink
from topologies.formats import attributes
from topologies.formats.lines import content_lines, expect, words

_WIRELESS = ("stations", "accesspoints", "cars", "mobility")
_SECTIONS = ("nodes", "switches", "links", "faces", *_WIRELESS)
LINK_KEYS = {kind: kind for kind in LINK_VALUES} | {"max_queue_size": "queue"}
_NAME = r'("[^"]+"|[^:"=]+?)'
_BARE_LINK = re.compile(r"[^\s:=,;|]+:[^\s:=,;|]+(?:\s+_)?(?:\s+\w+\s*=.*)?")
_SAMPLE_LINES = 200


def has_only_links(text: str) -> bool:
    """Whether it is a [links] section without its heading."""
    lines = [line for _, line in islice(content_lines(text), _SAMPLE_LINES) if not line.startswith(";")]
    return bool(lines) and all(map(_BARE_LINK.fullmatch, lines))


def read(text: str) -> Draft:
    draft = Draft()
    faces = Draft()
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
            _add_link(faces, number, line)
        else:
            _add_router(draft, number, line)
            if section == "switches":
                draft.note("every switch became a router")
    if not draft.routers and draft.links:
        draft.note(
            "read Mini-NDN links without a [nodes] section, so the routers are those that the links name"
        )
        draft.add_undeclared()
    draft.links = _as_declared(draft.links, draft)
    _apply_faces(draft, _as_declared(faces.links, draft))
    if any(link.delay for link in draft.links) and not any(link.cost for link in draft.links):
        draft.cost_note = (
            "every link has cost 1; Mini-NDN takes a link's delay as its cost, as --cost delay does"
        )
    return draft


def _as_declared(links: list[DraftLink], draft: Draft) -> list[DraftLink]:
    """Mini-NDN ignores the case of names. A router keeps the spelling that it has under [nodes]."""
    spelling = {name.lower(): name for name in draft.routers}

    def declared(name: str) -> str:
        return name if name in draft.routers else spelling.get(name.lower(), name)

    return [replace(link, a=declared(link.a), b=declared(link.b)) for link in links]


def _apply_faces(draft: Draft, faces: list[DraftLink]) -> None:
    """A face gives the cost of the link under it. Two faces that differ are treated like any two links."""
    linked = {frozenset((link.a, link.b)) for link in draft.links}
    if apart := [f"{face.a}:{face.b}" for face in faces if frozenset((face.a, face.b)) not in linked]:
        draft.note(
            f"ignored {counted(len(apart), 'face')} between routers that share no link: {examples(apart)}"
        )
    priced: dict[frozenset[str], list[DraftLink]] = {}
    for face in faces:
        if face.cost and (ends := frozenset((face.a, face.b))) in linked:
            priced.setdefault(ends, []).append(face)
    if not priced:
        return
    draft.note("took the costs from [faces]")
    links = []
    for link in draft.links:
        if over := priced.get(frozenset((link.a, link.b))):
            links += [replace(link, line=face.line, a=face.a, b=face.b, cost=face.cost) for face in over]
        else:
            links.append(replace(link, cost=link.cost or Decimal(max(round(link.delay * 1000), 1))))
            if not link.cost:
                draft.note("a link without a cost in [faces] costs its delay in milliseconds, as in Mini-NDN")
    draft.links = links


def _add_router(draft: Draft, number: int, line: str) -> None:
    # The colon is optional: the name also ends before `_` or a `key=`.
    name, rest = expect(
        rf"{_NAME}(?:(?:\s*:|\s+(?=_(?!\S)|[^\s:=]+=))(.*))?", line, number, "'name: _'"
    ).groups("")
    options = {key.lower(): value for key, value in re.findall(r"([^\s=]+)\s*=\s*(\S*)", rest)}
    position = options.pop("position", "").split(",")
    used = {"cache": options.pop("cache", ""), **dict(zip("xy", position, strict=False))}
    attributes.add_router(draft, number, name.strip('"'), used, further=options)
    draft.unapplied_options.update(options)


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


def add_link(draft: Draft, line: int, a: str, b: str, options: Mapping[str, str], typed: bool = True) -> None:
    """A link with the options of Mininet's TCLink, and a cost. `typed` is false if a program made them."""
    given: dict[str, str] = {}
    for key, value in options.items():
        if key not in LINK_KEYS:
            draft.note(f"ignored the link option {quoted(key)}{suggestion(key, list(LINK_KEYS))}")
        elif given.setdefault(LINK_KEYS[key], value) != value:
            raise Fault(f"{LINK_KEYS[key]} is given twice", line)
    units = {"loss": "%", "bw": "mbit"}
    for kind in ("delay", "jitter"):
        time = given.get(kind, "")
        # tc counts whole microseconds, so a time typed as 1.8 has lost its `ms`.
        if values.is_number(time) and time.strip("0.") and (time.isdigit() or not typed):
            units[kind] = "us"
            draft.guessed = True
            draft.note("times without a unit were taken as microseconds, as Mininet and tc take them")
    draft.add_link(line, a, b, units, **given)
