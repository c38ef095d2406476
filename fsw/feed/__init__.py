"""The software of a propellant feed."""
