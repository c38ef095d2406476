"""The layers of the link put together: one end for the spacecraft and one for the ground."""
