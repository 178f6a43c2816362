"""One HTML file that plays a saved step. Python works out what holds when; the page's scripts only draw it."""

from base64 import b64encode
from collections.abc import Sequence
from hashlib import sha256
from html import escape
from pathlib import Path
from string import Template

from experiments.report.replay.content import as_json, content_of
from experiments.report.replay.prefixes import MOST_OFFERED
from experiments.step.saved_step import SavedStep

REPLAY_FILE = "replay.html"


def replay_page(
    steps: Sequence[SavedStep],
    prefix: str | None = None,
    notes: Sequence[str] = (),
    most_prefixes: int = MOST_OFFERED,
) -> bytes:
    """`steps` has one step for each protocol. The page opens on `prefix`, or on the one that the report names."""
    content = content_of(steps, prefix, notes, most_prefixes)
    script = "".join(map(_source, ("text.js", "map.js", "slide.js", "player.js")))
    page = Template(_source("page.html")).substitute(
        title=escape(content["title"]),
        style=_source("page.css"),
        content=as_json(content),
        script=script,
        script_hash=b64encode(sha256(script.encode()).digest()).decode(),
    )
    return page.encode(errors="backslashreplace")


def _source(name: str) -> str:
    return Path(__file__).with_name(name).read_text(encoding="utf-8")
