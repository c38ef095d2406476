"""Images in, pose and tumble out. It needs no mission, and can be used alone.

The names in `__all__` are public. The package's modules are internal, and may change. Names are
imported on first use, so that a flight which needs one module does not load them all.
"""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from vision.api import *  # noqa: F403
else:

    def __getattr__(name: str) -> object:
        if (name.startswith("_") and name != "__all__") or find_spec(f"vision.{name}"):
            raise AttributeError(f"module 'vision' has no attribute {name!r}")
        return getattr(import_module("vision.api"), name)
