import io
from collections import Counter

import networkx as nx

import dnrp
from emulation.shell.picture import next_hop_figure, render
from emulation.shell.simulated import SimulatedRun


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


def test_the_picture_shows_the_costs_that_the_links_have_now(monkeypatch):
    drawn = []
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda figure, *_, **__: drawn.append(figure))
    with dnrp.Network("line:3", {"/p": "n0"}, backend="sim") as net:
        graph = net.graph
        net.step("cost n0 n1 7 4; connect n0 n2 9")
        run = SimulatedRun(net._live().network, graph)
        run.refresh()
        render(run, "/p", "png")
    costs = sorted(label.get_text() for label in drawn[0].axes[0].texts if label.get_text().isdigit())
    assert costs == ["1", "4", "7", "9"]
