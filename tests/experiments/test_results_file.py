from dataclasses import replace

import pytest

from dnrp_common.errors import InputError
from experiments.storage.results import Row, read_rows, write_rows

ROW = Row("dnrp", 1, 2, 3, 'link "a, é" b down; wait 1', *range(11), 1234.5, 0, True, "other", "", 4, 0)


@pytest.fixture
def path(tmp_path):
    write_rows(tmp_path / "results.csv", [ROW])
    return tmp_path / "results.csv"


def test_rows_come_back_as_written(path):
    assert read_rows(path) == [ROW]


def test_a_step_of_very_many_events(path):
    row = replace(ROW, event="wait 0; " * 30_000 + "wait 0")
    write_rows(path, [row])
    assert read_rows(path) == [row]


def test_as_a_european_spreadsheet_saves_it(path):
    text = path.read_text().replace(",", ";").replace("a; é", "a, é").replace("1234.5", "1234,5")
    path.write_text(
        "My results\n" + text.replace("true", "TRUE") + ";;;\n", encoding="utf-16", newline="\r\n"
    )
    assert read_rows(path) == [ROW]


@pytest.mark.parametrize("words", ["WAHR FALSCH", "VRAI FAUX", "Waar Onwaar", "doğru yanlış", "ИСТИНА ЛОЖЬ"])  # noqa: RUF001
def test_true_and_false_in_a_spreadsheets_language(path, words):
    rows = [replace(ROW, cuts_anchor=False), replace(ROW, correct=False, cuts_anchor=True)]
    write_rows(path, rows)
    true, false = words.split()
    path.write_text(path.read_text("utf-8").replace("true", true).replace("false", false), "utf-8")
    assert read_rows(path) == rows


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("1234.5", '"1,234"', "line 2: convergence_ms must be a number"),
        ("true", "yes", "line 2: correct must be true or false"),
        (",other,", ",", r"line 2: \d+ cells under a header"),
        ("frames", "messages", "line 1: the header must name each of these once: messages, frames"),
    ],
)
def test_damage_is_named(path, old, new, cause):
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(InputError, match=cause):
        read_rows(path)
