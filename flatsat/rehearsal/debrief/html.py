"""The debrief as one page with no scripts, which needs nothing but itself."""

from datetime import datetime
from functools import partial

from flatsat import __version__
from flatsat.rehearsal.views import DebriefView
from flatsat.report import wording
from ground.times_of_day import utc

_LANES = {
    "fault": "Fault",
    "on_board": "On board",
    "contact": "Contact",
    "seen": "First sign",
    "alarm": "Alarm",
    "operator": "Operator",
    "instructor": "Instructor",
}


def page(view: DebriefView, epoch: datetime) -> str:
    from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined

    environment = Environment(
        loader=ChoiceLoader([PackageLoader(__package__), PackageLoader("flatsat.report")]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "clock": wording.clock,
        "span": _span,
        "utc": partial(utc, epoch),
        "percent": lambda t_s: f"{100 * min(max(t_s / (view.flown_s or 1.0), 0), 1):.2f}%",
    }
    text = environment.get_template("debrief.html").render(
        version=__version__,
        view=view,
        start=f"{epoch:%Y-%m-%d %H:%M:%S} UTC",
        lanes=_LANES,
        contacts=_contacts(view),
    )
    return wording.writable(text)


def _span(duration_s: float) -> str:
    minutes, seconds = divmod(int(max(duration_s, 0.0)), 60)
    return f"{minutes} min {seconds} s" if minutes else f"{seconds} s"


def _contacts(view: DebriefView) -> list[tuple[float, float]]:
    """A contact's moments are its two ends, and the last may have only its start."""
    edges_s = [moment.t_s for moment in view.timeline if moment.kind == "contact"]
    return list(zip(edges_s[::2], [*edges_s[1::2], view.flown_s], strict=False))
