"""flatsat: a whole spacecraft on a desk.

The public API is the names in `__all__`, here and in `flatsat.optics` and `vision`. Every other
module and package of the distribution is internal, and may change. Names are imported on first
use, so `import flatsat` costs nothing.
"""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING

__version__ = "0.1.0"

if TYPE_CHECKING:
    from flatsat.api import *  # noqa: F403
else:

    def __getattr__(name: str) -> object:
        if (name.startswith("_") and name != "__all__") or find_spec(f"flatsat.{name}"):
            raise AttributeError(f"module 'flatsat' has no attribute {name!r}")
        # To read an archive needs nothing of the bench or the flight software.
        return getattr(
            import_module("ground.archive" if name == "Archive" else "flatsat.api"), name
        )
