"""A link or a router from its named attributes or cells."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from math import isfinite

from dnrp_common.errors import Fault, at
from dnrp_common.wording import listed, quoted
from topologies import values
from topologies.draft import LINK_VALUES, Draft
from topologies.formats.vocabulary import folded, meaning

NESTED = "[...]"  # the text of a value that holds further lists or objects
_MAX_BARE_MBIT = 100_000
_AXES = [("longitude", "latitude"), ("lon", "lat"), ("lng", "lat"), ("long", "lat"), ("x", "y")]
_ABSENT = ("", "nan", "none", "null", "na", "n/a")
_NO_LIMIT = (*_ABSENT, "-", "inf", "unlimited")
# These give a router its name, its `pos` and its content store, and so are not kept a second time.
_INTERPRETED = {"id", "label", "name", "pos", "cache", *(axis for axes in _AXES for axis in axes)}
# A leading zero marks a code, such as a postcode, and not a number.
_WHOLE = r"[-+]?(?:0|[1-9][0-9]{0,29})"
_DECIMAL = rf"(?:{_WHOLE}(?:\.[0-9]*)?|[-+]?\.[0-9]+)(?:[eE][-+]?[0-9]+)?"


@contextmanager
def on_link(a: str, b: str) -> Iterator[None]:
    """Name the link in a fault, where there is no line to name."""
    try:
        yield
    except Fault as fault:
        raise Fault(f"link {quoted(f'{a} - {b}')}: {fault.cause}") from None


def add_link(
    draft: Draft,
    line: int,
    a: str,
    b: str,
    attributes: Mapping[str, str],
    units: Mapping[str, str] | None = None,
) -> None:
    """`units` are those of bare numbers, where an attribute's name gives none."""
    chosen: dict[str, str] = {}
    stated = dict(units or {})
    length = ""
    blank: set[str] = set()
    unreadable: dict[str, Fault] = {}
    for key in sorted(attributes, key=lambda key: meaning(key).rank):
        kind, unit, _ = meaning(key)
        text = values.ungrouped(attributes[key].strip())
        if not text or (kind in ("bw", "queue", "jitter") and text.lower() in _NO_LIMIT):
            blank.add(kind)
        elif kind == "length" and not length:
            length = text + (unit or "") if values.is_number(text) else text
            draft.length_names.add(key)
        elif kind not in LINK_VALUES or kind in chosen:
            if kind != "label":
                draft.ignored.add(key)
        elif not _is_quantity(kind, text):
            where = "" if line else f" of link {quoted(f'{a} - {b}')}"
            unreadable[kind] = Fault(f"{key} {quoted(text)}{where} is not a number with a known unit", line)
        elif kind == "bw" and _lacks_rate_unit(line, key, unit or stated.get("bw"), text):
            draft.note(f"ignored {quoted(key)} where it has no unit; write 10mbit, or call it bw_mbit")
        else:
            chosen[kind] = text
            if unit is not None:
                stated[kind] = unit
    for kind in unreadable.keys() - chosen:
        draft.unreadable.setdefault(kind, unreadable[kind])
    for kind in (blank & LINK_VALUES.keys()) - {"cost", *chosen}:
        draft.blanks.setdefault(kind, []).append(line)
    draft.add_link(line, a, b, stated, length, **chosen)


def add_ends(draft: Draft, a: object, b: object, link: Mapping[str, object]) -> None:
    """Give the link that was just added its `cost_from` and `port_at`, which are keyed by `a` and `b`."""

    def at_both_ends(name: str) -> list[str]:
        by_router = link.get(name, {})
        if not isinstance(by_router, Mapping) or (by_router and by_router.keys() != {a, b}):
            raise Fault(f"{name} must give a number for each of the link's two routers")
        return [str(by_router[end]) for end in (a, b) if by_router]

    with at(draft.links[-1].line):
        if costs := at_both_ends("cost_from"):
            there, back = map(values.cost, costs)
            draft.links[-1] = replace(draft.links[-1], cost=there, back_cost=back)
        if ports := at_both_ends("port_at"):
            if not all(re.fullmatch("[0-9]{1,5}", port) for port in ports):
                raise Fault(
                    f"its ports must be whole numbers below 100,000, not {listed(map(quoted, ports))}"
                )
            draft.links[-1] = replace(draft.links[-1], ports=(int(ports[0]), int(ports[1])))


def _is_quantity(kind: str, text: str) -> bool:
    """A bandwidth of `OC-192` or a queue of `RED` says what a link is, but gives no number to apply."""
    if kind == "bw":
        return values.is_number(text) or values.has_rate_unit(text)
    return kind not in ("queue", "jitter") or values.unit_of(text) is not None


def _lacks_rate_unit(line: int, key: str, unit: str | None, text: str) -> bool:
    """Files give bare bandwidths in bits, kilobits or megabits. Only Mininet's `bw` has a known unit."""
    if unit or values.unit_of(text):
        return False
    with at(line):
        return folded(key) != "bw" or values.number(text, "bandwidth") > _MAX_BARE_MBIT


def add_router(
    draft: Draft, line: int, key: str, attributes: Mapping[str, str], further: Mapping[str, str] | None = None
) -> None:
    """`further` are attributes that are only to be kept, and never give the router's name or place."""
    known = {folded(name): value.strip() for name, value in attributes.items()}
    pos = None
    for axes in _AXES:
        x, y = (known.get(axis, "") for axis in axes)
        if pos is None and x.lower() not in _ABSENT and y.lower() not in _ABSENT:
            with at(line):
                pos = values.point(x, y)
            draft.geographic |= axes != ("x", "y")
    cache = known.get("cache", "")
    if cache and values.unit_of(cache) != "":
        draft.note("ignored a router's 'cache' where it is not a number of packets")
        cache = ""
    kept = further_attributes({**attributes, **(further or {})})
    draft.add_router(line, key, known.get("label") or known.get("name"), pos, cache, kept)


def further_attributes(attributes: Mapping[str, str]) -> dict[str, object]:
    """The attributes of a router that mean nothing to the testbed. A protocol may read them."""
    return {
        name: _typed(text.strip())
        for name, text in sorted(attributes.items())
        if folded(name) not in _INTERPRETED and text.strip() not in ("", NESTED)
    }


def _typed(text: str) -> object:
    """A number, true or false, or a tuple of numbers, where the text is one. Otherwise the text itself."""
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    if (number := _number(text)) is not None:
        return number
    numbers = tuple(_number(part.strip()) for part in text.strip("()[]").removesuffix(",").split(","))
    return text if None in numbers else numbers


def _number(text: str) -> float | None:
    if re.fullmatch(_WHOLE, text):
        return int(text)
    return float(text) if re.fullmatch(_DECIMAL, text) and isfinite(float(text)) else None
