"""The app that knows the mass properties of the vehicle with all that it holds."""

from fsw.app import App, FlightContext
from fsw.manoeuvres.topics import STACK


class Stack(App):
    def __init__(self, flight: FlightContext) -> None:
        super().__init__(flight)
        row, structure = flight.bus.table(STACK)[0], flight.mission.structure
        row["mass_kg"] = structure.dry_mass_kg + structure.propellant_kg
        row["propellant_kg"], row["inertia_kg_m2"] = (
            structure.propellant_kg,
            structure.inertia_kg_m2,
        )
        row["q_body_from_probe"] = 1.0, 0.0, 0.0, 0.0
