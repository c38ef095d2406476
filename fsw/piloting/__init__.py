"""From what guidance wants to an attitude and to thruster pulses."""
