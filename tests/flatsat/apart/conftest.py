import pytest

from tests.flatsat.apart.apart_rig import Rig


@pytest.fixture
def rig(monkeypatch, tmp_path):
    rig = Rig(monkeypatch, tmp_path)
    yield rig
    rig.close()


@pytest.fixture(autouse=True)
def no_report(monkeypatch):
    """Drawing the plots takes longer than these flights do. The timeline is kept in its place."""
    timelines = []
    monkeypatch.setattr("flatsat.runner.write_report", lambda _, line, *__: timelines.append(line))
    return timelines
