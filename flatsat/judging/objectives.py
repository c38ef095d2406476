"""A drill's objectives that are judged on the ground's record: commands, alarms and files."""

from flatsat_core.mission.dictionary import Dictionary
from flatsat_core.mission.schema.drill import Objective


def check_objective(objective: Objective, dictionary: Dictionary) -> None:
    """Raises BadValue for a name that the dictionary does not have."""
