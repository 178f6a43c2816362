"""The words of the event language. Quotes keep a name with spaces together."""

import re
from collections.abc import Iterable

from dnrp_common.errors import InputError
from dnrp_common.wording import suggestion

_TOKEN = re.compile(r"""\s*(?:(;)|"((?:[^"\\]|\\.)*)"|'([^']*)'|([^\s;"'][^\s;]*))""")


def quote(name: str) -> str:
    """A router's name as one word of an event."""
    if re.fullmatch(r"""[^\s;"'][^\s;]*""", name):
        return name
    return '"' + re.sub(r'(["\\])', r"\\\1", name) + '"'


def suggest(word: str, choices: Iterable[str]) -> str:
    """'; did you mean X?', with X as it would be typed, or nothing."""
    return suggestion(word, list(choices), quote)


def split_words(text: str) -> list[list[str]]:
    """The words of each `;`-separated part."""
    parts: list[list[str]] = [[]]
    position, text = 0, text.rstrip()
    while position < len(text):
        token = _TOKEN.match(text, position)
        if token is None:
            raise InputError(f"a quote is never closed in {text!r}")
        separator, double_quoted, single_quoted, bare = token.groups()
        if separator:
            parts.append([])
        elif double_quoted is not None:
            parts[-1].append(re.sub(r'\\(["\\])', r"\1", double_quoted))
        else:
            parts[-1].append(bare or single_quoted)
        position = token.end()
    return [words for words in parts if words]
