import textwrap

import pytest


@pytest.fixture
def variant(tmp_path):
    """Writes mine.py: DNRP with these members, which begin on line 10."""

    def write(members, name="mine"):
        path = tmp_path / "mine.py"
        path.write_text(
            "import logging, sys\n"
            "from router.dnrp import Dnrp\n"
            "from router.protocol import Output, Route\n"
            "from router.records import Record\n\n\n"
            f"class Mine(Dnrp):\n    name = {name!r}\n\n" + textwrap.indent(members, "    ") + "\n"
        )
        return path

    return write
