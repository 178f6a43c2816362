import os
import signal

import pytest
from hypothesis import settings

from emulation.prerequisites import findings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
os.environ["DNRP_OFFLINE"] = "1"
# Started in the background, pytest would pass an ignored SIGINT on to the commands that tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)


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
