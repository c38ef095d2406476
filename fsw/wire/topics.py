"""What the app `umbilical` tells the others."""

import numpy as np

from fsw.bus import Table

# While it is `held`, the vehicle moves as its carrier does, whatever its own actuators do.
BERTH = Table("berth", np.dtype([("held", "?")]))
