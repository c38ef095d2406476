import math
from types import SimpleNamespace

from fsw.imaging.jobs import Outcome
from fsw.imaging.pacing import Pacing


def frames(shows, period_s, until_s, patience_s=math.inf):
    pacing, taken = Pacing(), []
    for now_s in range(until_s):
        if pacing.due(now_s, period_s):
            taken.append(now_s)
            pacing.took(now_s)
            seen = shows(now_s) and SimpleNamespace(kind=shows(now_s))
            pacing.learn(Outcome(sighting=seen, patience_s=patience_s))
    return taken


def test_frames_come_at_the_period_or_not_at_all():
    assert frames(lambda _: "pose", 20, 61) == [0, 20, 40, 60]
    assert frames(lambda _: "pose", math.inf, 61) == []


def test_a_miss_is_tried_again_a_few_times():
    taken = frames(lambda t_s: "pose" if t_s < 10 else None, 20, 61)
    assert taken == [0, 20, 21, 22, 23, 24, 44]


def test_a_pose_that_is_never_confirmed_does_not_hurry_frames_for_ever():
    assert len(frames(lambda _: "position", 100, 1000, patience_s=0.0)) < 55
