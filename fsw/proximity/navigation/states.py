"""The layout of the filter's state. Vectors are inertial unless they say not."""

TARGET = slice(0, 6)  # its position and velocity
RELATIVE = slice(6, 12)  # the stack's, less the target's
POSITION, VELOCITY = slice(6, 9), slice(9, 12)
ORBITS = slice(0, 12)
# Accelerations: drag is against the motion, and light pressure away from the Sun.
TARGET_DRAG, TARGET_LIGHT = 12, 13
DRAG, LIGHT = 14, 15  # the stack's, less the target's
GUST = slice(16, 19)  # RIC: what those leave out, as the air and the areas change
FLOWN = 19
"""The states before this one enter the equations of motion."""
CENTRE = slice(19, 22)  # the target's centre of mass from its data sheet's, in its own frame
FIX_BIAS = slice(22, 25)  # of GNSS, in the central body's frame
# The part of each kind of sighting's error that lasts, in standard deviations.
LASTING = {"bearing": slice(25, 28), "position": slice(28, 31), "pose": slice(31, 34)}
SCALES = 34
"""From here on, each thruster's error of scale."""
