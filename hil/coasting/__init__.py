"""Orbit, propellant, power and heat under an ideal attitude, in steps of a minute or more."""
