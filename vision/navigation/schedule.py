"""When to spend seconds on looking through every attitude."""

import math

_FIRST_WAIT_S, _LONGEST_WAIT_S = 1.0, 16.0
_FIRST_OPINION_S, _LONGEST_OPINION_S = 8.0, 128.0


class Schedule:
    """Each acquisition that settles nothing doubles the wait for the next.

    The lidar and the image take turns. The lidar is first: it is quicker, and blind to the Earth.
    """

    def __init__(self) -> None:
        self._search_s = self._opinion_s = -math.inf
        self._opinion_wait_s, self._points_next = _FIRST_OPINION_S, True
        self.start_over()

    def start_over(self) -> None:
        """The target is being tracked, or there is nothing to see."""
        self.failure = ""
        self._search_wait_s, self._points_first = _FIRST_WAIT_S, True
        self._frames_left = 0.0

    def search_due(self, t_s: float) -> bool:
        """Ask once in each frame. Where frames are sparse, each second of a wait is a frame."""
        self._frames_left -= 1
        return t_s >= self._search_s and self._frames_left <= 0

    def opinion_due(self, t_s: float) -> bool:
        """For a second opinion on a pose that is followed, but in doubt."""
        return t_s >= self._opinion_s

    def search(self, t_s: float) -> bool:
        """Notes one, and says whether it is the lidar's turn."""
        self._search_s, self._frames_left = t_s + self._search_wait_s, self._search_wait_s
        self._search_wait_s = min(2 * self._search_wait_s, _LONGEST_WAIT_S)
        self._opinion_s = t_s + _FIRST_OPINION_S
        self._opinion_wait_s, self._points_next = _FIRST_OPINION_S, True
        self._points_first = not self._points_first
        return not self._points_first

    def opinion(self, t_s: float) -> bool:
        """Notes one, and says whether it is the lidar's turn."""
        self._opinion_wait_s = min(2 * self._opinion_wait_s, _LONGEST_OPINION_S)
        self._opinion_s = t_s + self._opinion_wait_s
        self._points_next = not self._points_next
        return not self._points_next
