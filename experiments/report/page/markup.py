"""report.html as one file with no script, in which every string is escaped unless it was built here."""

from base64 import b64encode
from collections.abc import Iterable, Sequence
from html import escape
from pathlib import Path
from typing import NamedTuple

from experiments.analysis.measures import PROTOCOLS
from experiments.analysis.samples import HIGHER, LOWER
from experiments.analysis.saved_run import Subject
from experiments.analysis.tables import Amount, Cell, ResultTable
from experiments.report.figures import Picture

_NARROW_COLUMNS = 3


class Html(str):
    """Text that is already markup."""


class Section(NamedTuple):
    title: str
    body: Sequence[Html]


def join(parts: Iterable[object]) -> Html:
    return Html("".join(part if isinstance(part, Html) else escape(str(part)) for part in parts))


def tag(element: str, *children: object, **attributes: str) -> Html:
    """Write `class_` for `class`."""
    pairs = "".join(f' {key.rstrip("_")}="{escape(value)}"' for key, value in attributes.items())
    end = "" if element in ("img", "meta") else f"</{element}>"
    return Html(f"<{element}{pairs}>{join(children)}{end}")


def bullets(items: Iterable[object]) -> Html:
    return tag("ul", *(tag("li", item) for item in items))


def shown(data: ResultTable) -> Html:
    def marked(cell: Cell) -> object:
        if isinstance(cell, Amount):
            return join([cell, " ", tag("small", cell.range_text)]) if cell.range_text else cell
        outcome = cell.rpartition(" ")[2]
        return tag("span", cell, class_=f"is-{outcome}") if outcome in (LOWER, HIGHER) else cell

    rows = (list(map(marked, cells)) for cells in data.cells())
    return table([*data.labels, *data.figures], rows, len(data.labels), data.notes)


def table(
    headings: Sequence[str], rows: Iterable[Sequence[object]], labels: int = 1, notes: Sequence[str] = ()
) -> Html:
    """The first `labels` columns hold words, and the rest figures.

    On a narrow screen each row of a wide table becomes a block, so its cells carry their headings.
    """
    is_wide = len(headings) > _NARROW_COLUMNS

    def line(element: str, cells: Sequence[object]) -> Html:
        marked = []
        for at, cell in enumerate(cells):
            attributes = {"class": "number"} if at >= labels else {}
            if is_wide and element == "td":
                attributes["data-heading"] = headings[at]
            marked.append(tag(element, cell, **attributes))
        return tag("tr", *marked, "\n")

    head = tag("thead", line("th", headings)) if headings else ""
    body = tag("tbody", *(line("td", row) for row in rows))
    whole = tag("table", head, body, **({"class": "wide"} if is_wide else {}))
    return tag("div", whole, *(tag("p", note, class_="caption") for note in notes), class_="scroll")


def folded(summary: object, *children: object, is_open: bool = False, **attributes: str) -> Html:
    return tag(
        "details", tag("summary", summary), *children, **attributes, **({"open": ""} if is_open else {})
    )


def figure(picture: Picture) -> Html:
    def image(png: bytes, description: str) -> Html:
        return tag("img", src="data:image/png;base64," + b64encode(png).decode(), alt=description)

    tiles = (image(png, f"{picture.title}, part {number}") for number, png in enumerate(picture.tiles, 1))
    files = tag("code", f"figures/{picture.name}.png"), " and ", tag("code", ".pdf")
    return tag(
        "figure",
        tag(
            "figcaption", tag("b", picture.title), " ", tag("small", picture.note, " Saved as ", *files, ".")
        ),
        image(picture.legend, "Key"),
        tag("div", *tiles, class_="tiles"),
    )


_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def _glossary(protocols: Sequence[str]) -> list[str]:
    names = dict.fromkeys(protocol.partition(":")[0] for protocol in protocols)
    return ["{} is {}.".format(*PROTOCOLS[name]) for name in names if name in PROTOCOLS]


def render_page(run: Subject, title: str, sections: Sequence[Section], summary: str = "") -> str:
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("meta", content=_POLICY, **{"http-equiv": "Content-Security-Policy"}),
        tag("title", title),
        tag("style", Html(Path(__file__).with_name("page.css").read_text(encoding="utf-8"))),
    )
    shown = {f"section-{at}": each for at, each in enumerate((s for s in sections if s.body), 1)}
    header = tag(
        "header",
        tag("h1", title),
        *(tag("p", text) for text in (summary, run.setting) if text),
        tag("p", " ".join(_glossary(run.protocols))),
        *(tag("p", caveat, class_="warning") for caveat in run.caveats),
        tag("nav", *(tag("a", section.title, href=f"#{key}") for key, section in shown.items())),
    )
    parts = [tag("section", "\n", tag("h2", each.title), *each.body, id=key) for key, each in shown.items()]
    return "<!DOCTYPE html>\n" + tag("html", head, tag("body", header, tag("main", *parts)), lang="en") + "\n"
