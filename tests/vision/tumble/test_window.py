import numpy as np

from vision.tumble.window import MOST_FRAMES, View, Window


def test_a_fast_camera_s_frames_are_thinned_over_the_whole_window():
    window = Window(60)
    for t_s in np.arange(6000) / 30:
        if window.wants(t_s):
            window.add(View(t_s, None, None, None, None))
        assert len(window.views) <= MOST_FRAMES
    times_s = np.array([view.t_s for view in window.views])
    assert 59 < np.ptp(times_s) <= 60
    assert np.diff(times_s).max() < 0.6
