"""Protocols with parameters and timers, from the flag to the run's folder."""

import json
import re

import pytest

import dnrp
from experiments.planning.protocols import folder_name
from experiments.running.conductor import Observer
from tests.support import CHECKOUT, read_results

SMALL = {"backend": "sim", "topology": "ring:4", "prefixes": 2, "trials": 1, "jobs": 1, "hello": 0}


def test_a_swept_parameter_has_a_column_and_the_protocol_stays_as_typed(command, tmp_path):
    flags = [word for name, value in SMALL.items() for word in (f"--{name}", value)]
    protocols = ["--protocol", "dnrp,ils-lean:lsa_delay=5", "--vary", "ils-lean.route_delay=0,2"]
    command("experiment", "link-failure", *flags, *protocols, "--out", tmp_path / "run")
    rows = [row for row in read_results(tmp_path / "run") if row["kind"] == "link-failure"]
    waits = {
        (row["protocol"], float(row["ils-lean.route_delay"])): float(row["convergence_ms"]) // 1000
        for row in rows
    }
    assert waits == {
        ("dnrp", 0): 0,
        ("dnrp", 2): 0,
        ("ils-lean:lsa_delay=5", 0): 5,
        ("ils-lean:lsa_delay=5", 2): 7,
    }
    manifest = json.loads((tmp_path / "run/manifest.json").read_text())
    assert manifest["parameters"]["protocol_parameters"] == {
        "ils-lean:lsa_delay=5": {"refresh": 0, "lsa_delay": 5, "route_delay": None}
    }
    scenario = tmp_path / "run/ils-lean.lsa_delay_5-r1-ils-lean.route_delay_2/scenario.toml"
    assert dnrp.run(scenario).rows[-1].protocol == "ils-lean:lsa_delay=5:route_delay=2.0"


def test_a_users_protocol_is_labelled_by_its_name_and_replayed_with_its_parameters(tmp_path):
    mine = tmp_path / "mine.py"
    mine.write_text((CHECKOUT / "examples/distance_vector.py").read_text() + "    defaults = {'mode': 'a'}\n")
    run = dnrp.experiment("prefix-add", protocol=f"{mine}:mode=../b", out=tmp_path / "run", **SMALL)
    assert {row.protocol for row in run.rows} == {"dv:mode=../b"}
    with pytest.raises(dnrp.InputError, match=r"add --protocol \S+/protocol.py:mode=../b"):
        dnrp.run(tmp_path / "run/scenario.toml")


def test_folder_names_are_safe_and_distinct():
    labels = ["dv", "dv:a=1", "dv:a=1.5", "dv:a=1:b=2", "dv:a=../x", "dv:a=X", "dv:a=x", "dv:a=" + "1" * 300]
    names = [folder_name(label) for label in labels]
    assert len({name.lower() for name in names}) == len(labels)
    assert all(re.fullmatch(r"dv[\w.]{0,30}", name) for name in names)


@pytest.mark.parametrize(
    ("protocol", "vary", "error"),
    [
        ("dnrp", {"ils.refresh": [1]}, "the run has no protocol 'ils', only dnrp"),
        ("ils:refresh=5", {"ils.refresh": [1]}, "both set and varied"),
        ("ils", {"ils.refrsh": [1]}, "did you mean 'refresh'"),
        ("ils", {"ils.refresh": ["soon"]}, "refresh must be a number, not 'soon'"),
        ("ils", {"ils.refresh": [1, -1]}, "with ils.refresh=-1.0: .* must be 0, or from"),
        ("ils", {"ils.refresh": [1, "1.0"]}, "varied over 1.0 twice"),
        ("ils:refresh=1,ils:refresh=1", {}, "one protocol twice"),
    ],
)
def test_bad_parameters_are_refused_before_the_run(protocol, vary, error):
    with pytest.raises(dnrp.InputError, match=error):
        dnrp.experiment("link-failure", protocol=protocol, vary=vary, **SMALL)


@pytest.mark.parametrize("protocol", ["ils:refresh=9", CHECKOUT / "examples/periodic_vector.py"])
def test_verify_refuses_a_periodic_protocol(protocol):
    with pytest.raises(dnrp.InputError, match="cannot be verified: it is periodic"):
        dnrp.verify(protocol, routers=2, changes=1)


def test_verify_takes_one_whose_timers_are_off():
    assert dnrp.verify("ils-lean:refresh=0", routers=2, changes=1)


def test_the_list_of_protocols_gives_their_defaults(command):
    shown = command("protocols", CHECKOUT / "examples/periodic_vector.py").out
    assert re.search(r"ils-lean +yes +refresh=0 ", shown) and re.search(
        r"periodic-dv +yes +period=30 ", shown
    )


COUNTING = """
from router.dnrp import Dnrp

class Counting(Dnrp):
    name = "MyDNRP"
    defaults = {"k": 1, "K": 0}

    def metrics(self):
        return {"Given": self.parameters["k"] + self.parameters["K"]}
"""


@pytest.fixture
def counting(tmp_path):
    (tmp_path / "mine.py").write_text(COUNTING)
    return tmp_path / "mine.py"


def test_a_varied_parameter_may_have_capital_letters(counting):
    vary = {"MyDNRP.k": [1, 2], "MyDNRP.K": [10]}
    run = dnrp.experiment("prefix-add", protocol=str(counting), vary=vary, **SMALL)
    assert {(row.varied, row.metrics) for row in run.rows} == {
        ((("MyDNRP.k", 1), ("MyDNRP.K", 10)), (("Given", 44),)),
        ((("MyDNRP.k", 2), ("MyDNRP.K", 10)), (("Given", 48),)),
    }


def test_the_results_can_be_read_after_each_step_though_one_protocol_has_metrics(counting, tmp_path):
    seen = []

    class Reader(Observer):
        def heard(self, job, news):
            if not isinstance(news, str):
                seen.append(dnrp.open_run(tmp_path / "run").rows)

    protocols = ["dnrp", str(counting), "ils"]
    run = dnrp.experiment("prefix-add", protocol=protocols, out=tmp_path / "run", progress=Reader(), **SMALL)
    assert list(map(len, seen)) == list(range(1, len(run.rows) + 1))
    assert {(row.network, row.Given) for row in seen[-1]} == {
        ("dnrp-r1", None),
        ("MyDNRP-r1", 4),
        ("ils-r1", None),
    }
    assert run.manifest["traits"]["MyDNRP"] == {
        "family": "dnrp",
        "built_on": ["dnrp"],
        "next_hop_rule": "feasible",
        "loop_free": True,
        "implementation": None,
    }
    assert list(dict.fromkeys((each.protocol, each.against) for each in run.verdicts)) == [
        ("MyDNRP", "ils"),
        ("dnrp", "ils"),
        ("MyDNRP", "dnrp"),
    ]
