"""The ground-track map."""

from nicegui import ui
from nicegui.elements.mixins.text_element import TextElement

from flatsat_core.astro.bodies import BODIES
from ground.console import topics, views
from ground.console.hub import Seat
from ground.console.pages import map_shapes as shapes
from ground.console.pages import theme
from ground.console.pages.live import follow, watch
from ground.console.pages.widgets import Card, has_ended, now_s, row, session_of, text

_FRAME = "-180 -90 360 180"
_GRATICULE = "".join(
    [f"M{x} -90V90" for x in range(-150, 180, 30)] + [f"M-180 {y}H180" for y in range(-60, 90, 30)]
)
# With more stations than this, only the one in use or next is named.
_ALL_NAMED = 8
# Footprints are drawn again when the altitude has changed by this share.
_ALTITUDE_CHANGE = 0.1


def _shape(tag: str, classes: str, **attributes: object) -> ui.element:
    made = ui.element(tag).classes(classes)
    made.props.update(attributes)
    return made


def _set(element: ui.element, name: str, value: str) -> None:
    if element.props.get(name) != value:
        element.props[name] = value


def _at(latitude_deg: float, longitude_deg: float) -> str:
    return f"translate({(longitude_deg + 180) % 360 - 180:.1f} {-latitude_deg:.1f})"


class _Station:
    def __init__(self, view: views.StationView, named: bool) -> None:
        self.view = view
        with _shape("g", "fs-station fs-named" if named else "fs-station") as self.group:
            self._area = _shape("path", "fs-footprint")
            self._rim = _shape("path", "fs-rim")
            with _shape("g", "fs-site", transform=_at(view.latitude_deg, view.longitude_deg)):
                _shape("path", "", d="M0 -2.2L2 1.4H-2z")
                side = -1 if (view.longitude_deg + 180) % 360 > 300 else 1
                label = TextElement(tag="text", text=view.name)
                label.props.update(
                    {"x": 4 * side, "y": 2, "text-anchor": "start" if side > 0 else "end"}
                )

    def draw_footprint(self, radius_m: float, altitude_m: float) -> None:
        centre = self.view.latitude_deg, self.view.longitude_deg
        reach_deg = shapes.reach_deg(radius_m, altitude_m, self.view.mask_deg)
        _set(self._area, "d", shapes.disc(centre, reach_deg))
        _set(self._rim, "d", shapes.line(shapes.circle(centre, reach_deg)))


class GroundTrack:
    """Each layer is an element of its own, so that only what has moved is sent."""

    def __init__(self, seat: Seat) -> None:
        self._seat = seat
        session = session_of(seat)
        self._body = session.central_body
        self._footprints_at_m: float | None = None
        on_earth = self._body == "earth"
        with Card(
            "Ground track" if on_earth else f"Ground track · {self._body.title()}", flush=True
        ) as card:
            with card.tools:
                self.where = text(classes="fs-muted fs-small fs-cut")
            outer = _shape("svg", "fs-map", viewBox=_FRAME, role="img")
            outer.props["aria-label"] = "Map of the predicted ground track"
            # The inner one clips what runs off the edges.
            with outer, _shape("svg", "", viewBox=_FRAME, x=-180, y=-90, width=360, height=180):
                _shape("path", "fs-sea" if on_earth else "fs-bare", d="M-180 -90H180V90H-180z")
                if on_earth:
                    _shape("use", "fs-land", href=f"{theme.ADDRESS}/land.svg#land")
                self._night = _shape("path", "fs-night")
                _shape("path", "fs-graticule", d=_GRATICULE)
                self._sun = _shape("circle", "fs-sun", r=0)
                # Stations stand on the Earth, whatever the spacecraft orbits.
                sites = session.stations if on_earth else []
                self._stations = [_Station(site, len(sites) <= _ALL_NAMED) for site in sites]
                self.past = _shape("path", "fs-past")
                self.to_come = _shape("path", "fs-to-come")
                self.vehicle = _shape("path", "fs-craft")
            with row().classes("fs-legend"):
                for key in ("past", "to come", *(["station"] if sites else []), "Sun", "night"):
                    text(key).props["data-key"] = key
        follow(seat, topics.TRACK, self._show_sun)
        watch(seat, [topics.LINK, topics.CLOCK], self._mark_station)
        watch(seat, [topics.TRACK, topics.CLOCK], self._show_track, every_s=1.0)

    def _show_sun(self, track: views.Track) -> None:
        latitude, longitude = track.sun
        _set(self._night, "d", shapes.disc((-latitude, longitude + 180), 90))
        _set(self._sun, "transform", _at(latitude, longitude))
        _set(self._sun, "r", "2.4")

    def _mark_station(self) -> None:
        link = None if has_ended(self._seat) else self._seat.view(topics.LINK)
        wanted = (link.contact or link.current_pass or link.next_pass) if link else None
        for station in self._stations:
            use = "contact" if link and link.contact else "next"
            chosen = wanted is not None and wanted.station == station.view.name
            _set(station.group, "data-use", use if chosen else "")

    def _show_track(self) -> None:
        track, t_s = self._seat.view(topics.TRACK), now_s(self._seat)
        points = track.points if track else []
        here = shapes.position(points, t_s)
        joint = [here[1:3]] if here else []
        _set(self.past, "d", shapes.line([p[1:3] for p in points if p[0] < t_s] + joint))
        _set(self.to_come, "d", shapes.line(joint + [p[1:3] for p in points if p[0] > t_s]))
        _set(self.vehicle, "d", "M0 -3.4L3.4 0L0 3.4L-3.4 0z" if here else "")
        if here is None:
            self.where.set_text("No prediction")
            return
        _, latitude, longitude, altitude_m = here
        _set(self.vehicle, "transform", _at(latitude, longitude))
        self.where.set_text(
            f"Predicted: {abs(latitude):.1f}° {'NS'[latitude < 0]}, "
            f"{abs(longitude):.1f}° {'EW'[longitude < 0]}, {altitude_m / 1e3:.0f} km"
        )
        drawn_m = self._footprints_at_m
        if drawn_m is None or abs(altitude_m - drawn_m) > _ALTITUDE_CHANGE * abs(drawn_m):
            self._footprints_at_m = altitude_m
            for station in self._stations:
                station.draw_footprint(BODIES[self._body].radius_m, altitude_m)
