"""Where the vehicle is from its target."""
