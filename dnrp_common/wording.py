"""Small pieces of messages to the user."""

import re
from collections.abc import Callable, Iterable, Mapping
from difflib import get_close_matches


def printable(text: str) -> str:
    """Escape whatever would break the line or drive the terminal."""
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)


def quoted(value: object) -> str:
    text = str(value)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def suggestion(word: str, known: Iterable[str], show: Callable[[str], str] = repr) -> str:
    """The tail of a message about an unknown name; empty when nothing is near.

    If `known` is a mapping, its keys are compared and the value is what is suggested.
    """
    meant = known if isinstance(known, Mapping) else {name: name for name in known}
    by_folded = {name.casefold(): full for name, full in meant.items()}
    near = get_close_matches(word.casefold(), by_folded, n=1, cutoff=0.65)
    return f"; did you mean {show(by_folded[near[0]])}?" if near else ""


def counted(count: int, noun: str) -> str:
    plural = re.sub(r"(?<=[^aeiou])y$", "ie", noun) + ("es" if noun.endswith("x") else "s")
    return f"{count:,} {noun if count == 1 else plural}"


def distance_text(distance: object) -> str:
    """None stands for an infinite distance."""
    return "inf" if distance is None else str(distance)


def listed(words: Iterable[object], conjunction: str = "and") -> str:
    *rest, last = map(str, words)
    return f"{', '.join(rest)} {conjunction} {last}" if rest else last


def examples(names: Iterable[str]) -> str:
    shown = [quoted(name) for name in dict.fromkeys(names)]
    return ", ".join(shown[:3] + ["..."] * (len(shown) > 3))
