"""Settings of the filter that follows the target's orbit."""

from flatsat_core.mission.schema.base import Table


class RelativeNavigation(Table):
    pass
