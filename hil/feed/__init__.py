"""The bench's propellant feed: its gas and liquid, and its electronics."""
