import os
import signal
from pathlib import Path

import pytest
from hypothesis import settings

from flatsat.bundled import missions, resolve
from flatsat_core.mission.document import Document
from flatsat_core.mission.schema.mission import Mission

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")

# A shell's background job ignores Ctrl-C, and so would the programs that tests interrupt.
if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def horus():
    return Document.read(missions()["horus"], resolve).validate(Mission)


@pytest.fixture(scope="session")
def reference():
    """The folder of outside data that the project does not ship."""
    if not (folder := os.environ.get("FLATSAT_REFERENCE_DATA")):
        pytest.skip("set FLATSAT_REFERENCE_DATA to the folder of reference data")
    return Path(folder)


def pytest_collection_modifyitems(items):
    """Each worker starts on its own stretch of the list. Tests that fly come first, so that one
    worker compiles the flight's kernels while another has other work."""
    later = ("tests/flatsat_core/", "tests/vision/", "tests/hil/")
    items.sort(key=lambda item: [item.nodeid.startswith(folder) for folder in reversed(later)])


def pytest_terminal_summary(terminalreporter):
    if os.environ.get("CI") and terminalreporter.stats.get("skipped"):
        terminalreporter.write_line("A skipped test fails CI.", red=True)


def pytest_sessionfinish(session):
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if os.environ.get("CI") and reporter and reporter.stats.get("skipped"):
        session.exitstatus = pytest.ExitCode.TESTS_FAILED
