import pytest

from experiments.report.figures import Picture
from experiments.report.figures.sheet import Sheet


@pytest.fixture
def sheets(monkeypatch):
    """The figures that would have been saved, by name. Saving is the slow part, and is tested apart."""
    kept = {}

    def keep(sheet, name):
        kept[name] = sheet.figure
        return Picture(name, "", "", b"", [])

    monkeypatch.setattr(Sheet, "save", keep)
    return kept


@pytest.fixture
def undrawn(monkeypatch):
    """Figures are neither drawn nor saved."""
    monkeypatch.setattr("experiments.report.figures.costs.draw_costs", lambda run: [])
