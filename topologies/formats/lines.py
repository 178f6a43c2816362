"""What the line-based formats share."""

import re
from collections.abc import Iterator

from dnrp_common.errors import Fault
from dnrp_common.table import SPACES, TextRow, cells_of
from dnrp_common.wording import quoted

_COMMENT = re.compile(r"(?:^|\s)#.*")


def content_lines(text: str) -> Iterator[tuple[int, str]]:
    """Numbered lines, without comments and blanks."""
    for number, line in enumerate(text.split("\n"), 1):
        if content := _COMMENT.sub("", line).strip():
            yield number, content


def words(line: str, number: int) -> list[str]:
    """Split at spaces; double quotes keep a name together, and an apostrophe is only a letter."""
    return cells_of(TextRow(number, line, []), SPACES)


def expect(pattern: str, line: str, number: int, shape: str) -> re.Match[str]:
    if match := re.fullmatch(pattern, line):
        return match
    raise Fault(f"expected {shape}, found {quoted(line)}", number)


def check_count(promised: int, found: int, what: str, number: int) -> None:
    if promised != found:
        raise Fault(f"promises {promised:,} {what} but lists {found:,}", number)
