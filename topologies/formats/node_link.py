"""Node-link JSON, as networkx, D3 and topohub write it."""

import json
import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

from dnrp_common.errors import Fault
from dnrp_common.wording import quoted
from topologies.draft import Draft
from topologies.formats import attributes, foreign
from topologies.formats.vocabulary import router_pairs
from topologies.model import BY_END

_STRING_OR_BRACE = re.compile(r'"[^"\\]*(?:\\.[^"\\]*)*"|[{}\n]')


class _Object(dict[str, Any]):
    line: int


def read(text: str) -> Draft:
    document = _parse(text)
    lists = [key for key in ("links", "edges") if isinstance(document, _Object) and key in document]
    if isinstance(document, _Object) and not (lists and "nodes" in document):
        foreign.refuse_json(document)
    if not isinstance(document, _Object) or len(lists) != 1:
        raise Fault('node-link JSON needs an object with either "links" or "edges", and only one of them')
    nodes, links = _objects(document, "nodes"), _objects(document, lists[0])

    draft = Draft()
    about = document.get("graph")
    # topohub, whose graphs come with `stats`, gives longitude and latitude as `pos`.
    draft.geographic = isinstance(about, dict) and (about.get("geographic") is True or "stats" in about)
    end_keys = list(map(_end_keys, links))
    ends = [[_required(link, key) for key in keys] for link, keys in zip(links, end_keys, strict=True)]
    for key, node in zip(_keys(nodes, {end for pair in ends for end in pair}), nodes, strict=True):
        pos = node["pos"] if isinstance(node.get("pos"), list) else []
        data = _flat(dict(zip("xy", pos, strict=False)) | node)
        attributes.add_router(draft, node.line, key, data)
    # A link may call a router by its name, if that is no other router's id or name.
    uses = Counter(router.label for router in draft.routers.values())
    by_name = {router.label: key for key, router in draft.routers.items() if uses[router.label] == 1}
    by_name |= {f"{key}.0": key for key in draft.routers if key.isdigit()}  # as pandas writes ids
    for link, keys, pair in zip(links, end_keys, ends, strict=True):
        a, b = (end if end in draft.routers else by_name.get(end, end) for end in pair)
        given = {key: link[key] for key in link if key not in (*keys, *BY_END)}
        attributes.add_link(draft, link.line, a, b, _flat(given))
        attributes.add_ends(draft, pair[0], pair[1], link)
    # A place beyond the end of the list shows that places are counted otherwise, so it stays an error.
    if not nodes or "id" in nodes[0] or not all(end.isdigit() for pair in ends for end in pair):
        draft.add_undeclared()
    return draft


def _end_keys(link: _Object) -> list[str]:
    keys = list(link)
    pairs = [] if "source" in link else router_pairs(keys)
    return [keys[column] for column in pairs[0]] if pairs else ["source", "target"]


def _parse(text: str) -> object:
    lines = _opening_lines(text)

    def located(pairs: list[tuple[str, Any]]) -> _Object:
        result = _Object()
        result.line = next(lines)
        for key, value in pairs:
            if key in result:
                raise Fault(f"an object has the key {quoted(key)} twice", result.line)
            result[key] = value
        return result

    try:
        # Numbers stay text, to be checked like those of every other format.
        return json.loads(text, object_pairs_hook=located, parse_int=str, parse_float=str, parse_constant=str)
    except json.JSONDecodeError as error:
        raise Fault(f"is not valid JSON: {error.msg} (column {error.colno})", error.lineno) from None
    except RecursionError:
        raise Fault("is nested too deeply") from None


def _opening_lines(text: str) -> Iterator[int]:
    """The first line of each object, in the order in which objects close, which is how json reports them."""
    line = 1
    opened = []
    for match in _STRING_OR_BRACE.finditer(text):
        if match[0] == "\n":
            line += 1
        elif match[0] == "{":
            opened.append(line)
        elif match[0] == "}":
            yield opened.pop()


def _objects(document: _Object, key: str) -> list[_Object]:
    items = document.get(key, [])
    if not isinstance(items, list) or not all(isinstance(item, _Object) for item in items):
        raise Fault(f'"{key}" must be a list of objects', document.line)
    return items


def _keys(nodes: list[_Object], ends: set[str]) -> list[str]:
    """Without ids, D3's links give either names or places in the list."""
    if any("id" in node for node in nodes):
        return [_required(node, "id") for node in nodes]
    places = [str(index) for index in range(len(nodes))]
    if not all(end.isdigit() for end in ends):
        return [_required(node, "name") for node in nodes]
    names = [_text(node.get("name")) for node in nodes]
    if ends <= set(names) and not ends <= set(places):
        return names
    if ends and ends <= set(names) and names != places:
        raise Fault('links could mean names or places in "nodes"; give each node an "id"', nodes[0].line)
    return places


def _required(item: _Object, key: str) -> str:
    value = item.get(key)
    if isinstance(value, _Object):  # D3 replaces a link's ends by the nodes themselves
        value = value.get("id")
    if value is None:
        raise Fault(f'an object has no "{key}"', item.line)
    return _text(value)


def _text(value: object) -> str:
    if isinstance(value, list) and all(isinstance(part, str) for part in value):
        return f"({','.join(value)})"  # a tuple, such as a router of networkx's grids
    if isinstance(value, list | dict):
        return attributes.NESTED
    return "" if value is None else str(value)


def _flat(item: dict[str, Any]) -> dict[str, str]:
    return {key: _text(value) for key, value in item.items()}
