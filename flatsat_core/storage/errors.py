"""The error of a medium."""

from flatsat_core.errors import InputError


class MediumError(InputError):
    """A medium cannot do what was asked: the disk is full, say, or the name is not allowed."""
