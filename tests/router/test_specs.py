"""A protocol's spec: its name or file, and its parameters."""

import pytest

from router.limits import RouterError
from router.registry import Spec, load_protocol, parameters_of
from tests.support import CHECKOUT


@pytest.fixture
def mine(tmp_path):
    file = tmp_path / "a:b.py:c=1" / "mine.py"
    file.parent.mkdir()
    source = (CHECKOUT / "examples/distance_vector.py").read_text()
    file.write_text(
        source + '\n    defaults = {"period": 30.0, "tries": 2, "split": False, "mode": "plain"}\n'
    )
    return file


def test_a_router_gets_each_value_in_the_type_of_its_default(mine):
    spec = f"{mine}:split=True:period=10:mode=x"
    values = {"period": 10.0, "tries": 2, "split": True, "mode": "x"}
    assert repr(load_protocol(spec)("a", 1).parameters) == repr(parameters_of(spec)) == repr(values)
    assert load_protocol(str(mine))("a", 1).parameters["period"] == 30
    assert Spec.parse(spec).file == mine


def test_a_built_in_protocol_keeps_its_text_as_typed_and_leaves_its_defaults_alone():
    spec = Spec.parse("ils:refresh=1.8e3:lsa_delay=5")
    assert (str(spec), spec.file) == ("ils:refresh=1.8e3:lsa_delay=5", None)
    texts = (str(spec), "ils", "ils:lsa_delay=5")
    assert [load_protocol(text)("a", 1).periodic for text in texts] == [True, False, False]


@pytest.mark.parametrize(
    ("spec", "error"),
    [
        ("ils:", "write a parameter as NAME=VALUE, not as ''"),
        ("ils:refresh", "not as 'refresh'"),
        ("ils:refresh=1:refresh=2", "sets refresh twice"),
        ("ils:refesh=1", "ils has no parameter 'refesh'; did you mean 'refresh'"),
        ("ils:x=1", "its parameters are refresh, lsa_delay, route_delay"),
        ("dnrp:refresh=1", "dnrp has no parameter 'refresh'; it has none"),
        ("lsi:refresh=1", "unknown protocol 'lsi'"),
        ("ils:refresh=30m", "protocol 'ils:refresh=30m': refresh must be a number, not '30m'"),
        ("ils:refresh=nan", "must be a number"),
        ("ils:refresh=1e999", "must be a number"),
        ("ils-lean:lsa_delay=-1", "lsa_delay must be 0, or from 0.001 to 1000000 seconds"),
        ("MINE:tries=1.5", "tries must be a whole number"),
        ("MINE:split=1", "split must be true or false"),
        ("MINE:mode=a b", "mode must be a word"),
    ],
)
def test_a_bad_spec_is_refused_with_its_cause(mine, spec, error):
    with pytest.raises(RouterError, match=error):
        load_protocol(spec.replace("MINE", str(mine)))
