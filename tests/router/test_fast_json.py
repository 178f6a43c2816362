import json
from math import inf

import pytest

from router import fast_json


@pytest.mark.parametrize("value", [{"a": [1, 2.5, None]}, [inf], 2**70, "Zürich", "\udc80"])
def test_it_reads_all_that_python_writes(value):
    assert fast_json.loads(json.dumps(value).encode()) == value


def test_damaged_text_is_refused():
    with pytest.raises(ValueError, match="Expecting"):
        fast_json.loads(b'[1, {"a"')


def test_it_writes_subclasses_and_undecodable_names():
    class Seconds(float):
        pass

    assert json.loads(fast_json.dumps_finite([Seconds(1.5), "\udc80"])) == [1.5, "\udc80"]
