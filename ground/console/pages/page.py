"""What the shell needs to know of a page."""

from collections.abc import Callable
from dataclasses import dataclass

from ground.console.contract import Role
from ground.console.hub import Seat
from ground.console.views import Session


@dataclass(frozen=True)
class Page:
    path: str
    title: str
    icon: str
    """The name of a Material icon."""
    role: Role
    build: Callable[[Seat], None]
    """Fills a column as large as the window leaves. The session, dictionary and clock exist."""
    pace_controls: Callable[[Seat], object] | None = None
    """Fills a menu under the bar's speed, on the other pages of those who may open this one."""
    suits: Callable[[Session], bool] | None = None
    """Whether a session has any use for it; by default, all have."""
