"""Router names and NDN name prefixes.

A prefix is held as its canonical NDN URI, so equal names are equal strings of printable ASCII.
Python orders strings by code point, which is also the bytewise order of their UTF-8.
"""

import re
from collections.abc import Iterable
from urllib.parse import quote_from_bytes, unquote_to_bytes

from router.limits import MAX_PREFIX_LENGTH, MAX_ROUTER_NAME_BYTES, RouterError

Component = tuple[int, bytes]  # TLV type and value

GENERIC = 8
_NUMBERED_TYPES = {"seg": 50, "off": 52, "v": 54, "t": 56, "seq": 58}
_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f\ud800-\udfff]")
_BROKEN_ESCAPE = re.compile(r"%(?![0-9A-Fa-f]{2})")
_PLAIN = re.compile(r"(/[A-Za-z0-9_~-][A-Za-z0-9._~-]*)+")


def check_router_name(name: str) -> str:
    if not name or _UNPRINTABLE.search(name):
        raise RouterError(f"router name {name!r} is empty or holds a control character")
    if len(name.encode()) > MAX_ROUTER_NAME_BYTES:
        raise RouterError(f"router name {name[:30]!r}... is longer than {MAX_ROUTER_NAME_BYTES} bytes")
    return name


def canonical_prefix(text: str) -> str:
    """The one spelling of an NDN name: `ndn:/vidéo/` becomes `/vid%C3%A9o`."""
    prefix = text if _PLAIN.fullmatch(text) else to_uri(to_components(text))
    if len(prefix) > MAX_PREFIX_LENGTH:
        raise RouterError(f"prefix {prefix[:30]}... is longer than {MAX_PREFIX_LENGTH} characters")
    return prefix


def to_components(text: str) -> list[Component]:
    path = text.removeprefix("ndn:")
    if not path.startswith("/"):
        raise RouterError(f"prefix {text!r} must start with '/'")
    if _UNPRINTABLE.search(path) or _BROKEN_ESCAPE.search(path):
        raise RouterError(f"prefix {text!r} holds a control character or a '%' without two hex digits")
    if path == "/":
        return []
    return [_component(part, text) for part in path[1:].removesuffix("/").split("/")]


def to_uri(components: Iterable[Component]) -> str:
    parts = []
    for kind, value in components:
        # The URI scheme pads values made only of periods, so that they differ from "." and "..".
        escaped = quote_from_bytes(value, safe="") + ("" if value.strip(b".") else "...")
        parts.append(escaped if kind == GENERIC else f"{kind}={escaped}")
    return "/" + "/".join(parts)


def _component(part: str, text: str) -> Component:
    label, typed, escaped = part.partition("=")
    if not typed:
        kind, escaped = GENERIC, part
    elif label in _NUMBERED_TYPES and re.fullmatch(r"[0-9]{1,19}", escaped):
        number = int(escaped)
        size = next(size for size in (1, 2, 4, 8) if number < 256**size)
        return _NUMBERED_TYPES[label], number.to_bytes(size, "big")
    elif re.fullmatch(r"[0-9]{1,5}", label) and 1 <= int(label) <= 65535:
        kind = int(label)
    else:
        raise RouterError(
            f"prefix {text!r} has an unknown component type {label!r}; write a plain '=' as %3D"
        )
    value = unquote_to_bytes(escaped)
    if value.strip(b"."):
        return kind, value
    if len(value) < 3:
        raise RouterError(f"prefix {text!r} has an empty, '.' or '..' component")
    return kind, value[3:]
