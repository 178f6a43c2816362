"""Strategies and cache policies: the built-in policies, and users' files."""

import json

import pytest

import dnrp
from benchmarks.traffic import che_hit_ratio
from emulation.traffic.flows import add_up
from router.ndn.cache_policy import CACHE_POLICIES
from router.ndn.packets import CONGESTION, Nack
from router.ndn.plugin import start_plugin
from router.ndn.store import ContentStore
from tests.ndn.memory import PRODUCER, Plane, data, interest
from tests.ndn.test_traffic import simulate, total
from tests.support import CHECKOUT

FASTEST = CHECKOUT / "examples/fastest.py"
FLOW = "flow n0 /p rate=50; wait 1; stop n0 /p"


def plugin(folder, base, *lines):
    """A file whose given lines begin at line 4."""
    path = folder / "mine.py"
    head = [f"from router.ndn import {base}", f"class Mine({base}):", "    name = 'mine'"]
    path.write_text("\n".join([*head, *(f"    {line}" for line in lines)]) + "\n")
    return path


def strategy(folder, *body):
    return plugin(
        folder, "Strategy", "def choose(self, name, next_hops, now):", *(f"    {line}" for line in body)
    )


def scenario(folder, *events, keys=""):
    path = folder / "s.toml"
    path.write_text(f'topology = "ring:4"\nbackend = "sim"\n{keys}\nevents = {json.dumps(events)}\n')
    return path


def hits(policy, names):
    """Ask a store of two packets for each name, and store it after a miss. A capital letter is a hit."""
    store, found = ContentStore(2, start_plugin(CACHE_POLICIES.load(str(policy)))), ""
    for name in names:
        is_hit = store.find(interest(f"/{name}"), 0)
        found += name.upper() if is_hit else name
        if not is_hit:
            store.add(data(f"/{name}"), 0)
    return found


@pytest.mark.parametrize(
    ("policy", "found"), [("lru", "aAAbcaCbC"), ("fifo", "aAAbcaCbc"), ("lfu", "aAAbcACbc")]
)
def test_each_policy_drops_what_its_name_says(policy, found):
    assert hits(policy, found.lower()) == found


def test_a_policy_can_refuse_data_and_choose_what_goes(tmp_path):
    lines = "def admit(self, name): return name != '/x'", "def stored(self, name): self.last = name"
    newest_goes = plugin(tmp_path, "CachePolicy", *lines, "def evict(self): return self.last")
    assert hits(newest_goes, "axxbcabc") == "axxbcAbc"


def test_two_packets_of_one_name_are_told_apart():
    store = ContentStore(2, start_plugin(CACHE_POLICIES.load("lru")))
    for content in (b"1", b"2", b"3", b"4", b"4"):
        store.add(data("/p", content), 0)
    assert len(store) == 2 and store.find(interest("/p"), 0).content in (b"3", b"4")


def test_the_hit_ratio_of_lru_is_that_of_ches_approximation():
    # Equally popular names hit in proportion to the room for them.
    assert che_hit_ratio(names=200, zipf=0, capacity=20) == pytest.approx(0.1)
    net = simulate("line:2", "serve n0 /p; flow n0 /p rate=1000 names=200 zipf=0.8; wait 4", cache=20)
    assert add_up(net.traffic).hit_ratio == pytest.approx(che_hit_ratio(200, 0.8, 20), abs=0.02)


def test_a_strategy_hears_of_answers_nacks_timeouts_and_lost_links(tmp_path):
    file = plugin(
        tmp_path,
        "Strategy",
        "def __init__(self): self.heard = []",
        "def choose(self, name, next_hops, now): return next_hops[::-1]",
        "def answered(self, *news): self.heard.append((self.prefix, *news))",
        "def failed(self, *news): self.heard.append((self.prefix, *news))",
    )
    plane = Plane("a-b a-c", strategy=str(file)).produce("/p", "b", "c")
    plane.send("a", interest("/p/1"))
    plane.send("c", Nack(*plane.take("c", PRODUCER), CONGESTION), PRODUCER)
    plane.run(0.125).send("b", data("/p/1"), PRODUCER)
    plane.send("a", interest("/p/2", lifetime=100))
    plane.run(0.2).send("a", interest("/p/3"))
    plane["a"].face_lost("c", plane.net.now)
    assert plane["a"].fib.strategies.by_name["mine"].heard == [
        ("/p", "/p/1", "c", "congestion"),
        ("/p", "/p/1", "b", pytest.approx(0.125)),
        ("/p", "/p/2", "c", "timeout"),
        ("/p", "/p/3", "c", "link_down"),
    ]


@pytest.mark.parametrize("backend", ["sim", pytest.param("mininet", marks=pytest.mark.mininet)])
def test_the_example_strategy_finds_the_faster_of_two_equal_paths(backend):
    with dnrp.Network("ring:4", {}, backend=backend, strategy=f"{FASTEST}:explore=0", hold=30) as net:
        net.step("link n0 n1 delay=100ms; serve n2 /fast; serve n2 /plain; strategy /plain best-route")
        net.step("flow n0 /fast rate=20 lifetime=9; flow n0 /plain rate=20 lifetime=9; wait 2")
    fast, plain = (add_up([row for row in net.traffic if (row.flow, row.second) == (n, 1)]) for n in (1, 2))
    assert fast.latency_ms < 200 < plain.latency_ms and fast.hops == plain.hops == 2
    assert len(FASTEST.read_text().splitlines()) < 60


