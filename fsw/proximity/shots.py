"""The images that guidance has asked for."""

import numpy as np

from fsw.bus import Table

# Their count since the boot, and the monotonic time by which the latest has been exposed.
SHOTS = Table("shots", np.dtype([("taken", "i8"), ("exposed_by_s", "f8")], align=True))
