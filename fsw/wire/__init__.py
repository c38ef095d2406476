"""The two ends of the wire between a carrier and a vehicle that it carries."""
