import io
from collections import Counter

import networkx as nx

from emulation.shell.picture import next_hop_figure


def test_the_picture_has_every_next_hop_and_takes_names_as_text():
    odd = r"$\nonsense$"
    graph = nx.cycle_graph(["a", odd, "c", "d"])
    routes = [
        {"router": "a", "distance": 0, "next_hops": []},
        {"router": odd, "distance": 1, "next_hops": ["a", "c"]},
        {"router": "c", "distance": 2, "next_hops": [odd]},
    ]
    figure = next_hop_figure(graph, "/p", {"routes": routes, "absent": {"d": "crashed"}}, {frozenset("cd")})
    figure.savefig(io.BytesIO())
    (axes,) = figure.axes
    assert {label.get_text() for label in axes.texts} == {"a (0)", f"{odd} (1)", "c (2)", "d (crashed)"}
    assert Counter(artist.get_label() for artist in [*axes.patches, *axes.lines]) == {
        "best next hop": 2,
        "other next hop": 1,
        "anchor": 1,
        "link down": 1,
        "crashed or frozen": 1,
    }