def test_a_strategys_draws_follow_the_seed(tmp_path):
    file = strategy(tmp_path, "return [self.random.choice(next_hops)]")
    first, again, other = (simulate("ring:4", "serve n2 /p", FLOW, strategy=file, seed=n) for n in (1, 1, 2))
    assert first.forwarders == again.forwarders != other.forwarders


def test_a_neighbour_that_is_down_is_passed_over(tmp_path):
    file = strategy(tmp_path, "return ['n1', 'n3'] if self.router == 'n0' else next_hops")
    net = simulate("ring:4", "link n0 n1 down", "serve n2 /p", FLOW, strategy=file)
    assert add_up(net.traffic).satisfaction == 1


@pytest.mark.parametrize(
    ("body", "message"),
    [
        (
            ["if now < 0: return []", "return ['n2']"],
            r"mine.py, line 6: choose\(\) .* no neighbour 'n2', only n1 and n3",
        ),
        (["return next_hops[0]"], r"mine.py, line 5: choose\(\) returned 'n1', but must return a list"),
        (["next_hops.sort()"], r"mine.py, line 5: choose\(\) returned None"),
        (["return [['n1']]"], r"line 5: .* no neighbour \['n1'\]"),
        (["return 1 / 0"], r'mine.py", line 5(.|\n)*ZeroDivisionError'),
    ],
)
def test_a_strategys_mistake_fails_the_run_and_names_the_line(tmp_path, body, message):
    with pytest.raises(dnrp.RunFailed, match=message):
        dnrp.run(scenario(tmp_path, "serve n2 /p", FLOW), strategy=strategy(tmp_path, *body))


def test_a_policy_must_evict_what_is_stored(tmp_path):
    file = plugin(tmp_path, "CachePolicy", "def evict(self):", "    return '/nothing'")
    with pytest.raises(dnrp.RunFailed, match=r"mine.py, line 5: evict\(\) returned '/nothing'"):
        dnrp.run(scenario(tmp_path, "serve n2 /p", FLOW), cache_policy=file, cache=1)


def test_a_bad_plugin_is_refused_before_the_run(tmp_path):
    def refused(message, **flags):
        with pytest.raises(dnrp.InputError, match=message):
            dnrp.run(scenario(tmp_path, "serve n2 /p"), **flags)

    refused("unknown strategy 'asf': give best-route, multipath, multicast or", strategy="asf")
    refused("unknown cache policy 'mru': give lru, fifo, lfu or", cache_policy="mru")
    refused("exactly one CachePolicy, and defines 0", cache_policy=FASTEST)
    refused("Mine lacks choose", strategy=plugin(tmp_path, "Strategy"))
    wrong_arguments = plugin(tmp_path, "Strategy", "def choose(self, hops): return hops")
    refused(r"line 2: .* must define choose\(self, name, next_hops, now\)", strategy=wrong_arguments)
    refused("did you mean 'explore'", strategy=f"{FASTEST}:explor=1")
    refused("explore must be from 0 to 1", strategy=FASTEST, vary={"fastest.explore": [0, 2]})


def test_a_run_keeps_its_plugins_and_a_scenario_file_does_not_run_them(tmp_path):
    events = "link n0 n1 delay=20ms; serve n2 /p; strategy / multicast; strategy /p fastest", FLOW
    with pytest.raises(
        dnrp.InputError, match="line 4: a strategy is best-route, multipath or multicast, not"
    ):
        dnrp.run(scenario(tmp_path, *events))
    out = tmp_path / "run"
    with dnrp.Network("ring:4", {}, backend="sim", strategy=f"{FASTEST}:explore=0.5", out=out) as first:
        for step in events:
            first.step(step)
    assert (out / "strategy.py").read_bytes() == FASTEST.read_bytes()
    assert dnrp.open_run(out).manifest["parameters"]["strategy_parameters"] == {
        "explore": 0.5,
        "weight": 0.125,
    }
    with pytest.raises(
        dnrp.InputError, match=r"never runs code by itself.* --strategy .*strategy.py:explore=0.5"
    ):
        dnrp.run(out / "scenario.toml")
    again = dnrp.run(out / "scenario.toml", strategy=f"{out}/strategy.py:explore=0.5")
    assert add_up(again.traffic) == add_up(first.traffic)


def test_plugins_and_their_parameters_can_be_varied(tmp_path):
    file = scenario(tmp_path, "serve n2 /p", FLOW, keys='strategy = "multipath"')
    by_file = dnrp.run(file, vary={"cache_policy": ["fifo", "lfu"]}, jobs=1)
    assert total(by_file.forwarders, "interests_in", router="n3", cache_policy="lfu") == 25
    file = scenario(tmp_path, "link n0 n3 delay=5ms; serve n2 /p", FLOW)
    swept = dnrp.run(file, strategy=FASTEST, vary={"fastest.explore": [0, 1]}, jobs=1)
    over_slow_link = [
        total(swept.forwarders, "interests_in", router="n3", **{"fastest.explore": n}) for n in (0, 1)
    ]
    assert over_slow_link[0] <= 2 and over_slow_link[1] >= 48
