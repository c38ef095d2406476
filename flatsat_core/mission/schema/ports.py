"""Where one body takes hold of another."""

from flatsat_core.mission.schema.base import Direction, Table, Vector


class Port(Table):
    """Its frame has z along `axis` and x toward `up`. A mated probe has -z and the same x."""

    position_m: Vector
    axis: Direction
    """Outward."""
    up: Direction | None = None
    """Without it, any turn about the axis will do."""
