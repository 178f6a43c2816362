from dataclasses import dataclass

import pytest

from dnrp_common.errors import InputError
from experiments.planning.values import Varied
from experiments.storage.tables import TableRow, read_table, write_table


@dataclass
class Sample(TableRow):
    PRECISE = ("share",)
    frames: int
    share: float
    varied: Varied = ()


def test_a_tiny_value_reads_back(tmp_path):
    write_table(tmp_path / "t.csv", Sample, [Sample(3, 0.00005)])
    assert read_table(tmp_path / "t.csv", Sample) == [Sample(3, 0.00005)]


@pytest.mark.parametrize("line", ["3.0;1.32535E+03", "3,00;1,32535E+03"])
def test_numbers_as_pandas_and_spreadsheets_write_them(tmp_path, line):
    (tmp_path / "t.csv").write_text(f"frames;share\n{line}\n")
    assert read_table(tmp_path / "t.csv", Sample) == [Sample(3, 1325.35)]


@pytest.mark.parametrize("frames", ["3.000", "3.5", "1.2E+06"])
def test_a_count_that_may_have_lost_digits_is_refused(tmp_path, frames):
    (tmp_path / "t.csv").write_text(f"frames;share\n{frames};1\n")
    with pytest.raises(InputError, match="line 2: frames must be a whole number"):
        read_table(tmp_path / "t.csv", Sample)
