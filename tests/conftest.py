import gc
import os
import signal

import pytest
from hypothesis import HealthCheck, settings

from emulation.prerequisites import findings
from experiments.report.figures import Picture
from experiments.report.figures.sheet import Sheet

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")
os.environ["DNRP_OFFLINE"] = "1"
# The caller's terminal, or a live network whose node this is, would change what commands print and do.
for name in ("COLUMNS", "LINES", "FORCE_COLOR", "NO_COLOR", "DNRP_RUN", "NDN_CLIENT_TRANSPORT"):
    os.environ.pop(name, None)
# Started in the background, pytest would pass an ignored SIGINT on to the commands that tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_make_parametrize_id(val, argname):
    """Workers must agree on the tests' names, and the bytes of an archive hold the time when it was made."""
    return argname if isinstance(val, bytes) else None


def pytest_collection_finish():
    """Without this, each full collection of garbage walks all the tests and all the libraries."""
    gc.freeze()


@pytest.fixture(scope="session", autouse=True)
def save_sheet():
    """Figures are built, but rendering them would take much of the tests' time. Gives the real method."""
    with pytest.MonkeyPatch.context() as patch:
        real = Sheet.save
        patch.setattr(Sheet, "save", lambda sheet, name: Picture(name, *sheet._caption, b"", []))
        yield real


@pytest.fixture
def rendered(save_sheet, monkeypatch):
    """For a test that looks at the files or the pixels of figures made in its own process."""
    monkeypatch.setattr(Sheet, "save", save_sheet)


@pytest.fixture(scope="session")
def missing_for_mininet():
    return [finding.need for finding in findings() if not finding.met]


@pytest.fixture(autouse=True)
def _skip_without_mininet(request):
    if request.node.get_closest_marker("mininet") and (
        missing := request.getfixturevalue("missing_for_mininet")
    ):
        pytest.skip(f"Mininet needs {', '.join(missing)}")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    report = yield
    if report.skipped and item.get_closest_marker("mininet") and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"in CI a Mininet test may not be skipped: {report.longrepr}"
    return report
