"""Readers, one to a format."""

from topologies.draft import Draft


def parse(text: str, name: str) -> Draft:
    draft = Draft()
    for number, line in enumerate(text.split("\n"), 1):
        if cells := line.partition("#")[0].split():
            draft.imply_routers(number, *cells[:2])
            draft.add_link(number, *cells[:2], *(cells[3:5] if len(cells) > 4 else cells[2:3]))
    return draft
