"""HTML in which every string is escaped unless it was built here."""

from base64 import b64encode
from collections.abc import Iterable, Sequence
from html import escape
from typing import NamedTuple


class Html(str):
    """Text that is already markup."""


class Section(NamedTuple):
    title: str
    body: Sequence[Html]


class Picture(NamedTuple):
    """A figure that has been written to figures/NAME.png and .pdf."""

    name: str
    png: bytes
    caption: str


def join(parts: Iterable[object]) -> Html:
    return Html("".join(part if isinstance(part, Html) else escape(str(part)) for part in parts))


def tag(element: str, *children: object, **attributes: str) -> Html:
    """Write `class_` for `class`."""
    pairs = "".join(f' {key.rstrip("_")}="{escape(value)}"' for key, value in attributes.items())
    end = "" if element in ("img", "meta") else f"</{element}>"
    return Html(f"<{element}{pairs}>{join(children)}{end}")


def bullets(items: Iterable[object]) -> Html:
    return tag("ul", *(tag("li", item) for item in items))


def table(headings: Sequence[str], rows: Iterable[Sequence[object]], labels: int = 1) -> Html:
    """The first `labels` columns hold words, and the rest figures."""

    def line(element: str, cells: Sequence[object]) -> Html:
        marked = (
            tag(element, cell) if at < labels else tag(element, cell, class_="number")
            for at, cell in enumerate(cells)
        )
        return tag("tr", *marked, "\n")

    head = tag("thead", line("th", headings)) if headings else ""
    return tag("div", tag("table", head, tag("tbody", *(line("td", row) for row in rows))), class_="scroll")


def folded(summary: object, *children: object, is_open: bool = False, **attributes: str) -> Html:
    return tag(
        "details", tag("summary", summary), *children, **attributes, **({"open": ""} if is_open else {})
    )


def figure(picture: Picture) -> Html:
    image = tag("img", src="data:image/png;base64," + b64encode(picture.png).decode(), alt=picture.caption)
    files = tag("code", f"figures/{picture.name}.png"), " and ", tag("code", ".pdf")
    return tag("figure", tag("div", image, class_="scroll"), tag("figcaption", picture.caption, " ", *files))
