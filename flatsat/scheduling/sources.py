"""Finds and reads a fleet file and the files that it names."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from flatsat import bundled
from flatsat.scheduling.fleet_file import FleetFile
from flatsat_core.errors import InputError, suggest
from flatsat_core.mission.document import Document
from flatsat_core.mission.schema.base import BadValue, Key
from flatsat_core.mission.schema.mission import Mission
from flatsat_core.mission.schema.stations import Station
from flatsat_core.mission.spelling import spelt_as
from ground.station_files import read_stations


def resolve_fleet(reference: str, folder: Path) -> Path:
    """The user's own file comes first."""
    fleets, name = bundled.fleets(), reference.replace("\\", "/").casefold()
    try:
        return bundled.resolve(reference, folder)
    except InputError as error:
        if name in fleets:
            return fleets[name]
        if "bundled name" not in str(error):
            raise
    raise InputError(f"{reference}: no such file or bundled fleet; {suggest(name, fleets)}")


class Sources:
    def __init__(self, reference: str, folder: Path) -> None:
        self.document = Document.read(resolve_fleet(reference, folder), resolve_fleet)
        self.files = [self.document.path, *{place.file for place in self.document.places.values()}]
        """All that have been read."""
        self._missions: dict[Path, Mission] = {}
        keys = {key.casefold() for key in self.document.data}
        if "spacecraft" not in keys and keys & {"devices", "mission"}:
            kind = "mission" if "devices" in keys else "scenario"
            raise InputError(
                f"{reference}: is a {kind}, not a fleet; a fleet file names a mission as "
                f'[spacecraft.NAME] with mission = "...", or try {" or ".join(bundled.fleets())}'
            )

    @contextmanager
    def at(self, *key: str | int) -> Iterator[Path]:
        """Places an error at a key. Gives the folder of the file that wrote the key."""
        try:
            yield self.document.file_of(key).parent
        except BadValue as error:
            raise self.document.error((*key, *error.key), str(error)) from None
        except InputError as error:
            raise self.document.error(key, str(error)) from None

    def fleet(self) -> FleetFile:
        """With the stations that it takes from elsewhere under its own, which may amend them."""
        data = dict(self.document.data)
        key = spelt_as("stations", data)
        own = data.get(key, {})
        if not isinstance(own, dict):
            return self.document.validate(FleetFile)
        bare = replace(self.document, data=data | {key: {}}).validate(FleetFile)
        taken = self._taken(bare, own)
        tables = {name: site.model_dump() for name, site in taken.items()}
        for written, table in own.items():
            base = tables.pop(name := spelt_as(written, tables), {})
            if isinstance(table, dict):
                given = {inner.strip().casefold() for inner in table}
                if taken and not base and not given & {"latitude_deg", "longitude_deg"}:
                    cause = "give latitude_deg and longitude_deg, or the name of a station to amend"
                    raise self.document.error((key, written), f"{cause}; {suggest(name, taken)}")
                table = {k: value for k, value in base.items() if k not in given} | table
            tables[name] = table
        if not tables:
            raise self.document.error((), "has no stations; give [stations.NAME] or stations_from")
        return replace(self.document, data=data | {key: tables}).validate(FleetFile)

    def mission(self, key: Key, reference: str | None) -> Mission | None:
        if reference is None:
            return None
        with self.at(*key) as folder:
            path = bundled.resolve(reference.replace("\\", "/"), folder)
            if path not in self._missions:
                document = Document.read(path, bundled.resolve)
                if "mission" in document.data and "devices" not in document.data:
                    raise InputError(f"{reference} is a scenario; name its mission")
                self.files.append(path)
                self._missions[path] = document.validate(Mission)
        return self._missions[path]

    def _taken(self, fleet: FleetFile, own: dict[str, object]) -> dict[str, Station]:
        """From `stations_from`; or, if the file gives no stations at all, from its missions."""
        stations: dict[str, Station] = {}
        for index, reference in enumerate(fleet.stations_from):
            with self.at("stations_from", index) as folder:
                path = bundled.resolve(reference.replace("\\", "/"), folder)
                for name, station in read_stations(path, bundled.resolve, self.files).items():
                    if stations.setdefault(name, station) != station:
                        raise InputError(f"an earlier file gives another station named {name}")
        for name, table in () if stations or own else fleet.spacecraft.items():
            if mission := self.mission(("spacecraft", name, "mission"), table.mission):
                stations = mission.stations | stations
        return stations
