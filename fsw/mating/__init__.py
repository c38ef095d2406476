"""What the vehicle holds: its latch, its arm, and the mass properties of the whole."""
