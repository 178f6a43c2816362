import pytest

from experiments.report.markup import Picture
from experiments.report.sheet import Sheet


@pytest.fixture
def sheets(monkeypatch):
    """The figures that would have been saved, by name. Saving is the slow part, and is tested apart."""
    kept = {}

    def keep(sheet, name, caption):
        kept[name] = sheet.figure
        return Picture(name, b"", caption)

    monkeypatch.setattr(Sheet, "save", keep)
    return kept
