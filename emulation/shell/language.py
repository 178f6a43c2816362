"""The shell's commands as text: their usage, their help, and completion."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence

import networkx as nx

from dnrp_common.errors import InputError
from emulation.model.events import USAGE, quote, split_words
from emulation.shell.catalogue import VIEWS

_WORD = re.compile(r""""(?:[^"\\]|\\.)*"?|'[^']*'?|;|[^\s;]+""")
_SUMMARY_COLUMN = 35
# For each group, each command's usage and summary.
HELP: dict[str, Mapping[str, tuple[str, str]]] = {
    "Events (join several with ; to make one step)": USAGE,
    "Views (add --json for JSON)": {name: (view.arguments, view.summary) for name, view in VIEWS.items()},
    "Watching and fetching": {
        "trace": ("/prefix|off", "show its messages, and the routers' changes of state"),
        "watch": ("A B [no-hellos]", "show that link's frames, decoded, until `watch off`"),
        "ping": ("ROUTER /prefix [OPTIONS]", "run `dnrp ping` there: --count N, --all"),
        "pingall": ("[/prefix] [SECONDS]", "ask for the prefixes from every router, and show who answers"),
    },
    "Debugging": {
        "next": ("[N]", "play the next step, or N steps, of the scenario or the saved run"),
        "reload": ("[ROUTER]", "restart all routers, or one, with the protocol's file as it is now"),
    },
    "Mininet (`ROUTER COMMAND` runs a command in that node)": {
        "nodes": ("", "the nodes; also net, intfs and dump"),
        "links": ("", "each link's interfaces, cost, state, properties and drops"),
        "py": ("EXPRESSION", "Python, with net, network and the nodes; px for a statement"),
        "sh": ("COMMAND", "a command outside the nodes"),
        "noecho": ("ROUTER COMMAND", "for programs that echo keys themselves"),
        "source": ("FILE", "read commands from a file"),
        "time": ("COMMAND", "how long a command takes"),
        "exit": ("", "end the network and write the results; also Ctrl-D"),
    },
}
COMMANDS = {name: entry for group in HELP.values() for name, entry in group.items()}


def help_lines() -> Iterator[str]:
    for heading, group in HELP.items():
        yield heading
        for name, (usage, summary) in group.items():
            typed = f"  {name} {usage}"
            if len(typed) >= _SUMMARY_COLUMN - 1:
                yield typed
                typed = ""
            yield f"{typed:{_SUMMARY_COLUMN}}{summary}"
    yield "A silent link keeps its carrier but loses all frames; a oneway link loses those that A sends."
    yield "To open the run's capture in Wireshark, load the dissector that `dnrp dissector` names."
    yield 'Tab completes. Quote a name that holds spaces: "New York".'


def first_word(line: str) -> tuple[str, str]:
    """The word as typed, quotes included, and the rest of the line."""
    word = _WORD.search(line)
    return (word[0], line[word.end() :].strip()) if word else ("", "")


def without_comment(line: str) -> str:
    """Only a `#` that stands alone starts a comment, since a name may contain one."""
    return next((line[: word.start()] for word in _WORD.finditer(line) if word[0] == "#"), line)


def words_of(arguments: str) -> list[str]:
    parts = split_words(without_comment(arguments))
    if len(parts) > 1:
        raise InputError("only events can be joined with ';'")
    return parts[0] if parts else []


def completions(
    line: str, replace_from: int, commands: Iterable[str], graph: nx.Graph, prefixes: Iterable[str]
) -> list[str]:
    """What may replace the line from `replace_from` on, which can be the middle of a quoted name."""
    tokens = list(_WORD.finditer(line))
    in_word = bool(tokens) and tokens[-1].end() == len(line) and tokens[-1][0] != ";"
    start = tokens[-1].start() if in_word else len(line)
    typed, parts = line[start:], split_words(line[:start] + " _")
    before = parts[-1][:-1]
    if before:
        keywords, routers = _choices(before, graph, prefixes)
    else:
        keywords, routers = (list(USAGE), []) if len(parts) > 1 else (list(commands), list(graph))
    if before == ["help"]:
        keywords = list(commands)
    found = [keyword for keyword in keywords if keyword.startswith(typed)]
    for router in routers:
        if quote(router).startswith(typed) or router.startswith(typed):
            found.append(quote(router))
        elif typed[0] in "\"'" and (quoted := f"{typed[0]}{router}{typed[0]}").startswith(typed):
            found.append(quoted)
    return sorted({f"{word[max(replace_from - start, 0) :]} " for word in found})


def _choices(before: Sequence[str], graph: nx.Graph, prefixes: Iterable[str]) -> tuple[list[str], list[str]]:
    """The keywords and the routers that may follow these words."""
    command, *arguments = before
    slots = COMMANDS[command][0].split() if command in COMMANDS else []
    keywords: list[str] = []
    routers: list[str] = []
    for choice in slots[len(arguments)].strip("[]").split("|") if len(arguments) < len(slots) else []:
        if choice in ("ROUTER", "A"):
            routers += graph
        elif choice == "B" and command == "connect":
            routers += nx.non_neighbors(graph, arguments[0]) if arguments[0] in graph else ()
        elif choice in ("NEIGHBOUR", "B"):
            routers += graph.adj.get(arguments[0], ())
        elif choice == "/prefix":
            keywords += prefixes
        elif choice.islower():
            keywords.append(choice)
    return keywords, routers
