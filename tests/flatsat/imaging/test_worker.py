"""The real navigator, here and in its own process."""

import os
import signal
import time

import pytest

import flatsat
from flatsat.imaging.chain import Chain, Setup
from flatsat.imaging.worker import Worker
from flatsat.loading import load_scenario
from tests.flatsat.bench_rig import check, without_pages
from tests.flatsat.imaging.imaging_rig import Flown, scenario

pytestmark = pytest.mark.slow


def answer_of(worker):
    deadline_s = time.monotonic() + 300
    while not (answer := worker.poll()):
        assert time.monotonic() < deadline_s
        time.sleep(0.005)
    return answer


def gist(outcome, job):
    estimate = outcome.predictor.predict(job.t_s + 0.5, job.chaser)
    position_m = None if estimate.position_m is None else estimate.position_m.tobytes()
    return outcome.work, outcome.qualities, estimate.status, position_m


def test_the_worker_gives_the_same_bytes_and_its_death_is_a_failed_job(tmp_path, monkeypatch):
    path, done, run = scenario(tmp_path), [], Chain.run
    path.write_text(path.read_text().replace("[64, 48]", "[256, 256]").replace("4000", "60000"))

    def noted(chain, exposures, job):
        done.append((exposures, job, run(chain, exposures, job)))
        return done[-1][2]

    monkeypatch.setattr(Chain, "run", noted)
    Flown(path, 3)
    plan = load_scenario(path)
    worker = Worker(Setup(plan.spacecraft.mission, plan.shapes, 0))
    try:
        for exposures, job, here in done:
            worker.start(exposures, job)
            assert gist(answer_of(worker).outcome, job) == gist(here.outcome, job)
        assert gist(here.outcome, job)[3]
        os.kill(worker._process.pid, signal.SIGKILL)
        worker.start(exposures, job)
        assert "ended with status -9" in answer_of(worker).outcome.error
    finally:
        worker.close()


def test_the_bundled_scenario_meets_its_limits(tmp_path, monkeypatch):
    without_pages(monkeypatch)
    result = flatsat.run("horus/inspection", duration_s=32, out=tmp_path)
    assert [each.id for each in result.checks if each.verdict != "pass"] == []
    assert 0 < check(result, "attitude").measured < 1
    assert result.received_files == ("images/derelict.png",)
