"""The camera's frames as the page shows them, and what is said under each."""

import base64
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from flatsat.imaging.album import Still
    from flatsat.rehearsal.views import Frame

SIDE_PX = 400


class Picture(NamedTuple):
    t_s: float
    address: str
    place: str
    error: str


def picture(still: "Still | Frame") -> Picture:
    address = f"data:image/jpeg;base64,{base64.b64encode(still.jpeg).decode()}"
    place = still.camera if still.range_m is None else f"{length(still.range_m)} · {still.camera}"
    errors = [] if still.position_error_m is None else [length(still.position_error_m)]
    errors += [] if still.angle_error_deg is None else [f"{_figures(still.angle_error_deg, 2)}°"]
    error = f"{still.shows}, off by {' and '.join(errors)}" if errors else still.shows
    return Picture(still.t_s, address, place, error.capitalize())


def length(length_m: float) -> str:
    if length_m < 1:
        return f"{_figures(1e3 * length_m, 2)} mm"
    return f"{_figures(length_m, 3)} m" if length_m < 1e3 else f"{_figures(length_m / 1e3, 3)} km"


def _figures(value: float, count: int) -> str:
    return f"{float(f'{value:.{count}g}'):,g}"
