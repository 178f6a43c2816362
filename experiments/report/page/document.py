"""report.html as a whole: one file, with no script and nothing to fetch."""

from collections.abc import Sequence
from pathlib import Path

from experiments.analysis.measures import PROTOCOLS
from experiments.analysis.saved_run import Subject
from experiments.report.page.markup import Html, Section, tag

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def _glossary(protocols: Sequence[str]) -> list[str]:
    names = dict.fromkeys(protocol.partition(":")[0] for protocol in protocols)
    return ["{} is {}.".format(*PROTOCOLS[name]) for name in names if name in PROTOCOLS]


def render_page(run: Subject, title: str, sections: Sequence[Section]) -> str:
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
        tag("p", run.setting),
        tag("p", " ".join(_glossary(run.protocols))),
        *(tag("p", caveat, class_="warning") for caveat in run.caveats),
        tag("nav", *(tag("a", section.title, href=f"#{key}") for key, section in shown.items())),
    )
    parts = [tag("section", "\n", tag("h2", each.title), *each.body, id=key) for key, each in shown.items()]
    return "<!DOCTYPE html>\n" + tag("html", head, tag("body", header, tag("main", *parts)), lang="en") + "\n"
