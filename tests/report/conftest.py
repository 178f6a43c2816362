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


@pytest.fixture
def undrawn(monkeypatch):
    """Figures are neither drawn nor saved."""
    monkeypatch.setattr("experiments.report.figures.draw_costs", lambda run: [])
    monkeypatch.setattr("experiments.report.figures.draw_varied", lambda run, name: Picture(name, b"", name))
