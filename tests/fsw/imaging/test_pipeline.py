import math

import numpy as np
import pytest

from flatsat_core.mission.schema.vision import Latency
from fsw.imaging.jobs import Job, Outcome
from fsw.imaging.pipeline import Pipeline
from vision.filtering.estimate import Work


class Port:
    """The frames at 0 s and 4 s are acquisitions. A job really takes `takes_s(its work)`."""

    def __init__(self, takes_s):
        self.takes_s, self.now_s, self.jobs, self._outcome = takes_s, 0.0, [], None

    def submit(self, frames, job):
        assert self._outcome is None
        work = Work.ACQUIRE if job.t_s in (0, 4) else Work.TRACK
        self.jobs.append(job)
        self._outcome = Outcome(work=work, predictor="knowledge")
        self._ready_s = self.now_s + self.takes_s(work)

    def collect(self):
        if self._outcome is None or self.now_s < self._ready_s:
            return None
        outcome, self._outcome = self._outcome, None
        return outcome


def flown(takes_s=lambda work: 0, forget_s=None, held_up_s=0.0, **latency):
    """For each cycle: the exposures whose results it got, and the two counts."""
    port = Port(takes_s)
    pipeline, history, frame = Pipeline(port, Latency(**latency), 0.1), [], 0
    for cycle in range(80):
        port.now_s = now_s = cycle / 10
        if now_s == forget_s:
            pipeline.forget(now_s)
        if frame / 4 + held_up_s <= now_s:
            pipeline.offer({"camera": frame}, Job(t_s=frame / 4, eye="camera"), now_s)
            frame += 1
        released = [job.t_s for job, outcome in pipeline.step(now_s) if outcome.predictor]
        history.append((released, pipeline.dropped, pipeline.late))
    return history, port.jobs


def releases(history):
    return {t_s: cycle / 10 for cycle, (released, *_) in enumerate(history) for t_s in released}


def test_a_result_comes_in_the_first_cycle_after_its_latency():
    history, _ = flown()
    tracked = [*np.arange(1.75, 4, 0.25), *np.arange(5.75, 7.4, 0.25)]
    expected = {t_s: math.ceil(10 * t_s + 5) / 10 for t_s in tracked}
    assert releases(history) == {0: 2.0, 4: 6.0} | expected
    assert history[-1][1:] == (12, 0)  # six frames reach the processor during each acquisition


def test_without_overlap_every_other_frame_is_dropped():
    history, _ = flown(readout_s=0)
    assert [t_s for t_s in releases(history) if t_s < 4] == [0, 2, 2.5, 3, 3.5]


@pytest.mark.parametrize("seed", range(20))
def test_the_real_time_of_the_work_changes_nothing_while_it_is_in_time(seed):
    random = np.random.default_rng(seed)
    longest_s = {Work.TRACK: 0.2, Work.ACQUIRE: 1.8}
    assert flown(lambda work: random.uniform(0, longest_s[work]))[0] == flown()[0]


def test_a_late_result_is_counted_and_used_when_it_comes():
    history, _ = flown(lambda work: 2.95 if work is Work.ACQUIRE else 0)
    assert releases(history)[0] == 3.0
    assert history[-1][2] == 2
    assert history[30][1] == 10


def test_a_frame_whose_report_was_held_up_starts_when_that_comes():
    history, _ = flown(held_up_s=1.0)
    assert releases(history)[0] == 2.8  # at 1 s, and 1.75 s of work
    assert releases(history)[3.25] == 4.6


def test_forgetting_voids_what_is_under_way():
    history, jobs = flown(forget_s=3.1)
    assert [t_s for t_s in releases(history) if 2.4 < t_s < 3.6] == [2.5, 3.25, 3.5]
    assert [job.t_s for job in jobs if job.forget] == [0, 3.25]
